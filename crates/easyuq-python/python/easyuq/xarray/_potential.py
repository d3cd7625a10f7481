"""Potential CRPS on a grid."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .. import _native
from .._arrays import Floats
from ._grids import by_cell, paired


def _scores(forecast: NDArray[Any], observed: NDArray[Any]) -> Floats:
    shape = np.broadcast_shapes(forecast.shape, observed.shape)[:-1]
    return np.concatenate([np.empty((0, 3)), *by_cell(_native.potential_crps, forecast, observed)]).reshape(*shape, 3)


def potential_crps(forecast: xr.DataArray, observed: xr.DataArray, dim: Hashable = "time") -> xr.Dataset:
    """Each cell's potential CRPS `pc`, the same without a forecast `pc0`, and the skill `pcs`.

    Pairs with a NaN are passed over, and a cell without any gets NaN. See `area_mean` for averages.
    """
    scores: xr.DataArray = xr.apply_ufunc(
        _scores,
        *paired(forecast, observed, dim),
        input_core_dims=[[dim], [dim]],
        output_core_dims=[["_score"]],
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": {"_score": 3}},
        keep_attrs=True,
    )
    scores.attrs = {}
    return xr.Dataset({name: scores.isel(_score=at) for at, name in enumerate(("pc", "pc0", "pcs"))})
