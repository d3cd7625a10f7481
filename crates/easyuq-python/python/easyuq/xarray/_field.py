"""A fit for each cell."""

from __future__ import annotations

from collections.abc import Hashable
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .. import _native
from .._arrays import Floats
from .._options import Options, settle
from .._rows import within_bounds
from .._warning import warn
from . import _storage
from ._forecasts import FieldForecasts
from ._grids import aligned, by_cell, check_coordinate, checked, paired, whole_along

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Field:
    """A fit for each cell of a grid, from `fit` or `load`. It pickles, and holds its training rows."""

    def __init__(self, fits: xr.DataArray, bounds: tuple[float, float]) -> None:
        self._fits, self._bounds = fits, bounds

    def __repr__(self) -> str:
        return f"<easyuq.xarray.Field {dict(self._fits.sizes)}{', lazy' if self._fits.chunks else ''}>"

    def persist(self) -> Field:
        """Keeps a lazy field's fits in the workers' memory. Otherwise each query makes them anew."""
        return Field(self._fits.persist(), self._bounds)

    def predict(self, forecast: xr.DataArray) -> FieldForecasts:
        """The distributions for new forecasts on the same grid or a part of it, with any further dimensions."""
        forecast = checked("forecast", forecast)
        if lacking := [dim for dim in self._fits.dims if dim not in forecast.dims]:
            raise ValueError(f"forecast has no dimension {lacking[0]!r}, along which the field was fitted")
        fits = aligned("the field", self._fits, "forecast", forecast)
        for coord in (coord for coord in fits.coords if not fits[coord].ndim):
            check_coordinate(coord, "the field", fits, "forecast", forecast)
        forecast = whole_along(forecast, [dim for dim in forecast.dims if dim not in fits.dims])
        return FieldForecasts(fits.reset_coords(drop=True), self._bounds, forecast)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes one file, for which the whole field must fit in memory. An existing one stays if that fails."""
        _storage.write(path, self._fits, self._bounds)


def load(path: str | PathLike[str]) -> Field:
    """Reads a field that `Field.save` wrote."""
    return Field(*_storage.read(path))


def _fits(forecast: NDArray[Any], observed: NDArray[Any], times: Floats, settled: dict[str, object]) -> NDArray[Any]:
    observed = within_bounds(observed, settled["lower"], settled["upper"])
    fits = np.empty(np.broadcast_shapes(forecast.shape, observed.shape)[:-1], object)
    batches = by_cell(lambda x, y: _native.fit_cells(x, y, times, settled), forecast, observed)
    cells = [cell for batch in batches for cell in batch]
    fits.reshape(-1)[:] = [fit for fit, _ in cells]
    if noticed := [(number, findings) for number, (_, findings) in enumerate(cells) if findings]:
        place = [int(index) for index in np.unravel_index(noticed[0][0], fits.shape)]
        warn(f"in {len(noticed)} cell(s), first at {place} of the array or its chunk: {'; '.join(noticed[0][1])}")
    return fits


def _times(array: xr.DataArray, dim: Hashable) -> Floats:
    """The rank of each label along `dim` if those are numbers or times, and else its position."""
    index = array.indexes.get(dim)
    if index is None or index.inferred_type in ("string", "mixed-integer") or index.nlevels > 1:
        return np.arange(array.sizes[dim], dtype=np.float64)
    return np.asarray(index.factorize(sort=True)[0], np.float64)


def fit(
    forecast: xr.DataArray,
    observed: xr.DataArray,
    dim: Hashable = "time",
    method: str = "blend",
    **options: Unpack[Options],
) -> Field:
    """Fits along `dim` for all other coordinates at once.

    The arrays are aligned by their labels, and `observed` may have more; one may lack dimensions of the other,
    such as the lead time. Pairs with a NaN are passed over. A cell without pairs, or under the blend with
    fewer than five, forecasts NaN. One whose rows are too alike for the method gets a discrete one.
    The blend takes `dim` for time, so its folds are blocks along it.

    `method` and `options` are those of `easyuq.fit`.
    """
    settled: dict[str, Any] = settle([method], options)
    if settled["guarantee"]:
        raise ValueError("a guarantee needs exchangeable rows, and the times of a field are not")
    if settled["order"] is not None:
        raise ValueError("order needs several forecasts for each outcome, but a field has one")
    forecast, observed = paired(forecast, observed, dim)
    fits: xr.DataArray = xr.apply_ufunc(
        _fits,
        forecast,
        observed,
        kwargs={"times": _times(forecast, dim), "settled": settled},
        input_core_dims=[[dim], [dim]],
        dask="parallelized",
        output_dtypes=[object],
        keep_attrs=True,
    )
    return Field(fits, (settled["lower"], settled["upper"]))
