"""Replaying the past."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._arrays import Missing
from ._options import Options, settle
from ._report import Report
from ._rows import Rows, within_bounds
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Backtest:
    """The result of `backtest`.

    Attributes:
        scores: By method: n, crps, pinball, wis, coverage, width, and under "against_best" a paired test that
            allows for serial dependence.
        groups: For each group its labels and the scores of its "methods".
        leads: With `issued`: each "lead" with the scores of its "methods". Between dates it counts `lead_unit`.
        lead_unit: "months", "weekdays", "days", "hours" or "steps"; see `lead`.
        notes: What these scores do not show of a model in use.
        rows: Columns with an entry for each forecast row and method: its "row" in the input, the "method",
            its scores, and what was asked. `pandas.DataFrame` takes them as they are.
    """

    def __init__(self, replay: _native.Replay, methods: list[str], by: list[str], has_dates: bool) -> None:
        self._summary = json.loads(replay.scores(by))
        self.scores: dict[str, dict[str, Any]] = {each["method"]: each for each in self._summary["methods"]}
        self.groups: list[dict[str, Any]] = self._summary["groups"]
        self.leads: list[dict[str, Any]] = self._summary["leads"]
        self.lead_unit: str | None = self._summary["lead_unit"]
        self.notes: list[str] = self._summary["notes"]
        names, values = replay.records()
        self.rows: dict[str, NDArray[Any]] = dict(zip(names, values.T, strict=True))
        self.rows["wis"] = 2 * self.rows["pinball"]
        self.rows["row"] = self.rows["row"].astype(np.int64)
        self.rows["method"] = np.array(methods)[self.rows["method"].astype(np.int64)]
        self._report = Report(replay.report(has_dates))

    def __repr__(self) -> str:
        scores = (
            f"{name} CRPS {each['crps']:.4g}, coverage {each['coverage']:.1%}" for name, each in self.scores.items()
        )
        return f"<easyuq.Backtest {'; '.join([*scores, *self.notes])}>"

    def report(self) -> Report:
        """A page with the scores, rolling coverage, and the intervals over time."""
        return self._report


def backtest(
    forecast: ArrayLike,
    observed: ArrayLike,
    time: object = None,
    *,
    issued: object = None,
    method: str | Sequence[str] | None = None,
    online: bool = False,
    window: int | Sequence[int] | None = None,
    gap: int = 0,
    refit: int = 1,
    start: object = None,
    date_order: str | None = None,
    adapt: float | None = None,
    interval: ArrayLike = 0.9,
    quantiles: ArrayLike = (),
    cdf: ArrayLike = (),
    weights: ArrayLike | None = None,
    by: object = None,
    cases: object = None,
    features: object = None,
    joint: object = None,
    total: bool = False,
    missing: Missing = "error",
    **options: Unpack[Options],
) -> Backtest:
    """Forecasts each time from earlier rows only, and scores the methods side by side.

    Args:
        forecast: As in `fit`.
        observed: The outcomes. A row without one is forecast, but not scored.
        time: As in `fit`, in any order. Default: each group's rows are in order.
        issued: When each forecast was issued. It then learns only from rows whose time is no later, and the gap
            counts back from there. To fit each lead apart, pass by="lead" or features="lead"; see `lead`.
        method: One or several. Default: "easyuq", "blend" and "cp"; with `online`, `guarantee` or `joint`, the blend.
        online: Replays `fit(online=True)`, `predict` and `update` for the blend.
        window: So many of a group's latest distinct times; several are pooled. Default: all earlier rows.
        gap: Leaves out so many of the latest earlier times, for outcomes that arrive late.
        refit: Fits anew after so many times.
        start: The first time to forecast. Default: once the longest window is full, or after 20 rows.
            Without a zone it is on the clock of `time`.
        date_order: As in `fit`.
        adapt: A rate such as 0.01 at which the intervals' level follows recent misses, so that coverage
            holds under drift. They can then be unbounded.
        interval: One level or several. Coverage and width are those of the first.
        quantiles: Levels to answer, and to take the pinball loss over. Default for that: the deciles.
        cdf: Thresholds to answer.
        weights: As in `fit`.
        by: As in `fit`.
        cases: As in `fit`.
        features: As in `fit`. Only the blend uses them.
        joint: As in `fit`.
        total: Scores the sum of each scenario in place of its rows. Its "row" is then one of those.
        missing: As in `fit`.
        **options: See `Options`.
    """
    if method is None:
        method = "blend" if online or options.get("guarantee") or joint is not None else ("easyuq", "blend", "cp")
    methods = [method] if isinstance(method, str) else list(method)
    times: dict[str, Any]
    settled, times = settle(methods, options, online), {"time": time, "issued": issued, "start": start, "joint": joint}
    rows = Rows(forecast, observed, weights, by, missing, cases, features, date_order=date_order, **times)
    rows.observed = within_bounds(rows.observed, settled["lower"], settled["upper"])
    settings = {
        "windows": []
        if window is None
        else [_arrays.whole("window", each, 1) for each in np.atleast_1d(window).tolist()],
        "total": bool(total),
        "gap": _arrays.whole("gap", gap),
        "refit": _arrays.whole("refit", refit, 1),
        "start": rows.start,
        "adapt": None if adapt is None else _arrays.real("adapt", adapt),
        "quantiles": _arrays.listed("quantiles", quantiles),
        "cdf": _arrays.listed("cdf", cdf),
        "intervals": _arrays.listed("interval", interval),
    }
    result = Backtest(_native.Replay(rows, settled, settings), methods, rows.names[3], rows.has_dates)
    for finding in result._summary["findings"]:
        warn(finding)
    if unserved := result._summary["unserved"]:
        warn(f"{unserved} row(s) had too few earlier rows, and were not forecast")
    if fallbacks := result._summary["fallbacks"]:
        warn(f"{fallbacks} fit(s) had too few or too alike rows for their method, and fell back to a discrete one")
    return result
