import json
import pickle

import easyuq
import numpy as np
import pandas as pd
import polars as pl
import pytest
from easyuq.sklearn import EasyUQRegressor
from sklearn.linear_model import LinearRegression

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
NAMES = ["z", "site", "day"]


def table(rows, seed):
    """Errors are four times as large where z is above a half, and site c has a bias."""
    rng = np.random.default_rng(seed)
    x, z, site = rng.uniform(0, 10, rows), rng.uniform(size=rows), rng.choice(list("abc"), rows)
    y = x + 2 * (site == "c") + np.where(z > 0.5, 2, 0.5) * rng.normal(size=rows)
    day = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, rows), "D")
    return pd.DataFrame(
        {"x": x, "y": y, "z": np.where(rng.uniform(size=rows) < 0.05, np.nan, z), "site": site, "day": day}
    )


@pytest.fixture(scope="module")
def model():
    past = table(2000, 0)
    return easyuq.fit(past.x, past.y, features=past[NAMES])


def test_the_width_follows_features_of_any_container(model):
    new = table(500, 1)
    forecasts = model.predict(new.x, features=new[NAMES])
    expected = forecasts.interval(0.9)
    widths = np.diff(expected).ravel()
    assert widths[new.z > 0.55].mean() > 3 * widths[new.z < 0.45].mean()
    for features in [new, new[NAMES[::-1]], pl.from_pandas(new), dict(new[NAMES]), new.astype({"site": "category"})]:
        assert np.array_equal(model.predict(new.x, features=features).interval(0.9), expected)
    assert np.array_equal(model.predict(new).interval(0.9), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(forecasts)).interval(0.9), expected)
    effects = model.info()["feature_effects"]
    assert effects["z"]["width"] > 0.5 and effects["site"]["centre"] > 0.5


def test_the_program_reads_the_same_features(model, program, tmp_path):
    new = table(300, 1)
    new.to_csv(tmp_path / "new.csv")
    model.save(tmp_path / "model")
    scores = json.loads(program("score", "model", "new.csv", "--format", "json"))
    assert scores["crps"] == pytest.approx(model.score(new.x, new.y, features=new[NAMES])["crps"])


def test_missing_and_unseen_features_are_named(model):
    new = table(20, 1).assign(z=0.5, day=pd.Timestamp("2024-05-01"))
    with pytest.raises(ValueError, match="'site' is missing"):
        model.predict(new.x, features=new[["z", "day"]])
    with pytest.raises(ValueError, match="'z' is missing"):
        model.predict(new.x)
    with pytest.warns(easyuq.EasyUQWarning, match="unseen category of feature 'site', such as 'd'"):
        assert np.isfinite(model.predict(new.assign(site="d")).mean()).all()
    with pytest.raises(ValueError, match="only the blend takes features"):
        easyuq.fit(new.x, new.y, "cp", features=new.z)


def test_unevenness_is_measured_for_any_method(model):
    past, new = table(2000, 0), table(3000, 1)
    plain = easyuq.fit(past.x, past.y, "cp").score(new.x, new.y, features=new[NAMES])
    guided = model.score(new.x, new.y, features=new[NAMES])
    assert plain["unevenness"] - guided["unevenness"] > 3 * plain["unevenness_error"]
    assert plain["weak_region"]["description"].startswith("'z' is at least")


def test_backtests_and_the_regressor_take_features():
    rows = table(1500, 0)
    scores = [
        easyuq.backtest(rows.x, rows.y, method="blend", start=1000, refit=250, features=features).scores["blend"]
        for features in (None, rows[["z", "site"]])
    ]
    assert scores[1]["crps"] < 0.95 * scores[0]["crps"]
    inputs = rows[["x", "z"]].fillna(0.5).to_numpy()
    regressor = EasyUQRegressor(LinearRegression(), use_features=True).fit(inputs, rows.y)
    narrow, wide = np.diff(regressor.predict_interval([[5, 0.2], [5, 0.8]])).ravel()
    assert wide > 1.5 * narrow
