"""Features of any type as columns of numbers or of labels."""

import datetime
from collections.abc import Collection
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._groups import label_text

Column: TypeAlias = tuple[str, NDArray[np.float32], list[str] | None]
"""A name; numbers, or the places of labels, with NaN where one is missing; and those labels."""


def _is_categorical(column: Any) -> bool:
    kind = str(getattr(column, "dtype", None) or getattr(column, "type", "")).lower()
    return kind.startswith(("categor", "enum", "dictionary"))


def _numbers(array: NDArray[Any]) -> NDArray[Any] | None:
    """As the program reads them, with dates in years and durations in days; None for labels."""
    if array.dtype.kind in "Mm":
        days = np.where(np.isnat(array), np.nan, array.astype(f"{array.dtype.kind}8[s]").astype(np.int64) / 86_400)
        return days if array.dtype.kind == "m" else 1970 + days / 365.2425
    if array.dtype.kind in "biuf":
        return array
    if array.dtype != object:
        return None
    values = [np.nan if _arrays.is_absent(value) else value for value in array]
    spans = [value for value in values if value == value]
    if spans and all(isinstance(value, datetime.timedelta | np.timedelta64) for value in spans):
        return _numbers(np.array([value if value == value else None for value in values], "m8[us]"))
    is_number = (isinstance(value, Real | np.bool_) or type(value).__name__ == "Decimal" for value in values)
    return np.array(values, np.float64) if all(is_number) else None


def _column(name: str, column: Any, is_fitted_as_labels: bool) -> Column:
    array = np.asarray(column)
    if array.dtype.kind in "US":
        # NumPy turns a NaN among text into text.
        array = np.where(array == array.dtype.type("nan"), np.array(None), array.astype(object))
    if array.dtype.kind == "c" or (array.dtype == object and any(np.ndim(value) for value in array[:100])):
        raise ValueError(f"feature {name!r} must hold real numbers or labels")
    is_span = array.dtype == object and any(isinstance(value, datetime.timedelta) for value in array[:100])
    numbers = None if _is_categorical(column) or (is_span and is_fitted_as_labels) else _numbers(array)
    if numbers is None:
        labels, places = np.unique([label_text(value) for value in array] + [""], return_inverse=True)
        values, names = np.where(places[:-1] == 0, np.nan, places[:-1] - 1), labels[1:].tolist()
    else:
        values, names = numbers, None
    with np.errstate(over="ignore"):
        narrowed = values.astype(np.float32)
    if isinstance(column, np.ma.MaskedArray):
        narrowed[np.ma.getmaskarray(column)] = np.nan
    return name, narrowed, names


def read(features: Any, rows: int, wanted: list[str] | None = None, labelled: Collection[str] = ()) -> list[Column]:
    """From a table, a dictionary of columns, an array, or one column. Of a table with the `wanted`, only those.

    `labelled` names those that a model has as categories.
    """
    if features is None:
        return []
    if isinstance(features, dict):
        named = list(features.items())
    elif headings := _arrays.headings(features):
        named = list(zip(headings, _arrays.columns_of(features), strict=True))
    elif np.ndim(features) == 1:
        name = getattr(features, "name", None)
        named = [(name if isinstance(name, str) and name else 0, features)]
    else:
        array = features.toarray() if hasattr(features, "toarray") else features
        array = np.array(array, object) if isinstance(array, list | tuple) else np.asanyarray(array)
        if array.ndim != 2:
            raise ValueError(f"features has the shape {array.shape}, but must be (rows,) or (rows, features)")
        named = list(enumerate(array.T))
    if wanted and set(wanted) <= {name for name, _ in named}:
        named = [pair for pair in named if pair[0] in wanted]
    for name, column in named:
        if np.shape(column) != (rows,):
            raise ValueError(
                f"feature {name!r} has the shape {np.shape(column)}, but there are {rows} rows of forecasts"
            )
    return [_column(str(name), column, str(name) in labelled) for name, column in named]
