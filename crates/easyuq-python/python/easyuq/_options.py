"""The options of a fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np

from . import _arrays, _native


class Options(TypedDict, total=False):
    """What every fit takes besides its method. All are optional.

    Attributes:
        smooth: Whether forecasts get a density. "auto" smooths unless the outcomes are discrete or have
            a point mass.
        nu: With `bandwidth`, fixes the Student-t kernel: from 2 to 10,000, or infinite.
        bandwidth: The fixed kernel's bandwidth, in the unit of the outcome.
        lower: The smallest possible outcome. Probability below it is moved onto it.
        upper: The largest possible outcome.
        decreasing: Whether outcomes fall as forecasts rise. For "blend" and "easyuq".
        edges: "shift" makes "easyuq" extrapolate beyond the fitted range.
        order: Makes "easyuq" fit several forecasts as one vector. Without it each is fitted, and they
            are pooled.
        subsamples: Makes "easyuq" average its fits to so many random subsamples.
        subsample_share: The share of the rows in each; 0.5 by default.
        seed: The seed of the subsamples; 0 by default.
        guarantee: Makes every interval and one-sided bound of the blend hold at least its level, for exchangeable
            rows. A level that the rows cannot support gets an infinite bound.
    """

    smooth: bool | Literal["auto", "on", "off"]
    nu: float | None
    bandwidth: float | None
    lower: float | None
    upper: float | None
    decreasing: bool
    edges: Literal["clamp", "shift"]
    order: Literal["componentwise", "stochastic", "convex"] | None
    subsamples: int | None
    subsample_share: float
    seed: int
    guarantee: bool


def _choice(name: str, value: object, choices: Mapping[object, bool | None]) -> bool | None:
    if not isinstance(value, str | bool | np.bool_) or value not in choices:
        raise ValueError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}")
    return choices[value]


def settle(
    methods: Sequence[object], options: Mapping[str, object], online: object = False, window: object = None
) -> dict[str, object]:
    """The checked options, complete and in the types that the native code takes."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"there is no option {name!r}; the options are {', '.join(Options.__annotations__)}")
    given = {name: value for name, value in options.items() if value is not None}
    if ("nu" in given) != ("bandwidth" in given):
        raise ValueError("nu and bandwidth must be given together")
    smoothing = {"auto": None, True: True, False: False, "on": True, "off": False}
    settled: dict[str, object] = {
        "methods": [str(method) for method in methods],
        "smooth": _choice("smooth", given.get("smooth", "auto"), smoothing),
        "kernel": tuple(_arrays.real(name, given[name]) for name in ("nu", "bandwidth")) if "nu" in given else None,
        "lower": _arrays.real("lower", given.get("lower", -math.inf)),
        "upper": _arrays.real("upper", given.get("upper", math.inf)),
        "decreasing": _choice("decreasing", given.get("decreasing", False), {False: False, True: True}),
        "shifts_edges": _choice("edges", given.get("edges", "clamp"), {"clamp": False, "shift": True}),
        "order": str(given["order"]) if "order" in given else None,
        "subsamples": _arrays.whole("subsamples", given["subsamples"]) if "subsamples" in given else None,
        "subsample_share": _arrays.real("subsample_share", given.get("subsample_share", 0.5)),
        "seed": _arrays.whole("seed", given.get("seed", 0), most=2**64 - 1),
        "guarantee": _choice("guarantee", given.get("guarantee", False), {False: False, True: True}),
        "online": _choice("online", online, {False: False, True: True}),
        "window": None if window is None else _arrays.whole("window", window, 1),
    }
    _native.check_options(settled)
    return settled
