import pickle

import easyuq
import easyuq.xarray
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal


@pytest.fixture
def grids(pairs):
    coords = {"lat": [0.1, 0.2], "time": np.arange(50), "lead": 24, "height": (("lat", "x"), [[1, 2, 3], [4, 5, 6]])}
    return [xr.DataArray(column.reshape(2, 3, 50), coords, ["lat", "x", "time"]) for column in pairs]


def test_rows_with_other_labels_are_not_paired_by_position(pairs):
    x, y = map(pd.Series, pairs)
    forecasts = pickle.loads(pickle.dumps(easyuq.fit(x, y).predict(x)))
    assert_array_equal(forecasts.crps(y), easyuq.fit(x, y).predict(x).crps(y.to_numpy()))
    for call in (lambda: forecasts.crps(y[::-1]), lambda: easyuq.potential_crps(x.to_xarray(), y[::-1].to_xarray())):
        with pytest.raises(ValueError, match="different indexes"):
            call()


def test_a_field_checks_coordinates_that_are_no_index(grids):
    forecast, field = grids[0], easyuq.xarray.fit(*grids)
    for other, name in [(forecast.assign_coords(lead=240), "lead"), (forecast.isel(x=[2, 1, 0]), "height")]:
        with pytest.raises(ValueError, match=f"differ in the coordinate '{name}'"):
            field.predict(other)
    with pytest.raises(ValueError, match="a field has one"):
        easyuq.xarray.fit(*grids, method="easyuq", order="convex")


def test_ordinary_variants_of_a_grid_get_the_same_forecasts(grids):
    forecast, observed = grids
    field = easyuq.xarray.fit(forecast[..., :40], observed)
    expected = easyuq.xarray.fit(forecast[..., :40], observed[..., :40]).predict(forecast).quantile([0.3]).values
    single = forecast.assign_coords(lat=forecast.lat.astype(np.float32))
    for variant in (forecast.chunk(lat=1), single, forecast.assign_coords(quantile=0.5)):
        assert_array_equal(field.predict(variant).quantile([0.3]), expected)
    assert_array_equal(field.predict(forecast[1:]).quantile([0.3]), expected[1:])
    one = easyuq.xarray.fit(forecast[0, 0, :40], observed[0, 0])
    assert_array_equal(one.predict(forecast[0, 0].chunk()).quantile([0.3]), expected[0, 0])
