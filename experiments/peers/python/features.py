"""Compares the blend with features against the strongest peers, on UCI sets that features were not developed on."""

import os
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import easyuq
import numpy as np
import tomllib
from crepes import ConformalPredictiveSystem
from crepes.extras import DifficultyEstimator, binning
from lightgbm import LGBMClassifier, LGBMRegressor
from mapie.conformity_scores import ResidualNormalisedScore
from mapie.regression import ConformalizedQuantileRegressor, SplitConformalRegressor
from ngboost import NGBRegressor
from quantile_forest import RandomForestQuantileRegressor
from shared import ROOT, publish, seconds, use_one_core
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestRegressor
from sklearn.model_selection import cross_val_predict
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

SETS, SPLITS = ["concrete", "kin8nm", "naval", "power", "protein"], 2
MOST_ROWS = [3000, 1000, 2000]
"""To train a model on, to calibrate it on, and to test it on."""
LEVELS = np.r_[0.05, 0.95, np.arange(1, 100, 2) / 100]


def trees(**options: Any) -> Any:
    """LightGBM, with a setting that suits a few thousand rows."""
    return LGBMRegressor(**{"n_estimators": 300, "learning_rate": 0.05, "verbose": -1, "random_state": 0, **options})


def network() -> Any:
    """Two hidden layers, stopped early."""
    inner = MLPRegressor(hidden_layer_sizes=(64, 64), early_stopping=True, learning_rate_init=3e-3, random_state=0)
    return TransformedTargetRegressor(make_pipeline(StandardScaler(), inner), transformer=StandardScaler())


def blend(model: Any, past: Any, new: Any, has_features: bool) -> Any:
    """Ours. Each peer gives the quantiles at `LEVELS`, or at the first two."""
    fit = easyuq.fit(model.predict(past[0]), past[1], features=past[0] if has_features else None)
    return fit.predict(model.predict(new), features=new if has_features else None).quantile(LEVELS)


