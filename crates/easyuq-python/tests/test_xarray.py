import pickle

import dask
import easyuq
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from conftest import ROOT
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")


@pytest.fixture
def grid():
    rng = np.random.default_rng(0)
    coords = {"time": pd.date_range("2020", periods=40), "lat": [-60.0, 0.0, 60.0], "lon": [0, 180]}
    truth = xr.DataArray(rng.normal(size=(40, 3, 2)), coords)
    truth.lat.attrs["units"] = "degrees_north"
    forecast = truth + xr.DataArray(rng.normal(size=(2, 40)), {"lead": ["1d", "2d"], "time": coords["time"]})
    truth[:, 0, 0] = np.nan
    forecast[:7, 1, 1] = np.nan
    return forecast, truth


def results(forecast, truth):
    forecasts = easyuq.xarray.fit(forecast, truth).predict(forecast)
    queries = {
        "crps": forecasts.crps(truth),
        "interval": forecasts.interval(),
        "sample_": forecasts.sample(2, 5),
    }
    return easyuq.xarray.potential_crps(forecast, truth).assign(queries)


def test_a_grid_of_several_batches_keeps_each_cell_in_its_place():
    x, y = np.random.default_rng(1).normal(size=(2, 700, 29, 31)).astype(np.float32)
    forecast, truth = (xr.DataArray(values, dims=["time", "row", "column"]) for values in (x, x + y))
    assert forecast.size > 2 * easyuq.xarray._grids._BATCH
    cells = [(x[:, row, column], truth.values[:, row, column]) for row, column in np.ndindex(29, 31)]
    expected = np.reshape([easyuq.potential_crps(*cell).pc for cell in cells], (29, 31))
    assert_array_equal(easyuq.xarray.potential_crps(forecast, truth).pc, expected)
    in_sample = easyuq.xarray.fit(forecast, truth, method="easyuq", smooth=False).predict(forecast).crps(truth)
    assert_allclose(in_sample.mean("time"), expected, 1e-9)


@pytest.mark.parametrize("method", ["easyuq", "blend", "cp"])
def test_each_cell_is_its_own_fit_whatever_the_order_of_labels(grid, method):
    forecast, truth = grid
    shuffled = truth.isel(time=slice(None, None, -1), lat=[2, 0, 1]).transpose()
    forecasts = easyuq.xarray.fit(forecast, shuffled, "time", method).predict(forecast.isel(lon=[1, 0]))
    crps, quantiles = forecasts.crps(shuffled), forecasts.quantile([0.1, 0.9])
    cell = {"lat": 0, "lon": 180}
    x, y = forecast.sel(cell).sel(lead="2d"), truth.sel(cell)
    expected = easyuq.fit(x, y, method, time=np.arange(len(x)), missing="skip").predict(x, missing="skip")
    assert_array_equal(crps.sel(cell).sel(lead="2d"), expected.crps(y))
    assert_array_equal(quantiles.sel(cell).sel(lead="2d", quantile=0.9), expected.quantile(0.9))
    assert crps.sel(lat=-60, lon=0).isnull().all() and crps.lat.attrs == {"units": "degrees_north"}
    potential = easyuq.xarray.potential_crps(forecast, shuffled).sel(cell).sel(lead="2d")
    assert (potential.pc, potential.pc0, potential.pcs) == easyuq.potential_crps(x, y, missing="skip")
    assert easyuq.xarray.fit(x, y, method=method).predict(x[-1]).mean() == expected.mean()[-1]


def test_mismatches_are_refused(grid):
    forecast, truth = grid
    field = easyuq.xarray.fit(forecast, truth, method="cp")
    for call, message in [
        (lambda: easyuq.xarray.fit(forecast, truth[1:]), "along 'time': only forecast has 2020-01-01"),
        (lambda: easyuq.xarray.fit(forecast, truth.rename(lat="latitude")), "dimensions"),
        (lambda: easyuq.xarray.fit(forecast, truth, "day"), "no dimension 'day'"),
        (lambda: easyuq.xarray.potential_crps(forecast.fillna(np.inf), truth), "is inf"),
        (lambda: field.predict(forecast.assign_coords(lon=[0, -180])), "along 'lon'"),
        (lambda: field.predict(forecast.isel(lead=0)), "no dimension 'lead'"),
        (lambda: field.predict(forecast).crps(truth.values), "must be a DataArray"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_dask_is_lazy_and_gives_the_same_on_a_cluster(grid):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    forecast, truth = grid
    with dask.config.set(scheduler=refuse):
        lazy = results(forecast.chunk(time=7, lat=2), truth.chunk(time=13, lon=1))
        narrow = results(forecast.chunk(lat=1, lon=1, lead=1), truth)
    expected = results(forecast, truth)
    xr.testing.assert_equal(narrow.compute(), expected)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster):
        xr.testing.assert_equal(lazy.compute(), expected)


def test_a_field_saves_and_version_1_keeps_its_forecasts(grid, tmp_path):
    forecast, truth = grid
    field = easyuq.xarray.fit(forecast.chunk(lat=1), truth, lower=-9)
    field.save(tmp_path / "field")
    for same in (easyuq.xarray.load(tmp_path / "field"), pickle.loads(pickle.dumps(field.persist()))):
        xr.testing.assert_identical(
            same.predict(forecast).quantile(0).compute(), field.predict(forecast).quantile(0).compute()
        )
    (tmp_path / "field").write_bytes((tmp_path / "field").read_bytes()[:-99])
    with pytest.raises(ValueError, match="damaged"):
        easyuq.xarray.load(tmp_path / "field")
    # It was fitted by split CP to the errors 1, 2 and 6 at "a", and to nothing at "b".
    sample = easyuq.xarray.load(ROOT / "crates/easyuq-python/tests/field-v1.npz")
    assert_allclose(sample.predict(xr.DataArray([0, 10], {"site": ["b", "a"]})).mean(), [np.nan, 13])


def test_area_means_weigh_by_latitude(grid):
    potential = easyuq.xarray.potential_crps(*grid)
    assert_allclose(easyuq.xarray.latitude_weights(potential.lat), [0.25, 0.5, 0.25])
    poles = easyuq.xarray.latitude_weights(xr.DataArray([90, 0, -90]))
    assert_allclose(poles, [(1 - 0.5**0.5) / 2, 0.5**0.5, (1 - 0.5**0.5) / 2])
    mean, weights = easyuq.xarray.area_mean(potential).sel(lead="1d"), [1, 2, 2, 1, 1]
    pc, pc0 = (np.average(potential[name].sel(lead="1d").values.ravel()[1:], weights=weights) for name in ("pc", "pc0"))
    assert_allclose([mean.pc, mean.pcs], [pc, 1 - pc / pc0])
