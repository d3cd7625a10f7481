"""Predictive distributions for any scikit-learn regressor."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin
    from sklearn.frozen import FrozenEstimator
    from sklearn.linear_model import LinearRegression
    from sklearn.model_selection import check_cv
    from sklearn.pipeline import Pipeline
    from sklearn.utils import _safe_indexing, get_tags, indexable
    from sklearn.utils.metadata_routing import MetadataRequest, MetadataRouter, MethodMapping, process_routing
    from sklearn.utils.parallel import Parallel, delayed
    from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d
except ImportError as error:
    raise ImportError("easyuq.sklearn needs scikit-learn 1.6 or later: pip install 'easyuq[sklearn]'") from error

from . import _arrays, _training
from ._arrays import Floats
from ._forecasts import Forecasts
from ._model import fit
from ._warning import warn

__all__ = ["EasyUQRegressor", "crps_scorer"]


def _structure(splits: list[Any], rows: Any, groups: Any) -> dict[str, Any]:
    """The cases and the times of the held-out `rows`, as far as the groups and the splits tell them."""
    is_forward = bool(splits) and all(
        np.max(train, initial=0) < np.min(test, initial=len(rows) + len(train)) for train, test in splits
    )
    repeated = rows if len(np.unique(rows)) < len(rows) else None
    return {"cases": repeated if groups is None else np.asarray(groups)[rows], "time": rows if is_forward else None}


class EasyUQRegressor(MetaEstimatorMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Wraps a regressor, and calibrates predictive distributions on predictions for rows it has not seen.

    Args:
        estimator: Any regressor or pipeline. Default: `LinearRegression`.
        cv: A number of folds, any splitter, or pairs of row numbers. The held-out predictions of all
            splits calibrate, and the estimator then learns from all rows. With "prefit" it is already
            fitted, and all rows calibrate; inside a search, wrap it in `FrozenEstimator`.
        method: As in `easyuq.fit`.
        smooth: As in `easyuq.Options`.
        lower: The smallest possible outcome.
        upper: The largest possible outcome.
        use_features: Whether the blend also sees `X`, to move and widen each row's forecast.
        n_jobs: How many splits train at once.

    Attributes:
        estimator_: The fitted regressor.
        model_: The `easyuq.Model` on its predictions.
    """

    use_features = False  # For pickles from before this option.
    __metadata_request__fit = {"sample_weight": True, "groups": True}

    def __init__(
        self,
        estimator: Any = None,
        cv: Any = 5,
        *,
        method: str = "blend",
        smooth: Any = "auto",
        lower: float | None = None,
        upper: float | None = None,
        n_jobs: int | None = None,
        use_features: bool = False,
    ) -> None:
        self.estimator = estimator
        self.cv = cv
        self.method = method
        self.smooth = smooth
        self.lower = lower
        self.upper = upper
        self.n_jobs = n_jobs
        self.use_features = use_features

    def _inner(self) -> Any:
        if self.estimator is not None:
            return self.estimator
        is_routing = get_config()["enable_metadata_routing"]
        return LinearRegression().set_fit_request(sample_weight=True) if is_routing else LinearRegression()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if hasattr(self._inner(), "__sklearn_tags__"):
            inner = get_tags(self._inner())
            tags.input_tags, tags.non_deterministic = inner.input_tags, inner.non_deterministic
            tags.regressor_tags = inner.regressor_tags or tags.regressor_tags
        return tags

    def _is_prefit(self) -> bool:
        return isinstance(self.cv, str) and self.cv == "prefit"

    def get_metadata_routing(self) -> Any:
        """It takes `sample_weight` and `groups` itself, and passes on what the estimator requests."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if self._is_prefit():
            return router
        return router.add(estimator=self._inner(), method_mapping=MethodMapping().add(caller="fit", callee="fit"))

    def _routed(self, own: dict[str, Any], params: dict[str, Any]) -> dict[str, Any]:
        """The arguments of the estimator's `fit`, with those of our `own` that it takes."""
        given = {name: value for name, value in own.items() if value is not None}
        if get_config()["enable_metadata_routing"]:
            return dict(process_routing(self, "fit", **given, **params)["estimator"]["fit"])
        targets = {name: _training.parameter_for(name, self._inner()) for name in given}
        return {**{target: given[name] for name, target in targets.items() if target}, **params}

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, groups: Any = None, **params: Any
    ) -> EasyUQRegressor:
        """Trains and calibrates. The weights serve both, and `params` go to the estimator's `fit`.

        `groups` goes to the splitter and to any search inside, and gives the blend its cases. Splits that only
        ever predict later rows, as those of `TimeSeriesSplit`, tell it that rows are in order of time.
        """
        if y is None:
            raise ValueError("EasyUQRegressor requires y to be passed, but the target y is None")
        outcomes = column_or_1d(check_array(y, ensure_2d=False, dtype=np.float64, input_name="y"), warn=True)
        X, estimator, weights = indexable(X, outcomes)[0], self._inner(), None
        if sample_weight is not None:
            weights = _arrays.column("sample_weight", sample_weight, len(outcomes))
        if groups is not None and len(groups) != len(outcomes):
            raise ValueError(f"groups has {len(groups)} labels, but there are {len(outcomes)} rows")
        numbers, splits = np.arange(len(outcomes)), []
        is_frozen = self._is_prefit() or isinstance(estimator, FrozenEstimator)
        if self._is_prefit():
            if params:
                raise ValueError(f'with cv="prefit" nothing is trained, so {next(iter(params))} has no use')
            rows, outputs = numbers, np.ravel(estimator.predict(X))
        else:
            params = self._routed({"sample_weight": weights, "groups": groups}, params)
            takes_weights = is_frozen or get_config()["enable_metadata_routing"]
            if weights is not None and not (takes_weights or any(name.endswith("weight") for name in params)):
                warn(f"{type(estimator).__name__} takes no sample_weight, so only the calibration is weighted")
            splits = [(numbers[train], numbers[test]) for train, test in check_cv(self.cv).split(X, outcomes, groups)]
            is_deliberate = groups is not None or _structure(splits, numbers, None)["time"] is not None
            if not (is_deliberate or is_frozen) and _training.is_sorted(outcomes, splits):
                warn(
                    "the rows seem sorted by outcome, so each fold is predicted from other outcomes than its own; "
                    "pass cv=KFold(5, shuffle=True), or cv=TimeSeriesSplit() if they are in order of time"
                )
            final = _training.trained(estimator, X, outcomes, params)
            jobs = (delayed(_training.held_out)(estimator, X, outcomes, params, *split) for split in splits)
            outputs = np.concatenate(Parallel(n_jobs=self.n_jobs)(jobs))
            rows, estimator = np.concatenate([test for _, test in splits]), final
        if is_frozen and _training.has_seen(estimator, outputs, outcomes[rows]):
            warn("the estimator seems to have been trained on these rows, so intervals may be far too narrow")
        picked = None if weights is None else weights[rows]
        self.model_ = fit(
            outputs,
            outcomes[rows],
            self.method,
            weights=picked,
            features=_safe_indexing(X, rows) if self.use_features else None,
            smooth=self.smooth,
            lower=self.lower,
            upper=self.upper,
            **_structure(splits, rows, groups),
        )
        self.estimator_ = estimator
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
            if hasattr(estimator, name):
                setattr(self, name, getattr(estimator, name))
        return self

    def predict(self, X: Any) -> Floats:
        """The regressor's own predictions. For calibrated means see `predict_distribution`."""
        check_is_fitted(self)
        return np.ravel(self.estimator_.predict(X))

    def predict_distribution(self, X: Any) -> Forecasts:
        """The predictive distributions, for any query or score."""
        outputs = self.predict(X)
        return self.model_.predict(outputs, features=X if self.use_features else None)

    def predict_interval(self, X: Any, level: ArrayLike = 0.9) -> Floats:
        """The central intervals, in the shape (rows, 2), or (rows, levels, 2) for several levels."""
        return self.predict_distribution(X).interval(level)

    def predict_quantiles(self, X: Any, levels: ArrayLike = (0.05, 0.5, 0.95)) -> Floats:
        """The quantiles, in the shape (rows, levels)."""
        return self.predict_distribution(X).quantile(levels)


def crps_scorer(estimator: Any, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
    """Minus the mean CRPS, for `scoring=`. It takes an `EasyUQRegressor`, or a pipeline or search around one."""
    if hasattr(estimator, "best_estimator_"):
        return crps_scorer(estimator.best_estimator_, X, y, sample_weight)
    if isinstance(estimator, Pipeline):
        return crps_scorer(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X, y, sample_weight)
    if not isinstance(estimator, EasyUQRegressor):
        raise ValueError(f"crps_scorer needs an EasyUQRegressor, not {type(estimator).__name__}")
    scores = estimator.predict_distribution(X).crps(y)
    weights = None if sample_weight is None else _arrays.column("sample_weight", sample_weight, len(scores))
    return -float(np.average(scores, weights=weights))


def _scorer_request() -> Any:
    request = MetadataRequest(owner="crps_scorer")
    request.score.add_request(param="sample_weight", alias=True)
    return request


# What scikit-learn asks a scorer before it passes weights, with metadata routing and without.
vars(crps_scorer).update(get_metadata_routing=_scorer_request, _accept_sample_weight=lambda: True)
