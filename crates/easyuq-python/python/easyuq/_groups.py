"""Labels of any type as the program's names for them."""

import datetime
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._arrays import Missing

_SEPARATOR = "\x1f"


def label_text(label: Any) -> str:
    """As the program would find it in a table; empty if it is missing."""
    if _arrays.is_absent(label):
        return ""
    if isinstance(label, np.timedelta64 | datetime.timedelta):
        ticks = label.to_timedelta64() if hasattr(label, "to_timedelta64") else np.timedelta64(label)
        days, rest = divmod(ticks, np.timedelta64(1, "D"))
        return f"{days} days {str(np.datetime64(0, 'ns') + rest)[11:]}"
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace").strip()
    if isinstance(label, Decimal):
        digits = f"{label:f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    return str(float(label) if isinstance(label, np.float16) else label).strip()


def _former_text(label: Any) -> str:
    """As models of file versions 1 and 2 spell it."""
    text = "" if _arrays.is_absent(label) else str(label).strip()
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("+-").isdigit() else text


def _values(column: Any) -> Any:
    """The labels of one column, without passing through a type that would change them."""
    if isinstance(column, list | tuple):
        return column
    array = np.asarray(column)
    if array.dtype in (np.float32, np.float16) or array.ndim != 1:
        return np.atleast_1d(array)
    method = next((name for name in ("to_pylist", "to_list") if hasattr(column, name)), None)
    return getattr(column, method)() if method else array


def _cells(by: Any, is_former: bool) -> NDArray[Any]:
    """The text of each label, in the shape in which they were given."""
    if is_former:
        cells = np.asarray(by, dtype=object)
    elif columns := _arrays.columns_of(by):
        return np.array([[label_text(label) for label in _values(column)] for column in columns], object).T
    else:
        values = _values(by)
        if isinstance(values, np.ndarray):
            return np.array([label_text(label) for label in values.flat], object).reshape(values.shape)
        cells = np.asarray(values, dtype=object)
    return np.atleast_1d(np.vectorize(_former_text if is_former else label_text, [object])(cells))


@dataclass
class Groups:
    """The names of the group columns, the distinct keys, and each row's key; -1 if it has none."""

    names: list[str]
    keys: list[str]
    codes: NDArray[np.int64]

    @staticmethod
    def of(by: object, rows: int, missing: Missing, name: str = "by", is_former: bool = False) -> "Groups":
        """From one label for each row, or a table of them. `is_former` is for a model that has former names."""
        if by is None:
            return Groups([], [""], np.zeros(rows, np.int64))
        table = _cells(by, is_former)
        if table.ndim > 2 or len(table) != rows or table.shape[1:] == (0,):
            raise ValueError(f"{name} has the shape {table.shape}, but there are {rows} rows of forecasts")
        is_gap = table == ""
        if isinstance(by, np.ma.MaskedArray):
            is_gap |= np.ma.getmaskarray(by)
        elif missing == "error" and is_gap.any():
            labels = np.asarray(by, dtype=object).reshape(table.shape)
            _arrays.require(name, labels, ~is_gap, 'must be a label; missing="skip" passes over such rows')
        columns = table.shape[1] if table.ndim == 2 else 1
        is_placed = ~is_gap.reshape(rows, columns).any(axis=1)
        joined = [_SEPARATOR.join(row) for row in table.reshape(rows, columns)[is_placed]]
        spelled = list(set(joined))
        named = spelled if is_former else _native.group_keys(spelled)
        keys = sorted(set(named))
        places = {key: place for place, key in enumerate(keys)}
        code = {text: places[key] for text, key in zip(spelled, named, strict=True)}
        codes = np.full(rows, -1, np.int64)
        codes[is_placed] = [code[text] for text in joined]
        return Groups(_arrays.names(by, "group" if name == "by" else name, columns), keys, codes)

    def only(self, is_kept: list[bool]) -> "Groups":
        """With the rows of the other keys in no group."""
        places = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1).astype(np.int64)
        keys = [key for key, kept in zip(self.keys, is_kept, strict=True) if kept]
        return Groups(self.names, keys, places[self.codes])
