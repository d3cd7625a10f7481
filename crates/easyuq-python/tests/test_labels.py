import pickle

import easyuq
import easyuq.xarray
import numpy as np
import pandas as pd
import pyarrow as pa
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


def test_a_stacked_grid_is_saved_and_intervals_take_several_levels(grids, tmp_path):
    forecast, observed = (grid.stack(cell=["lat", "x"]) for grid in grids)
    field = easyuq.xarray.fit(forecast, observed)
    field.save(tmp_path / "field.npz")
    found = easyuq.xarray.load(tmp_path / "field.npz").predict(forecast[:, ::-1]).interval([0.5, 0.9])
    assert found.dims == ("time", "cell", "coverage", "bound")
    assert_array_equal(found.sel(coverage=0.9), field.predict(forecast).interval(0.9)[:, ::-1])


def test_float32_outcomes_are_the_decimals_that_they_show():
    observed = np.array([0, 0.1, 0.1, 0.3], np.float32)
    forecasts = easyuq.fit(np.ones(4), observed, "easyuq", smooth=False, upper=0.3).predict([1.0])
    assert_array_equal(forecasts.cdf([0.0999999, 0.1, 0.3]), [[0.25, 0.75, 1]])
    assert_array_equal(forecasts.mass([0.1, 0.3]), [[0.5, 0.25]])
    assert forecasts.brier_score(observed[1:2], 0.1) == 0.0625
    doubles = easyuq.fit(np.ones(2), [0.7, 2], "easyuq", smooth=False).predict([1.0])
    assert doubles.cdf_at(np.array([0.7], np.float32)) == 0.5 and doubles.cdf(2 - 1e-9) == 0.5


@pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
def test_arrow_tables_and_unknown_groups(pairs):
    frame = pd.DataFrame({"x": pairs[0], "y": pairs[1], "site": ["a", "b", "c"] * 100})
    known = frame[frame.site != "b"]
    model, table = easyuq.fit(known.x, known.y, by=known.site), pa.Table.from_pandas(frame)
    with pytest.raises(ValueError, match="no group 'b'"):
        model.predict(table)
    found = model.predict(table, unknown_group="skip").interval([0.5, 0.9])
    assert np.isnan(found[1::3]).all()
    assert_array_equal(found[frame.site != "b", 1], model.predict(known).interval(0.9))
    assert model.score(table, table["y"], unknown_group="skip")["n"] == 200


def test_names_that_differ_only_in_case_get_a_warning(pairs):
    with pytest.warns(easyuq.EasyUQWarning, match="'Bonn' and 'bonn'"):
        model = easyuq.fit(*pairs, by=["Bonn", "bonn", "K\u00f6ln", "Ko\u0308ln"] * 75)
    assert [group["rows"] for group in model.info()["groups"]] == [75, 150, 75]
