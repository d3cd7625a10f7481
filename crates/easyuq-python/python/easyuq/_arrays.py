"""Whatever holds numbers, as checked arrays."""

from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Missing: TypeAlias = Literal["error", "skip"]


def require(name: str, values: NDArray[Any], is_sound: NDArray[Any], what: str) -> None:
    """Raises for the first of `values` that is not sound, and names its place."""
    if not is_sound.all():
        place = np.unravel_index(np.argmin(is_sound), is_sound.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        value = values[place]
        raise ValueError(f"{name}{index} is {value.item() if isinstance(value, np.generic) else value!r}, but {what}")


def is_absent(value: object) -> bool:
    """Whether it is None, NaN, or one of pandas' and NumPy's marks."""
    return value is None or type(value).__name__ in ("NAType", "NaTType") or bool(value != value)


def numbers(name: str, values: object, missing: Missing = "error") -> Floats:
    """Real numbers, with NaN where `values` is masked or, if that is allowed, missing."""
    if missing not in ("error", "skip"):
        raise ValueError(f'missing is {missing!r}, but must be "error" or "skip"')
    is_masked = np.ma.getmaskarray(values) if isinstance(values, np.ma.MaskedArray) else np.False_
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    if array.dtype == object:
        is_number = np.vectorize(lambda value: hasattr(value, "__float__") and np.isrealobj(value), [bool])
        is_gap = np.vectorize(lambda value: np.ndim(value) == 0 and is_absent(value), [bool])(array) | is_masked
        require(name, array, is_gap | is_number(array), "must be a number")
        array = np.where(is_gap, np.nan, array)
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{name} has the type {array.dtype}, but must hold real numbers")
    try:
        floats = array.astype(np.float64, copy=False)
    except (OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of numbers: {error}") from None
    require(name, floats, ~np.isinf(floats) | is_masked, "must be finite")
    if missing == "error":
        require(
            name,
            floats,
            ~np.isnan(floats) | is_masked,
            'must be a number; missing="skip" passes over such rows',
        )
    return np.where(is_masked, np.nan, floats) if is_masked.any() else np.require(floats, requirements="A")


def column(name: str, values: object, rows: int, missing: Missing = "error") -> Floats:
    """One number for each of so many rows."""
    array = np.atleast_1d(numbers(name, values, missing))
    if array.shape not in ((rows,), (rows, 1)):
        raise ValueError(f"{name} has the shape {array.shape}, but there are {rows} rows of forecasts")
    return array.reshape(rows)


def matrix(name: str, values: object, missing: Missing = "error") -> Floats:
    """A row for each case, and a column for each forecast."""
    array = np.atleast_1d(numbers(name, values, missing))
    if array.ndim > 2 or array.shape[1:] == (0,):
        raise ValueError(f"{name} has the shape {array.shape}, but must be (rows,) or (rows, forecasts)")
    return array if array.ndim == 2 else array[:, np.newaxis]


def listed(name: str, values: object) -> list[float]:
    """One number or several, which may be infinite."""
    items = np.atleast_1d(np.asarray(values, dtype=object))
    if items.ndim > 1:
        raise ValueError(f"{name} has the shape {items.shape}, but must be a number or a list of numbers")
    return [real(name, item) for item in items]


def real(name: str, value: object) -> float:
    """One number, which may be infinite."""
    if not isinstance(value, Real) or value != value:
        raise ValueError(f"{name} is {value!r}, but must be a number")
    return float(value)


def whole(name: str, value: object, least: int = 0, most: int = 2**63 - 1) -> int:
    """One integer."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} is {value!r}, but must be an integer from {least} to {most}")
    return int(value)


def headings(table: object) -> list[Any]:
    """The names of the columns of a pandas, Polars or Arrow table; none for anything else."""
    return list(getattr(table, "column_names" if hasattr(type(table), "column_names") else "columns", ()))


def selected(table: Any, wanted: list[str]) -> Any:
    """Some of a table's columns, by name."""
    return table.select(wanted) if hasattr(type(table), "column_names") else table[wanted]


def columns_of(table: Any) -> list[Any]:
    """Each column of a table, with its own type; none for anything else."""
    return [table.iloc[:, at] if hasattr(table, "iloc") else table[name] for at, name in enumerate(headings(table))]


def names(values: object, default: str, count: int) -> list[str]:
    """The names of a table's columns or of a series, or else made-up ones."""
    own = headings(values) or [getattr(values, "name", None)]
    if len(own) == count and all(isinstance(name, str) and name for name in own):
        return [str(name) for name in own]
    return [default] if count == 1 else [f"{default}_{number}" for number in range(1, count + 1)]


def index_of(values: object) -> Any:
    """The labels of the rows of a pandas object or a DataArray; else None."""
    if hasattr(type(values), "dims") and (dims := getattr(values, "dims", ())):
        return getattr(values, "indexes", {}).get(dims[0])
    index = getattr(values, "index", None)
    return index if hasattr(index, "equals") else None


def check_indexes(**columns: object) -> None:
    """Rows are paired by position, so their labels must say the same."""
    check_labels({name: index_of(values) for name, values in columns.items()})


def check_labels(indexes: dict[str, Any]) -> None:
    """The same for indexes, some of which may be None."""
    labelled = [pair for pair in indexes.items() if pair[1] is not None]
    for name, index in labelled[1:]:
        if len(index) == len(labelled[0][1]) and not index.equals(labelled[0][1]):
            raise ValueError(f"{labelled[0][0]} and {name} have different indexes; align them, or pass .to_numpy()")
