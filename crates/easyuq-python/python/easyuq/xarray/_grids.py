"""Aligning labelled arrays, and handing their cells to the native code."""

import os
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats, require

# About so many values go to the native code at a time, or one series for each core. That bounds the copies.
_BATCH = 2**18


def checked(name: str, array: object) -> xr.DataArray:
    """It must be a DataArray of real numbers."""
    if not isinstance(array, xr.DataArray):
        raise ValueError(f"{name} is a {type(array).__name__}, but must be a DataArray")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} has the type {array.dtype}, but must hold real numbers")
    return array


def aligned(name: str, array: xr.DataArray, other: str, like: xr.DataArray) -> xr.DataArray:
    """`array` at the labels of `like`, in their order. It may have further labels."""
    for dim in (dim for dim in array.dims if dim in like.dims):
        own, wanted = array.indexes.get(dim), like.indexes.get(dim)
        if own is not None and wanted is not None and not own.equals(wanted):
            labels = wanted
            if own.dtype.kind == wanted.dtype.kind == "f" and own.dtype != wanted.dtype:
                own, wanted = own.astype(np.float32), wanted.astype(np.float32)
            if len(lacking := wanted.difference(own)):
                raise ValueError(f"{name} and {other} differ along {dim!r}: only {other} has {lacking[0]}")
            if not (own.is_unique and wanted.is_unique):
                raise ValueError(f"{name} and {other} cannot be aligned along {dim!r}, which repeats a label")
            array = array.isel({dim: own.get_indexer(wanted)})
            array = array.assign_coords({dim: like[dim].variable}) if labels is not wanted else array
        if array.sizes[dim] != like.sizes[dim]:
            raise ValueError(f"{name} has {array.sizes[dim]} entries along {dim!r}, but {other} has {like.sizes[dim]}")
    for coord in (coord for coord in array.coords if coord not in array.indexes and array[coord].ndim):
        check_coordinate(coord, name, array, other, like)
    return array


def check_coordinate(coord: Hashable, name: str, array: xr.DataArray, other: str, like: xr.DataArray) -> None:
    """If both have the coordinate, it must agree, though it is no index."""
    if coord not in like.coords:
        return
    own, wanted = (xr.DataArray(each[coord].variable.data, dims=each[coord].dims) for each in (array, like))
    if own.dtype.kind == wanted.dtype.kind == "f":
        own, wanted = own.astype(np.float32), wanted.astype(np.float32)
    if not own.broadcast_equals(wanted):
        raise ValueError(f"{name} and {other} differ in the coordinate {coord!r}; drop it if that is meant")


def whole_along(array: xr.DataArray, dims: Iterable[Hashable]) -> xr.DataArray:
    """With one chunk along `dims`, and chunks of about their former size."""
    split = [dim for dim in dims if len(array.chunksizes.get(dim, ())) > 1]
    if not split:
        return array
    size = max(int(np.prod(array.data.chunksize)) * array.dtype.itemsize, 2**23)
    chunks = {axis: -1 if dim in dims else "auto" for axis, dim in enumerate(array.dims)}
    return array.copy(deep=False, data=array.data.rechunk(chunks, block_size_limit=size))


def paired(forecast: object, observed: object, dim: Hashable) -> tuple[xr.DataArray, xr.DataArray]:
    """Both aligned, and each in one chunk along `dim`. One may lack dimensions of the other."""
    first, second = checked("forecast", forecast), checked("observed", observed)
    for name, array in (("forecast", first), ("observed", second)):
        if dim not in array.dims:
            raise ValueError(f"{name} has no dimension {dim!r}; it has {array.dims}")
    if set(first.dims) - set(second.dims) and set(second.dims) - set(first.dims):
        raise ValueError(f"forecast has the dimensions {first.dims}, but observed has {second.dims}")
    first, second = (
        whole_along(first, [dim]),
        whole_along(aligned("observed", second, "forecast", first), [dim]),
    )
    first, second = xr.unify_chunks(first, second)
    return first, second


def finite(name: str, values: NDArray[Any]) -> NDArray[Any]:
    """NaN is missing, but infinity is an error. In a lazy array the place counts within its chunk."""
    require(name, values, ~np.isinf(values), "must be finite or NaN")
    return values


def by_cell(job: Callable[[Floats, Floats], Any], forecast: NDArray[Any], observed: NDArray[Any]) -> list[Any]:
    """The results of `job` on batches of cells, whose series lie along the last axis."""
    arrays = np.broadcast_arrays(finite("forecast", forecast), finite("observed", observed))
    both = [np.atleast_2d(array) for array in arrays]
    shape, count = both[0].shape[:-1], max(os.cpu_count() or 1, _BATCH // max(1, both[0].shape[-1]))
    cells = int(np.prod(shape))
    places = (np.unravel_index(np.arange(start, min(start + count, cells)), shape) for start in range(0, cells, count))
    return [job(*(np.require(array[place], np.float64, ["C", "A"]) for array in both)) for place in places]
