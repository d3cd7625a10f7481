import warnings

import easyuq
import numpy as np
import pytest
from easyuq.sklearn import EasyUQRegressor, crps_scorer
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
)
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


@pytest.mark.parametrize("cv", [RepeatedKFold(n_repeats=5, random_state=0), ShuffleSplit(30, random_state=0)])
def test_rows_that_are_held_out_again_count_once(cv):
    def coverage(start):
        bounds = EasyUQRegressor(cv=cv).fit(X[start : start + 80], y[start : start + 80]).predict_interval(X[1600:])
        return np.mean((bounds[:, 0] <= y[1600:]) & (y[1600:] <= bounds[:, 1]))

    # 1,600 rows calibrate and 800 test, so the standard error is 1.3 points.
    assert abs(np.mean([coverage(start) for start in range(0, 1600, 80)]) - 0.9) < 0.04


WEIGHTS, GROUPS = 1.0 + 9 * (np.arange(120) % 3), np.arange(120) % 7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "inner",
    [
        TransformedTargetRegressor(make_pipeline(Ridge())),
        GridSearchCV(Ridge(), {"alpha": [1.0]}),
        make_pipeline(GridSearchCV(Ridge(), {"alpha": [1.0]}, cv=GroupKFold(2))),
    ],
)
def test_weights_and_groups_reach_the_estimator_inside(inner):
    found, expected = (
        EasyUQRegressor(each, GroupKFold(3)).fit(X[:120], y[:120], WEIGHTS, GROUPS) for each in (inner, Ridge())
    )
    assert_allclose(found.predict_quantiles(X[-5:]), expected.predict_quantiles(X[-5:]))


def test_routing_and_fit_parameters_give_the_same():
    expected = EasyUQRegressor(Ridge(), GroupKFold(3)).fit(X[:120], y[:120], WEIGHTS, GROUPS)
    with config_context(enable_metadata_routing=True):
        routed = make_pipeline(EasyUQRegressor(Ridge().set_fit_request(sample_weight=True), GroupKFold(3)))
        routed.fit(X[:120], y[:120], sample_weight=WEIGHTS, groups=GROUPS)
    assert_allclose(routed[-1].predict_quantiles(X[-5:]), expected.predict_quantiles(X[-5:]))
    named = EasyUQRegressor(make_pipeline(Ridge())).fit(X[:120], y[:120], ridge__sample_weight=WEIGHTS)
    assert_allclose(named.predict(X[-5:]), expected.predict(X[-5:]))


def test_a_precomputed_kernel_is_split_along_both_axes():
    found = EasyUQRegressor(KernelRidge(kernel="precomputed")).fit(X[:100] @ X[:100].T, y[:100])
    expected = EasyUQRegressor(KernelRidge()).fit(X[:100], y[:100])
    assert_allclose(found.predict_quantiles(X[-5:] @ X[:100].T), expected.predict_quantiles(X[-5:]), rtol=1e-6)


@pytest.mark.parametrize(
    "inner", [KNeighborsRegressor(1), RandomForestRegressor(5), HistGradientBoostingRegressor(max_iter=9)]
)
def test_a_model_that_was_fitted_on_the_same_rows_gets_a_warning(inner):
    regressor = EasyUQRegressor(inner.fit(X[:200], y[:200]), "prefit")
    with pytest.warns(easyuq.EasyUQWarning, match="trained on these rows"):
        regressor.fit(X[:200], y[:200])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the estimator seems")
        regressor.fit(X[200:400], y[200:400])