def crepes(model: Any, train: Any, past: Any, new: Any) -> Any:
    """The difficulty comes from out-of-fold residuals on the training rows, so it costs no calibration row."""
    errors = train[1] - cross_val_predict(model, *train, cv=3)
    difficulty = DifficultyEstimator().fit(train[0], residuals=errors, scaler=True)
    bins, edges = binning(model.predict(past[0]), bins=max(1, len(past[1]) // 300), seed=0)
    system = ConformalPredictiveSystem().fit(past[1] - model.predict(past[0]), difficulty.apply(past[0]), bins)
    outputs = model.predict(new)
    found = system.predict(outputs, difficulty.apply(new), binning(outputs, edges), return_cpds=True)
    return np.array([np.quantile(atoms, LEVELS, method="weibull") for atoms in found])


def mapie(model: Any, train: Any, past: Any, new: Any) -> Any:
    """Errors are normalised by a forest, which learns from the same out-of-fold residuals."""
    errors = np.abs(train[1] - cross_val_predict(model, *train, cv=3))
    forest = RandomForestRegressor(50, min_samples_leaf=10, random_state=0).fit(train[0], errors)
    score = ResidualNormalisedScore(forest, prefit=True)
    return SplitConformalRegressor(model, 0.9, score).conformalize(*past).predict_interval(new)[1][..., 0]


def cqr(train: Any, past: Any, new: Any) -> Any:
    """Its own quantile models learn from the training rows."""
    models = [trees(objective="quantile", alpha=level).fit(*train) for level in (0.05, 0.95, 0.5)]
    regressor = ConformalizedQuantileRegressor(models, 0.9, prefit=True).conformalize(*past)
    return np.sort(regressor.predict_interval(new, symmetric_correction=True)[1][..., 0])


def ngboost(train: Any, past: Any, new: Any) -> Any:
    """The calibration rows stop it early."""
    model = NGBRegressor(n_estimators=600, learning_rate=0.05, verbose=False, random_state=0)
    model.fit(*train, *past, early_stopping_rounds=20)
    return model.pred_dist(new, max_iter=model.best_val_loss_itr + 1).ppf(LEVELS[:, None]).T


def forest(train: Any, past: Any, new: Any) -> Any:
    """It learns from the training and the calibration rows."""
    model = RandomForestQuantileRegressor(min_samples_leaf=3, max_features=0.5, max_samples_leaf=None, random_state=0)
    return model.fit(np.r_[train[0], past[0]], np.r_[train[1], past[1]]).predict(new, quantiles=list(LEVELS))


HEADS: dict[str, Callable[[Any, Any, Any, Any], Any]] = {
    "Blend": lambda model, _, past, new: blend(model, past, new, False),
    "Blend with features": lambda model, _, past, new: blend(model, past, new, True),
    "crepes: difficulty and Mondrian bins": crepes,
    "MAPIE: normalised residuals": mapie,
}
MODELS = {"Conformalised quantile regression": cqr, "NGBoost": ngboost, "Quantile forest": forest}


def scores(quantiles: Any, test: Any) -> list[float]:
    """The CRPS from 50 quantiles, the interval score, the coverage and its unevenness."""
    (lower, upper), excess = quantiles[:, :2].T, quantiles[:, 2:] - test[1][:, None]
    miss = np.maximum(0, np.maximum(lower - test[1], test[1] - upper))
    crps = 2 * np.mean(np.maximum(excess, 0) - LEVELS[2:] * excess) if excess.size else np.nan
    judge = LGBMClassifier(n_estimators=40, num_leaves=8, verbose=-1, random_state=0)
    chance = cross_val_predict(judge, test[0], miss == 0, method="predict_proba")[:, 1]
    uneven = np.mean(np.sign(chance - 0.9) * ((miss == 0) - 0.9))
    return [crps, np.mean(upper - lower + 20 * miss), 100 * np.mean(miss == 0), 100 * uneven]


def trial(entry: dict[str, Any], split: int) -> Any:
    """The scores of each method, beside boosted trees and beside a network."""
    table = np.loadtxt(Path(os.environ["EASYUQ_DATA"], entry["file"]))
    X, y = np.delete(table, entry["target"], axis=1)[:, : entry["features"]], table[:, entry["target"]]
    parts = np.split(np.random.default_rng(split).permutation(len(y)), [len(y) // 2, 3 * len(y) // 4])
    train, past, test = ((X[rows[:most]], y[rows[:most]]) for rows, most in zip(parts, MOST_ROWS, strict=True))
    alone = [scores(method(train, past, test[0]), test) for method in MODELS.values()]
    models = [trees().fit(*train), network().fit(*train)]
    return [[scores(head(model, train, past, test[0]), test) for head in HEADS.values()] + alone for model in models]


def timing() -> str:
    """A fit to 3,000 rows of 30 features, beside two quantile models of LightGBM with its defaults."""
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(3000, 30))
    y = 10 * X[:, 0] + np.sin(6 * X[:, 1]) + X[:, 2] * X[:, 3] + (0.3 + X[:, 4]) * rng.normal(size=3000)
    ours = seconds(lambda: easyuq.fit(10 * X[:, 0], y, features=X), 7)
    models = [LGBMRegressor(objective="quantile", alpha=level, verbose=-1) for level in (0.05, 0.95)]
    theirs = seconds(lambda: [model.fit(X, y) for model in models], 7)
    return f"On 3,000 rows of 30 features the blend takes {ours:.2f} s, and two quantile LightGBMs {theirs:.2f} s."


def main() -> None:
    """Runs every method on the same rows."""
    warnings.simplefilter("ignore")
    entries = {each["name"]: each for each in tomllib.loads((ROOT / "datasets/manifest.toml").read_text())["dataset"]}
    found = np.mean([[trial(entries[name], split) for name in SETS] for split in range(SPLITS)], axis=0)
    ratios = found[..., :2] / found[:, :, :1, :2]
    heads = ["Method", "CRPS, trees", "network", "Interval score, trees", "network", "Coverage", "Unevenness"]
    lines = [[*heads, "Better interval score than the blend with features"]]
    for at, name in enumerate([*HEADS, *MODELS]):
        means = np.exp(np.log(ratios[:, :, at]).mean(axis=0)).T.ravel()
        wins = np.argwhere(found[:, :, at, 1] < found[:, :, 1, 1])
        cells = ["" if np.isnan(ratio) else f"{ratio:.3f}" for ratio in means]
        rest = [f"{found[:, :, at, 2].mean():.1f}%", f"{found[:, :, at, 3].mean():.1f}"]
        lines.append([name, *cells, *rest, "; ".join(f"{SETS[a]}, {['trees', 'network'][b]}" for a, b in wins)])
    versions = ", ".join(f"{name} {version(name)}" for name in ("crepes", "mapie", "ngboost", "quantile-forest"))
    caption = (
        f"Scores ÷ those of the blend without features on boosted trees and on a network, as geometric means over "
        f"{', '.join(SETS)} and {SPLITS} splits. Up to 3,000 rows train, 1,000 calibrate and 2,000 test. The last "
        "three methods bring their own model. Unevenness is in points, judged by LightGBM for all alike. "
        f"One core; {versions}.\n\n{timing()}"
    )
    publish("features", caption, lines)


if __name__ == "__main__":
    use_one_core()
    main()
