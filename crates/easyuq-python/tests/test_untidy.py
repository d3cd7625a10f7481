import easyuq
import easyuq.xarray
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from easyuq.sklearn import EasyUQRegressor
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import RepeatedKFold, TimeSeriesSplit


def test_every_entry_names_a_wild_row(pairs):
    x, y = pairs
    y[17] = 9999
    grids = [xr.DataArray(np.stack([x, column]), dims=["site", "time"]) for column in (x, y)]
    for call, place in [
        (lambda: easyuq.fit(x, y, by=np.arange(300) % 2), "row 17 "),
        (lambda: easyuq.backtest(x[:60], y[:60], method="blend"), "row 17 "),
        (lambda: easyuq.compare(x, y), "row 17 "),
        (lambda: EasyUQRegressor(LinearRegression().fit(x[:, None], x), "prefit").fit(x[:, None], y), "row 17 "),
        (lambda: easyuq.xarray.fit(*grids), r"first at \[1\].*step 17 "),
    ]:
        with pytest.warns(easyuq.EasyUQWarning, match=place + r"\(forecast .*, outcome 9999\)"):
            call()


def test_cases_and_times_are_the_programs(pairs, program, tmp_path):
    table = pd.DataFrame(
        {"x": pairs[0], "y": pairs[1], "id": np.arange(300) % 41, "day": pd.date_range("2024-01-01", periods=300)}
    )
    table.to_csv(tmp_path / "past.csv", index=False)
    plain = easyuq.fit(table.x, table.y).predict([0.0]).interval(0.9)
    for flags, given in [(["--case", "id"], {"cases": table.id}), (["--time", "day"], {"time": table.day})]:
        program("fit", "past.csv", "--forecast", "x", "--observed", "y", "--method", "blend", "-o", "model", *flags)
        found = easyuq.fit(table.x, table.y, **given).predict([0.0]).interval(0.9)
        assert_allclose(found, easyuq.load(tmp_path / "model").predict([0.0]).interval(0.9))
        assert (found != plain).all()


def test_bad_cases_and_times_are_named(pairs):
    labels = [None, *range(299)]
    for given, message in [({"cases": [1]}, "cases has the shape"), ({"cases": labels}, r"cases\[0\]")]:
        with pytest.raises(ValueError, match=message):
            easyuq.fit(*pairs, **given)
    with pytest.raises(ValueError, match="time has the shape"):
        easyuq.fit(*pairs, time=[1, 2])
    assert easyuq.fit(*pairs, cases=labels, missing="skip").info()["rows"] == 299


def test_a_drifting_error_without_times_gets_a_warning(pairs):
    drift = np.cumsum(pairs[1] - pairs[0]) / 5
    with pytest.warns(easyuq.EasyUQWarning, match="pass time= or cases="):
        easyuq.fit(pairs[0], pairs[0] + drift)


@pytest.mark.parametrize(
    ("cv", "known"), [(RepeatedKFold(n_splits=3, n_repeats=2, random_state=0), "cases"), (TimeSeriesSplit(), "time")]
)
def test_the_regressor_passes_on_what_its_splits_tell(pairs, cv, known):
    X, y = pairs[0][:, None], pairs[1]
    splits = list(cv.split(X))
    outputs = np.concatenate([LinearRegression().fit(X[train], y[train]).predict(X[test]) for train, test in splits])
    rows = np.concatenate([test for _, test in splits])
    expected = easyuq.fit(outputs, y[rows], **{known: rows}).info()["blend"]
    assert EasyUQRegressor(cv=cv).fit(X, y).model_.info()["blend"]["crps"] == pytest.approx(expected["crps"], rel=1e-9)
