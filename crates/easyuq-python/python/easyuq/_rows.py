"""Rows of forecasts and outcomes, with their groups, cases and features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _features, _times
from ._arrays import Missing
from ._groups import Groups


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
    ) -> None:
        labels = {"by": by, "cases": cases, "features": features, "time": time, "issued": issued, "joint": joint}
        _arrays.check_indexes(forecast=forecast, observed=observed, weights=weights, **labels)
        self.forecasts = _arrays.matrix("forecast", forecast, missing)
        rows, columns = self.forecasts.shape
        if rows == 0:
            raise ValueError("there are no rows")
        self.observed = _arrays.column("observed", observed, rows, missing)
        self.weights = None if weights is None else _arrays.column("weights", weights, rows, missing)
        if self.weights is not None:
            _arrays.require("weights", self.weights, ~(self.weights < 0), "must not be negative")
        times, self.issued = _times.read_with_issues(time, issued, rows, date_order, start)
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
