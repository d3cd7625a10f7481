"""Means over a grid of latitudes and longitudes."""

from collections.abc import Hashable
from typing import TypeVar

import numpy as np
import xarray as xr

from .._arrays import numbers, require

Grid = TypeVar("Grid", xr.DataArray, xr.Dataset)


def latitude_weights(latitude: xr.DataArray) -> xr.DataArray:
    """Each latitude's share of the area: sin(upper) - sin(lower) of its bounds, summing to 1.

    Bounds lie halfway between neighbours, and half a step beyond the ends as far as the poles.
    """
    degrees = numbers("latitude", latitude)
    require("latitude", degrees, np.abs(degrees) <= 90, "must be in degrees from -90 to 90")
    ascending, places = np.unique(degrees, return_inverse=True)
    if degrees.ndim != 1 or len(ascending) != len(degrees):
        raise ValueError("latitude must have one dimension, and no label twice")
    areas = np.ones(len(degrees))
    if len(degrees) > 1:
        extended = np.pad(ascending, 1, "reflect", reflect_type="odd")
        areas = np.diff(np.sin(np.radians(np.clip((extended[1:] + extended[:-1]) / 2, -90, 90))))
    return xr.DataArray(areas[places] / areas.sum(), coords=latitude.coords, dims=latitude.dims, name="weight")


def _dimension(data: xr.DataArray | xr.Dataset, given: Hashable | None, usual: tuple[str, str]) -> Hashable:
    for name in usual if given is None else (given,):
        if name in data.dims and (name in data.coords or usual[1] == "lon"):
            return name
    raise ValueError(f"there is no dimension {given or usual[0]!r} with labels; name it with {usual[0]}=")


def area_mean(data: Grid, latitude: Hashable | None = None, longitude: Hashable | None = None) -> Grid:
    """The mean over latitude and longitude by area, passing over NaN.

    The dimensions are found under their usual names. For the result of `potential_crps`, `pc` and `pc0`
    are averaged apart, and `pcs` follows from those.
    """
    dims = [
        _dimension(data, latitude, ("latitude", "lat")),
        _dimension(data, longitude, ("longitude", "lon")),
    ]
    mean = data.weighted(latitude_weights(data[dims[0]])).mean(dims)
    if isinstance(mean, xr.Dataset) and {"pc", "pc0", "pcs"} <= set(mean):
        is_varying = mean["pc0"] != 0
        mean["pcs"] = (1 - mean["pc"] / mean["pc0"].where(is_varying)).where(is_varying, 0)
    return mean
