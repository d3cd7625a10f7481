"""The queries and scores that arrays and fields share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays
from ._arrays import Floats

Result = TypeVar("Result")


@dataclass(frozen=True)
class Question:
    """One query for the native code.

    Its answers get a last axis of `width` entries if `axis` names one. `each` has a number per row.
    """

    name: str
    shared: list[float] = field(default_factory=list)
    axis: str | None = None
    width: int = 1
    seed: int = 0
    each: Floats | None = None


def _levels(name: str, values: ArrayLike) -> list[float]:
    levels = _arrays.listed(name, values)
    for level in levels:
        if not 0 <= level <= 1:
            raise ValueError(f"{name} is {level}, but must be between 0 and 1")
    return levels


def _at_levels(name: str, levels: ArrayLike, axis: str = "quantile") -> Question:
    shared = _levels("level", levels)
    return Question(name, shared, axis if np.ndim(levels) else None, len(shared))


def _at_values(name: str, values: ArrayLike, axis: str = "threshold") -> Question:
    shared = _arrays.listed(axis, values)
    return Question(name, shared, axis if np.ndim(values) else None, len(shared))


class Queries(ABC, Generic[Result]):
    """Predictive distributions. Where a query takes one number or several, several add a last axis.

    A missing forecast or outcome gives NaN. Lower scores are better.
    """

    @abstractmethod
    def _ask(self, question: Question, observed: object = None) -> Result: ...

    @abstractmethod
    def _by_coverage(self, intervals: list[Result], levels: list[float]) -> Result: ...

    def _score(self, question: Question, observed: object) -> Result:
        if observed is None:
            raise ValueError("observed is None, but must hold an outcome for each forecast")
        return self._ask(question, observed)

    def mean(self) -> Result:
        """The means."""
        return self._ask(Question("mean"))

    def variance(self) -> Result:
        """The variances. They are infinite under a kernel with two degrees of freedom."""
        return self._ask(Question("variance"))

    def quantile(self, levels: ArrayLike) -> Result:
        """The smallest values at which the CDF reaches each level."""
        return self._ask(_at_levels("quantile", levels))

    def interval(self, level: ArrayLike = 0.9) -> Result:
        """The lower and the upper bound of the central intervals, along a last axis.

        Several levels add an axis before that. Under "cp" the intervals are the conformal ones, which are
        infinite if there are too few rows.
        """
        if not (levels := _levels("level", level)):
            raise ValueError("level is empty, but must be a number or a list of numbers")
        intervals = [self._ask(Question("interval", [each], "bound", 2)) for each in levels]
        return self._by_coverage(intervals, levels) if np.ndim(level) else intervals[0]

    def cdf(self, thresholds: ArrayLike) -> Result:
        """The probabilities of an outcome at or below each threshold. See also `cdf_at`."""
        return self._ask(_at_values("cdf", thresholds))

    def cdf_at(self, observed: ArrayLike) -> Result:
        """The CDF of each forecast at a value of its own."""
        return self._score(Question("cdf_at"), observed)

    def survival(self, thresholds: ArrayLike) -> Result:
        """The probabilities of an outcome above each threshold."""
        return self._ask(_at_values("survival", thresholds))

    def mass(self, values: ArrayLike) -> Result:
        """The probabilities of exactly each value."""
        return self._ask(_at_values("mass", values, "value"))

    def density(self, values: ArrayLike) -> Result:
        """The densities at each value. Forecasts must be smooth and unbounded."""
        return self._ask(_at_values("density", values, "value"))

    def sample(self, count: int, seed: int = 0) -> Result:
        """So many random outcomes along a last axis, the same for the same seed.

        Rows are independent, unless they were forecast with `joint`. A column is then one draw of every scenario.
        """
        width, seed = _arrays.whole("count", count, most=10**7), _arrays.whole("seed", seed, most=2**64 - 1)
        return self._ask(Question("sample", axis="sample", width=width, seed=seed))

    def crps(self, observed: ArrayLike, lower: float = -math.inf, upper: float = math.inf) -> Result:
        """The continuous ranked probability scores, over the thresholds from `lower` to `upper`."""
        return self._score(Question("crps", [_arrays.real("lower", lower), _arrays.real("upper", upper)]), observed)

    def log_score(self, observed: ArrayLike) -> Result:
        """Minus the log densities at the outcomes. Forecasts must be smooth and unbounded."""
        return self._score(Question("log_score"), observed)

    def quantile_score(self, observed: ArrayLike, levels: ArrayLike) -> Result:
        """The pinball losses at each level."""
        return self._score(_at_levels("quantile_score", levels), observed)

    def weighted_interval_score(self, observed: ArrayLike, levels: ArrayLike) -> Result:
        """The weighted interval scores (WIS) of forecast hubs: twice the mean pinball loss at the levels."""
        if not (shared := _levels("level", levels)):
            raise ValueError("level is empty, but must be a number or a list of numbers")
        return self._score(Question("wis", shared), observed)

    def interval_score(self, observed: ArrayLike, levels: ArrayLike = 0.9) -> Result:
        """The widths of the central intervals, plus 2 / (1 - level) times any miss."""
        return self._score(_at_levels("interval_score", levels, "coverage"), observed)

    def brier_score(self, observed: ArrayLike, thresholds: ArrayLike) -> Result:
        """The Brier scores for the event that the outcome is at or below each threshold."""
        return self._score(_at_values("brier_score", thresholds), observed)
