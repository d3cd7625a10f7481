"""Rows of forecasts and outcomes, with their groups, cases and features."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _features
from ._arrays import Missing
from ._groups import Groups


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
    ) -> None:
        _arrays.check_indexes(
            forecast=forecast, observed=observed, weights=weights, by=by, cases=cases, features=features
        )
        self.forecasts = _arrays.matrix("forecast", forecast, missing)
        rows, columns = self.forecasts.shape
        if rows == 0:
            raise ValueError("there are no rows")
        self.observed = _arrays.column("observed", observed, rows, missing)
        self.weights = None if weights is None else _arrays.column("weights", weights, rows, missing)
        if self.weights is not None:
            _arrays.require("weights", self.weights, ~(self.weights < 0), "must not be negative")
        self.features = _features.read(features, rows)
        groups = Groups.of(by, rows, missing)
        self.keys, self.codes = groups.keys, groups.codes
        self.cases = None if cases is None else Groups.of(cases, rows, missing, "cases").codes
        if self.cases is not None:
            self.observed = np.where(self.cases < 0, np.nan, self.observed)
        self.names = (
            _arrays.names(forecast, "forecast", columns),
            _arrays.names(observed, "observed", 1)[0],
            None if weights is None else _arrays.names(weights, "weight", 1)[0],
            groups.names,
        )


def within_bounds(observed: NDArray[Any], lower: Any, upper: Any) -> NDArray[Any]:
    """The outcomes, of which none may lie beyond the bounds. One that is a bound in float32 is put on it."""
    with np.errstate(over="ignore"):
        for bound in (np.float64(bound) for bound in (lower, upper) if np.float32(bound) != np.float64(bound)):
            observed = np.where(observed == np.float32(bound), bound, observed.astype(np.float64, copy=False))
    _arrays.require("observed", observed, ~((observed < lower) | (observed > upper)), "lies beyond lower or upper")
    return observed
