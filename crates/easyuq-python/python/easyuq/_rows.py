"""Rows of forecasts and outcomes, with their groups, cases and features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _features, _times
from ._arrays import Missing
from ._groups import Groups

UNKNOWN = object()
"""Stands for the outcomes of rows that are to be forecast."""


def is_lead(column: object) -> bool:
    """Whether an argument asks for the column that is made from `time` and `issued`."""
    return isinstance(column, str) and column == "lead"


class Rows:
    """What the native code takes. A missing number is NaN."""

    def __init__(
        self,
        forecast: object,
        observed: object,
        weights: object,
        by: object,
        missing: Missing,
        cases: object = None,
        features: object = None,
        *,
        time: object = None,
        issued: object = None,
        joint: object = None,
        date_order: str | None = None,
        start: object = None,
        gap: int = 0,
        is_update: bool = False,
    ) -> None:
        labels = {"by": by, "cases": cases, "features": features, "time": time, "issued": issued, "joint": joint}
        _arrays.check_indexes(forecast=forecast, observed=observed, weights=weights, **labels)
        self.forecasts = _arrays.matrix("forecast", forecast, missing)
        rows, columns = self.forecasts.shape
        if rows == 0 and observed is not UNKNOWN and not is_update:
            raise ValueError("there are no rows")
        self.observed = np.full(rows, np.nan)
        if observed is not UNKNOWN:
            self.observed = _arrays.column("observed", observed, rows, "skip" if is_update else missing)
        self.weights = None if weights is None else _arrays.column("weights", weights, rows, missing)
        if self.weights is not None:
            _arrays.require("weights", self.weights, ~(self.weights < 0), "must not be negative")
        if rows == 0:
            time = issued = None
        elif observed is UNKNOWN or is_update:
            time, issued = _times.for_each(time, rows), _times.for_each(issued, rows)
            labels["joint"] = [joint] * rows if joint is not None and np.ndim(joint) == 0 else joint  # type: ignore[arg-type]
        times, self.issued = _times.read_with_issues(time, issued, rows, date_order, start)
        self.has_zone, self.date_order, self.gap = times.has_zone, times.order, _arrays.whole("gap", gap)
        self.times, self.has_dates, self.start = times.values, times.has_dates, times.start
        self.has_lead = is_lead(by) or is_lead(features)
        lead = _times.lead(time, issued, date_order=date_order) if self.has_lead else None
        self.features = _features.read({"lead": lead} if is_lead(features) else features, rows)
        groups = Groups.of(lead if is_lead(by) else by, rows, missing)
        self.keys, self.codes = groups.keys, groups.codes
        self.cases, self.scenarios = (
            None if labels[name] is None else Groups.of(labels[name], rows, missing, name)
            for name in ("cases", "joint")
        )
        for each in filter(None, (self.cases, self.scenarios)):
            self.observed = np.where(each.codes < 0, np.nan, self.observed)
        self.names = (
            _arrays.names(forecast, "forecast", columns),
            _arrays.names(observed, "observed", 1)[0],
            None if weights is None else _arrays.names(weights, "weight", 1)[0],
            ["lead"] if is_lead(by) else groups.names,
        )


def within_bounds(observed: NDArray[Any], lower: Any, upper: Any) -> NDArray[Any]:
    """The outcomes, of which none may lie beyond the bounds. One that is a bound in float32 is put on it."""
    with np.errstate(over="ignore"):
        for bound in (np.float64(bound) for bound in (lower, upper) if np.float32(bound) != np.float64(bound)):
            observed = np.where(observed == np.float32(bound), bound, observed.astype(np.float64, copy=False))
    _arrays.require("observed", observed, ~((observed < lower) | (observed > upper)), "lies beyond lower or upper")
    return observed
