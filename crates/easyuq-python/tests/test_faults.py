"""Faults that real archives and scikit-learn showed."""

import datetime
import warnings

import easyuq
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
from easyuq.sklearn import EasyUQRegressor, crps_scorer
from sklearn.ensemble import RandomForestRegressor, StackingRegressor, VotingRegressor
from sklearn.feature_selection import RFE
from sklearn.linear_model import LinearRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 2))
Y = X @ [2, 1] + RNG.normal(size=200)
WEIGHTS = np.where(Y > 0, 9.0, 1.0)


@pytest.fixture
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("error", easyuq.EasyUQWarning)
        yield


def test_rows_sorted_by_outcome_get_a_warning_unless_shuffled(quietly):
    order, forest = np.argsort(Y), RandomForestRegressor(10, random_state=0)
    with pytest.warns(easyuq.EasyUQWarning) as said:
        EasyUQRegressor(forest).fit(X[order], Y[order])
    assert "sorted" in str(said[0].message) and "shuffle=True" in str(said[0].message)
    EasyUQRegressor(forest, KFold(5, shuffle=True, random_state=0)).fit(X[order], Y[order])


@pytest.mark.parametrize(
    "inner",
    [VotingRegressor([("a", Ridge()), ("b", LinearRegression())]), StackingRegressor([("a", Ridge())]), RFE(Ridge())],
)
def test_estimators_of_estimators_train_with_the_weights(inner, quietly):
    expected = sklearn.clone(inner).fit(X, Y, sample_weight=WEIGHTS).predict(X)
    np.testing.assert_allclose(EasyUQRegressor(inner).fit(X, Y, WEIGHTS).predict(X), expected)


def test_the_scorer_is_weighted_with_routing_and_among_others():
    fits = [(EasyUQRegressor().fit(X[a], Y[a], WEIGHTS[a]), b) for a, b in KFold(2).split(X)]
    expected = [crps_scorer(fit, X[b], Y[b], WEIGHTS[b]) for fit, b in fits]
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_validate(EasyUQRegressor(), X, Y, cv=2, scoring=crps_scorer, params={"sample_weight": WEIGHTS})
    np.testing.assert_allclose(found["test_score"], expected)
    search = GridSearchCV(EasyUQRegressor(), {}, scoring={"crps": crps_scorer, "r2": "r2"}, refit="crps", cv=2)
    assert search.fit(X, Y, sample_weight=WEIGHTS).best_score_ == pytest.approx(np.mean(expected))


@pytest.mark.parametrize("wrap", [lambda inner: inner, lambda inner: make_pipeline(StandardScaler(), inner)])
def test_an_estimator_with_folds_by_group_gets_them(wrap):
    groups = np.arange(200) // 10
    fitted = EasyUQRegressor(wrap(RidgeCV(cv=GroupKFold())), GroupKFold()).fit(X, Y, groups=groups)
    expected = wrap(RidgeCV(cv=list(GroupKFold().split(X, Y, groups)))).fit(X, Y)
    np.testing.assert_allclose(fitted.predict(X), expected.predict(X))


@pytest.mark.parametrize("container", [pl.Series, pa.array])
def test_zones_survive_polars_and_arrow(container):
    times = pd.Series(pd.date_range("2024-01-01", periods=200, freq="h", tz="Asia/Tokyo"))
    replay = easyuq.backtest(X[:, 0], Y, container(times), method="cp", start="2024-01-05")
    assert replay.rows["row"][0] == 96
    with pytest.raises(ValueError, match="only one has a time zone"):
        easyuq.fit(X[:, 0], Y, time=container(times), issued=times.dt.tz_localize(None))


def test_leads_count_months_and_business_month_ends():
    ends = pd.date_range("2010-01-01", periods=103, freq="BME")
    issued, time = np.repeat(ends[:100], 2), ends[np.arange(200) // 2 + 1 + np.arange(200) % 2]
    assert easyuq.lead(time, issued).tolist() == [1, 2] * 100
    replay = easyuq.backtest(X[:, 0], Y, time, issued=issued, by="lead", method="cp")
    assert [each["lead"] for each in replay.leads] == [1, 2] and replay.scores["cp"]["n"] == 159


def test_an_issue_within_a_year_does_not_know_that_year():
    years = np.arange(1900, 2000)
    issued = [f"{year - 1}-10-05" for year in years]
    assert easyuq.backtest(X[:100, 0], Y[:100], years, issued=issued, method="cp").rows["row"][0] == 21


def test_labels_and_durations_keep_their_meaning():
    read = easyuq._features.read
    assert read({"a": ["x", np.nan, "y"]}, 3)[0][2] == ["x", "y"] == read({"a": np.array([b"x", b"y"])}, 2)[0][2]
    _, days, labels = read({"a": [datetime.timedelta(hours=36), None]}, 2)[0]
    assert labels is None and days[0] == 1.5 and np.isnan(days[1])
    with pytest.warns(easyuq.EasyUQWarning) as said:
        easyuq.fit(X[:, 0], Y, features=pd.DataFrame({"dims": ["oslo", "Oslo"] * 100}))
    assert any("differ only in case" in str(each.message) for each in said)


@pytest.mark.skipif(not hasattr(np.dtypes, "StringDType"), reason="needs NumPy 2")
def test_times_may_be_numpys_strings():
    days = np.array([str(day) for day in np.datetime64("2024-01-01") + np.arange(200)], np.dtypes.StringDType())
    assert easyuq.backtest(X[:, 0], Y, days, method="cp", start="2024-02-01").rows["row"][0] == 31
