"""Times of any type as numbers, through the program's reader."""

import calendar
import datetime
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from . import _arrays, _native
from ._arrays import Floats


class Times(NamedTuple):
    """Numbers as they are, durations in seconds, and dates in seconds from 1970."""

    values: Floats | None
    has_dates: bool
    start: float | None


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


def read(time: object, rows: int, date_order: str | None, start: object = None) -> Times:
    """One time for each row, if there are any, and `start` on the same clock."""
    array = np.arange(min(rows, 1)) if time is None else np.atleast_1d(np.asarray(time))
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
        return Times(values, has_dates, _native.read_times("time", [(like, 0)], date_order, first)[2])
    if array.dtype.kind not in "UO" or (array.dtype == object and hasattr(array[0], "__float__")):
        if start is not None and not isinstance(start, Real):
            raise ValueError(f"start is {start!r}, but must be a number, as the times are")
        numbers = None if time is None else _arrays.column("time", time, rows)
        return Times(numbers, False, None if start is None else _arrays.real("start", start))
    _arrays.require("time", array, np.array([not _arrays.is_absent(each) for each in array]), "must be a time")
    cells, places, codes = np.unique([_text(each) for each in array], return_index=True, return_inverse=True)
    distinct, has_dates, begin = _native.read_times(
        "time", list(zip(cells.tolist(), places.tolist(), strict=True)), date_order, first
    )
    return Times(np.array(distinct)[codes], has_dates, begin)


def read_issued(issued: object, times: Times, rows: int, date_order: str | None) -> Floats | None:
    """When each row was issued, if that is given, on the clock of `times`."""
    if issued is None:
        return None
    if times.values is None:
        raise ValueError("issued needs time, the time that each forecast is for")
    try:
        own = read(issued, rows, date_order)
    except ValueError as error:
        raise ValueError(f"issued{str(error).removeprefix('time')}") from None
    if own.has_dates != times.has_dates:
        raise ValueError("of time and issued, only one holds dates")
    return own.values
