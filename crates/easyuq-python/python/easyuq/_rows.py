"""Rows of forecasts and outcomes, with their groups and cases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._arrays import Floats, Missing

_SEPARATOR = "\x1f"


def _cell(value: object) -> str:
    """As the program reads a group's cell: 3.0 is 3."""
    text = str(value).strip()
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("+-").isdigit() else text


@dataclass
class Groups:
    """The names of the group columns, the distinct keys, and each row's key; -1 if it has none."""

    names: list[str]
    keys: list[str]
    codes: NDArray[np.int64]

    @staticmethod
    def of(by: object, rows: int, missing: Missing, name: str = "by") -> "Groups":
        """From one label for each row, or a table of them."""
        if by is None:
            return Groups([], [""], np.zeros(rows, np.int64))
        labels = np.ma.filled(by.astype(object), np.nan) if isinstance(by, np.ma.MaskedArray) else by
        table = np.atleast_1d(np.asarray(labels, dtype=object))
        if table.ndim > 2 or len(table) != rows or table.shape[1:] == (0,):
            raise ValueError(f"{name} has the shape {table.shape}, but there are {rows} rows of forecasts")
        is_gap = np.vectorize(lambda label: _arrays.is_absent(label) or not _cell(label), [bool])(table)
        if missing == "error" and not isinstance(by, np.ma.MaskedArray):
            _arrays.require(name, table, ~is_gap, 'must be a label; missing="skip" passes over such rows')
        columns = table.shape[1] if table.ndim == 2 else 1
        is_placed = ~is_gap.reshape(rows, columns).any(axis=1)
        joined = [_SEPARATOR.join(map(_cell, row)) for row in table.reshape(rows, columns)[is_placed]]
        keys = sorted(set(joined))
        places = {key: place for place, key in enumerate(keys)}
        codes = np.full(rows, -1, np.int64)
        codes[is_placed] = [places[key] for key in joined]
        return Groups(_arrays.names(by, "group", columns), keys, codes)


class Rows:
    """What the native code takes. A missing number is NaN."""

    def __init__(
        self, forecast: object, observed: object, weights: object, by: object, missing: Missing, cases: object = None
    ) -> None:
        _arrays.check_indexes(forecast=forecast, observed=observed, weights=weights, by=by, cases=cases)
        self.forecasts = _arrays.matrix("forecast", forecast, missing)
        rows, columns = self.forecasts.shape
        if rows == 0:
            raise ValueError("there are no rows")
        self.observed = _arrays.column("observed", observed, rows, missing)
        self.weights = None if weights is None else _arrays.column("weights", weights, rows, missing)
        if self.weights is not None:
            _arrays.require("weights", self.weights, ~(self.weights < 0), "must not be negative")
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


def check_bounds(observed: Floats, lower: Any, upper: Any) -> None:
    """No outcome may lie beyond the bounds."""
    _arrays.require("observed", observed, ~((observed < lower) | (observed > upper)), "lies beyond lower or upper")
