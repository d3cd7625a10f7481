import easyuq
import numpy as np
import pytest
from easyuq.sklearn import EasyUQRegressor, crps_scorer
from numpy.testing import assert_allclose
from sklearn.datasets import make_friedman1
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
X, y = make_friedman1(2400, noise=1, random_state=0)


@pytest.mark.parametrize("inner", [None, Ridge()])
def test_it_passes_the_estimator_checks(inner):
    check_estimator(EasyUQRegressor(inner))


def test_a_model_that_memorises_still_covers():
    # It covers a little more than its level, because the final model has more rows than those of the folds.
    bounds = EasyUQRegressor(KNeighborsRegressor(1)).fit(X[:400], y[:400]).predict_interval(X[400:])
    assert 0.86 < np.mean((bounds[:, 0] <= y[400:]) & (y[400:] <= bounds[:, 1])) < 0.96


def test_it_calibrates_on_held_out_predictions_with_weights_and_groups():
    past, weights, groups = slice(200), 1.0 + np.arange(200) % 3, np.arange(200) % 7
    held_out = cross_val_predict(
        Ridge(), X[past], y[past], groups=groups, cv=GroupKFold(3), params={"sample_weight": weights}
    )
    outputs = Ridge().fit(X[past], y[past], weights).predict(X[-5:])
    expected = easyuq.fit(held_out, y[past], weights=weights, cases=groups).predict(outputs).quantile([0.05, 0.5, 0.95])
    found = EasyUQRegressor(make_pipeline(Ridge()), GroupKFold(3)).fit(X[past], y[past], weights, groups)
    assert_allclose(found.predict_quantiles(X[-5:]), expected)


def test_a_prefit_estimator_stays_and_a_splitter_need_not_cover_all_rows():
    inner = Ridge().fit(X[:100], y[:100])
    prefit = EasyUQRegressor(inner, "prefit").fit(X[100:200], y[100:200])
    assert prefit.estimator_ is inner and prefit.model_.info()["rows"] == 100
    assert EasyUQRegressor(cv=TimeSeriesSplit(3)).fit(X[:200], y[:200]).model_.info()["rows"] == 150


def test_a_search_over_a_pipeline_finds_the_lower_crps():
    pipeline = make_pipeline(StandardScaler(), EasyUQRegressor(KNeighborsRegressor()))
    search = GridSearchCV(pipeline, {"easyuqregressor__estimator__n_neighbors": [1, 8]}, scoring=crps_scorer, cv=2)
    assert list(search.fit(X[:300], y[:300]).best_params_.values()) == [8]
    assert -2.5 < crps_scorer(search, X[-200:], y[-200:]) < -1
