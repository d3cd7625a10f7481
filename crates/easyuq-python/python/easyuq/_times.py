"""Times of any type as numbers, through the program's reader."""

import calendar
import datetime
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._arrays import Floats


class Times(NamedTuple):
    """Numbers as they are, durations in seconds, and dates in seconds from 1970."""

    values: Floats | None
    has_dates: bool
    start: float | None
    has_zone: bool = False
    order: str | None = None


def _is_duration(time: object) -> bool:
    return isinstance(time, datetime.timedelta | np.timedelta64)


def _text(time: Any) -> str:
    """As the program would find it in a table."""
    if _is_duration(time):
        return repr(float(time / np.timedelta64(1, "s") if isinstance(time, np.timedelta64) else time.total_seconds()))
    if isinstance(time, np.datetime64):
        return str(time.astype("datetime64[us]"))
    if hasattr(time, "start_time"):  # A period of pandas.
        time = time.start_time
    if hasattr(time, "calendar") and time.day > (last := calendar.monthrange(time.year, time.month)[1]):
        # A model's calendar may have a 30 February. Such days keep their order within the month's last second.
        seconds = (time.day - last - 1) * 86_400 + time.hour * 3600 + time.minute * 60 + time.second
        return f"{time.year:04}-{time.month:02}-{last}T23:59:59.{500_000 + seconds}"
    return str(time.isoformat() if hasattr(time, "isoformat") else time)


def _array(time: Any) -> NDArray[Any]:
    """The times, with any zone that Polars or Arrow would lose on the way to NumPy."""
    if len(columns := _arrays.columns_of(time)) == 1:
        time = columns[0]
    kind = getattr(time, "dtype", None) if hasattr(time, "dtype") else getattr(time, "type", None)
    if getattr(kind, "time_zone", None) or (hasattr(time, "to_pylist") and getattr(kind, "tz", None)):
        return np.array(time.to_pylist() if hasattr(time, "to_pylist") else time.to_list(), object)
    array = np.atleast_1d(np.asarray(time))
    return array.astype({"T": object, "S": str}.get(array.dtype.kind, array.dtype), copy=False)


def for_each(time: object, rows: int) -> object:
    """One time for all rows as a column of times. Anything else stays as it is."""
    return np.repeat(_array(time), rows) if time is not None and np.ndim(time) == 0 else time  # type: ignore[arg-type]


def read(time: object, rows: int, date_order: str | None, start: object = None) -> Times:
    """One time for each row, if there are any, and `start` on the same clock."""
    array = np.arange(min(rows, 1)) if time is None else _array(time)
    if time is not None and array.shape not in ((rows,), (rows, 1)):
        raise ValueError(f"time has the shape {array.shape}, but there are {rows} rows of forecasts")
    array, first = array.ravel(), None if start is None else _text(start)
    if array.dtype.kind in "Mm":
        _arrays.require("time", array, ~np.isnat(array), "must be a time")
        has_dates = array.dtype.kind == "M"
        values = array.astype(f"{array.dtype.kind}8[us]").astype(np.int64) / 1e6
        like = "1970-01-01" if has_dates else "0"
        if start is not None and (_is_duration(start) == has_dates or isinstance(start, Real)):
            raise ValueError(
                f"start is {start!r}, but must be a {'date' if has_dates else 'duration'}, as the times are"
            )
        return Times(values, has_dates, _native.read_times("time", [(like, 0)], date_order, first)[3])
    if array.dtype.kind not in "UO" or (array.dtype == object and hasattr(array[0], "__float__")):
        if start is not None and not isinstance(start, Real):
            raise ValueError(f"start is {start!r}, but must be a number, as the times are")
        numbers = None if time is None else _arrays.column("time", time, rows)
        return Times(numbers, False, None if start is None else _arrays.real("start", start))
    _arrays.require("time", array, np.array([not _arrays.is_absent(each) for each in array]), "must be a time")
    cells, places, codes = np.unique([_text(each) for each in array], return_index=True, return_inverse=True)
    distinct, has_dates, has_zone, begin, order = _native.read_times(
        "time", list(zip(cells.tolist(), places.tolist(), strict=True)), date_order, first
    )
    return Times(np.array(distinct)[codes], has_dates, begin, has_zone, order)


def read_with_issues(
    time: object, issued: object, rows: int, date_order: str | None, start: object = None
) -> tuple[Times, Floats | None]:
    """The same, and when each row was issued if that is given. Beside dates of issue, the times may be years."""
    if issued is None:
        return read(time, rows, date_order, start), None
    if time is None:
        raise ValueError("issued needs time, the time that each forecast is for")
    try:
        own = read(issued, rows, date_order)
    except ValueError as error:
        raise ValueError(f"issued{str(error).removeprefix('time')}") from None
    plain = read(time, rows, date_order)
    if own.has_dates and plain.values is not None and not plain.has_dates:
        if np.isin(plain.values, np.arange(1000, 10_000)).all():
            time = (plain.values - 1970).astype(np.int64).astype("datetime64[Y]")
            start = f"{start}-01" if isinstance(start, Real) else start
            plain = read(time, rows, date_order)
    times = plain if start is None else read(time, rows, date_order, start)
    if own.has_dates != times.has_dates:
        raise ValueError("of time and issued, only one holds dates")
    if own.has_zone != times.has_zone:
        raise ValueError("of time and issued, only one has a time zone; give both or neither")
    return times, own.values


def lead(time: object, issued: object, *, date_order: str | None = None) -> Floats:
    """Each row's lead as the program counts it, for `by` or `features`.

    Between dates it is in hours, days or months. Where those would split one horizon into several, it counts
    calendar months, weekdays, or steps of the series' own times.
    """
    _arrays.check_indexes(time=time, issued=issued)
    times, issues = read_with_issues(time, issued, len(_array(time)), date_order)
    if times.values is None or issues is None:
        raise ValueError("the lead needs time and issued")
    return np.array(_native.leads(times.values.tolist(), issues.tolist(), times.has_dates))
