"""Training a scikit-learn estimator on some rows, with whatever it was to be given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE, RFECV
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing, get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ._arrays import Floats


def _splits_by_group(estimator: Any) -> bool:
    cv = getattr(estimator, "cv", None)
    if not hasattr(cv, "get_metadata_routing"):
        return hasattr(cv, "split")
    return bool(get_routing_for_object(cv).consumes("split", ["groups"]))


def parameter_for(name: str, estimator: Any) -> str | None:
    """The argument of `fit` that leads to "sample_weight" or "groups" without metadata routing, if there is one."""
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        inner = parameter_for(name, last)
        return inner and f"{step}__{inner}"
    if isinstance(estimator, TransformedTargetRegressor) and estimator.regressor is not None:
        return parameter_for(name, estimator.regressor)
    if name == "groups":
        return name if _splits_by_group(estimator) else None
    if has_fit_parameter(estimator, name) or isinstance(estimator, TransformedTargetRegressor):
        return name
    if isinstance(members := getattr(estimator, "estimators", None), list):
        # Voting and stacking hand the weights to every member under that name.
        members = [member for _, member in members if member != "drop"] + [getattr(estimator, "final_estimator", None)]
        return name if all(member is None or parameter_for(name, member) == name for member in members) else None
    passes_on = _is_search(estimator) or (isinstance(estimator, RFE) and not isinstance(estimator, RFECV))
    return parameter_for(name, estimator.estimator) if passes_on else None


def _is_search(estimator: Any) -> bool:
    return hasattr(estimator, "refit") and hasattr(estimator, "estimator")


def trained(estimator: Any, X: Any, y: Floats, params: Mapping[str, Any]) -> Any:
    """A fitted copy. Without routing, `RidgeCV` and its like take no groups, so they get their splits instead."""
    copy, params = clone(estimator), dict(params)
    last, name = copy, parameter_for("groups", copy)
    while isinstance(last, Pipeline | TransformedTargetRegressor):
        last = last[-1] if isinstance(last, Pipeline) else last.regressor
    takes_groups = get_config()["enable_metadata_routing"] or _is_search(last) or isinstance(last, RFECV)
    if name is not None and name in params and not takes_groups:
        last.set_params(cv=list(last.cv.split(X, y, params.pop(name))))
    return copy.fit(X, y, **params)


def is_sorted(y: Floats, splits: list[Any]) -> bool:
    """Whether the splits hold out ranges of the outcome, which then explain most of the variance of its ranks."""
    _, places, counts = np.unique(y, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[places] - len(y) / 2
    between = sum(np.sum(ranks[test]) ** 2 / max(len(test), 1) for _, test in splits)
    total = sum(np.sum(ranks[test] ** 2) for _, test in splits)
    # By chance, each split explains as much as one row does.
    return bool(between > total * (0.5 + len(splits) / len(y)))


def _picked(value: Any, rows: Any, count: int) -> Any:
    """Some rows of an argument, if it has an entry for each."""
    is_list = isinstance(value, list | tuple) and len(value) == count and np.isscalar(value[0])
    return _safe_indexing(value, rows) if is_list or tuple(getattr(value, "shape", ()))[:1] == (count,) else value


def held_out(estimator: Any, X: Any, y: Floats, params: Mapping[str, Any], train: Any, test: Any) -> Any:
    """The predictions for the `test` rows of a copy that learned from the `train` rows."""
    past, new = _safe_indexing(X, train), _safe_indexing(X, test)
    if hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.pairwise:
        past, new = _safe_indexing(past, train, axis=1), _safe_indexing(new, train, axis=1)
    own = {name: _picked(value, train, len(y)) for name, value in params.items()}
    return np.ravel(trained(estimator, past, y[train], own).predict(new))


def has_seen(estimator: Any, outputs: Floats, y: Floats) -> bool:
    """Whether a fitted estimator's `outputs` show that it was trained on these very rows."""
    errors, is_new = y - outputs, ~np.isin(outputs, y)
    # Least squares, trees and boosting leave errors whose sum is zero; by chance it is once in 10,000.
    if is_new.any() and abs(errors.sum()) <= 1e-4 * np.sqrt(np.sum(errors**2)):
        return True
    if 2 * len(np.unique(y)) > len(y) and np.mean(np.abs(errors) <= 1e-4 * np.std(y)) > 0.75:
        return True
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    # A forest's first tree knows the mean of the rows that it drew.
    tree = getattr(next(iter(getattr(estimator, "estimators_", ())), None), "tree_", None)
    drawn = None if tree is None else next(iter(getattr(estimator, "estimators_samples_", ())), None)
    if tree is None or drawn is None or np.max(drawn) >= len(y):
        return False
    return bool(abs(y[drawn].mean() - tree.value[0].item()) <= 1e-9 * np.std(y) and len(np.unique(y)) > 20)
