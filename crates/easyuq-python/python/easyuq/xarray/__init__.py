"""A fit for each cell of a grid, along one dimension. On Dask arrays everything is lazy."""

from importlib.util import find_spec

if find_spec("xarray") is None:
    raise ImportError("easyuq.xarray needs xarray: pip install 'easyuq[xarray]'")

from ._area import area_mean, latitude_weights
from ._field import Field, fit, load
from ._forecasts import FieldForecasts
from ._potential import potential_crps

__all__ = ["Field", "FieldForecasts", "area_mean", "fit", "latitude_weights", "load", "potential_crps"]
