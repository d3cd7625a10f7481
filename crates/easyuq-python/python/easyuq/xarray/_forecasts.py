"""The predictive distributions of a grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .. import _native
from .._arrays import Floats
from .._queries import Queries, Question
from ._grids import aligned, checked, finite


def _answers(
    forecast: NDArray[Any],
    fits: NDArray[Any],
    *each: NDArray[Any],
    question: Question,
    bounds: tuple[float, float],
) -> Floats:
    fits = np.asarray(fits, dtype=object)
    cells = np.arange(fits.size, dtype=np.int64).reshape(fits.shape)
    arrays = np.broadcast_arrays(cells, finite("forecast", forecast), *(finite("observed", own) for own in each))
    flat = [np.array(array, np.float64, order="C").reshape(-1) for array in arrays[1:]]
    asked = replace(question, each=flat[1] if each else None)
    answers = _native.ask_cells(fits.ravel().tolist(), bounds, flat[0][:, np.newaxis], arrays[0].flatten(), asked)
    return answers.reshape(arrays[0].shape + ((question.width,) if question.axis else ()))


class FieldForecasts(Queries[xr.DataArray]):
    """One predictive distribution for each element, from `Field.predict`.

    Results keep the forecasts' coordinates. Several levels or thresholds add a dimension: "quantile",
    "threshold", "value" or "coverage"; intervals add "bound", and samples "sample".
    """

    def __init__(self, fits: xr.DataArray, bounds: tuple[float, float], forecast: xr.DataArray) -> None:
        self._fits, self._bounds, self._forecast = fits, bounds, forecast

    def _numbers(self) -> xr.DataArray:
        """A number for each element, so that its samples do not depend on the chunks."""
        forecast, numbers = self._forecast, xr.DataArray(0.0)
        for dim, size in forecast.sizes.items():
            along = xr.DataArray(np.arange(size, dtype=np.float64), dims=[dim])
            numbers = numbers * size + (along.chunk({dim: forecast.chunksizes[dim]}) if forecast.chunks else along)
        return numbers

    def _by_coverage(self, intervals: list[xr.DataArray], levels: list[float]) -> xr.DataArray:
        if "coverage" in self._forecast.dims or "coverage" in self._forecast.coords:
            raise ValueError("the forecasts already have a coordinate 'coverage'; rename it")
        joined: xr.DataArray = xr.concat(intervals, "coverage", coords="minimal", compat="override", join="override")
        return joined.assign_coords(coverage=levels).transpose(..., "coverage", "bound")

    def _ask(self, question: Question, observed: object = None) -> xr.DataArray:
        arrays, axis = [self._forecast, self._fits], question.axis
        if observed is not None:
            outcomes = checked("observed", observed)
            if extra := set(outcomes.dims) - set(self._forecast.dims):
                raise ValueError(f"observed has the dimension {extra.pop()!r}, which the forecasts lack")
            arrays.append(aligned("observed", outcomes, "forecast", self._forecast))
        elif question.name == "sample":
            arrays.append(self._numbers())
        arrays = [
            array.drop_vars([axis]) if axis in array.coords and not array[axis].ndim else array for array in arrays
        ]
        if any(array.chunks is not None for array in arrays) and self._fits.chunks is None:
            # Dask cannot choose the chunks of objects by itself.
            arrays[1] = arrays[1].chunk(dict(arrays[1].sizes))
        if axis in arrays[0].dims or axis in arrays[0].coords:
            raise ValueError(f"the forecasts already have a coordinate {axis!r}; rename it")
        answers: xr.DataArray = xr.apply_ufunc(
            _answers,
            *xr.unify_chunks(*arrays),
            kwargs={"question": question, "bounds": self._bounds},
            output_core_dims=[[axis] if axis else []],
            dask="parallelized",
            output_dtypes=[np.float64],
            dask_gufunc_kwargs={"output_sizes": {axis: question.width} if axis else {}},
            keep_attrs=True,
        )
        answers.attrs, answers.name = {}, question.name
        if axis in (None, "sample"):
            return answers
        return answers.assign_coords({axis: ["lower", "upper"] if axis == "bound" else question.shared})
