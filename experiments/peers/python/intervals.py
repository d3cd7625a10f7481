"""Compares 90% intervals with those of crepes and MAPIE, on the same fitted models and UCI splits."""

import os
import time
import warnings
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import easyuq
import numpy as np
import tomllib
from crepes import WrapRegressor
from crepes.extras import DifficultyEstimator
from easyuq.sklearn import EasyUQRegressor
from mapie.regression import SplitConformalRegressor
from shared import ROOT, interval_scores, publish, use_one_core
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

SPLITS = 5
MODELS = {"ridge": make_pipeline(StandardScaler(), Ridge()), "boosting": HistGradientBoostingRegressor(random_state=0)}


def normalised(model: Any, train: Any, past: Any, new: Any) -> Any:
    """crepes with a difficulty from the outcomes of the 25 nearest training rows. It alone sees the features."""
    wrapped = WrapRegressor(model)
    wrapped.calibrate(*past, de=DifficultyEstimator().fit(train[0], y=train[1], scaler=True))
    return wrapped.predict_int(new, confidence=0.9)


def standard(model: Any, train: Any, past: Any, new: Any) -> Any:
    """crepes' standard conformal regressor."""
    wrapped = WrapRegressor(model)
    wrapped.calibrate(*past)
    return wrapped.predict_int(new, confidence=0.9)


PEERS: dict[str, Callable[[Any, Any, Any, Any], Any]] = {
    "easyuq": lambda model, _, past, new: EasyUQRegressor(model, "prefit").fit(*past).predict_interval(new),
    "crepes": standard,
    "easyuq, guaranteed": lambda model, _, past, new: (
        easyuq.fit(model.predict(past[0]), past[1], guarantee=True).predict(model.predict(new)).interval(0.9)
    ),
    "crepes, normalised": normalised,
    "MAPIE": lambda model, _, past, new: (
        SplitConformalRegressor(model, 0.9).conformalize(*past).predict_interval(new)[1][..., 0]
    ),
}


def trial(entry: dict[str, Any], model: Any) -> Any:
    """Each peer's mean interval score, coverage and seconds."""
    if "shipped" in entry:
        table = np.loadtxt(ROOT / "datasets" / entry["shipped"], delimiter=",", skiprows=1)
    else:
        table = np.loadtxt(Path(os.environ["EASYUQ_DATA"], entry["file"]))
    X, y = np.delete(table, entry["target"], axis=1)[:, : entry["features"]], table[:, entry["target"]]
    results = []
    for order in np.loadtxt(ROOT / f"splits/{entry['name']}.txt", int, max_rows=SPLITS):
        fitting = round(0.9 * len(order))
        train, past, test = ((X[rows], y[rows]) for rows in np.split(order, [fitting * 4 // 5, fitting]))
        model.fit(*train)
        for peer in PEERS.values():
            start = time.process_time()
            intervals, took = peer(model, train, past, test[0]), time.process_time() - start
            results.append([*interval_scores(intervals, test[1]), took])
    return np.reshape(results, (SPLITS, len(PEERS), 3)).mean(axis=0)


def main() -> None:
    """Runs every data set but Year."""
    warnings.simplefilter("ignore", easyuq.EasyUQWarning)
    entries = tomllib.loads((ROOT / "datasets/manifest.toml").read_text())["dataset"]
    lines, trials = [["Data and model", *PEERS]], []
    for entry in (entry for entry in entries if entry["name"] != "year"):
        for name, model in MODELS.items():
            trials.append(trial(entry, model))
            cells = (f"{score:.4g}, {100 * coverage:.0f}%" for score, coverage, _ in trials[-1])
            is_best = trials[-1][:, 0] == trials[-1][:, 0].min()
            lines.append(
                [
                    f"{entry['name']}, {name}",
                    *(f"**{cell}**" if best else cell for cell, best in zip(cells, is_best, strict=True)),
                ]
            )
    scores, coverages, times = np.transpose(trials, (2, 0, 1))
    lines.append(
        [
            "Score ÷ crepes', geometric mean",
            *(f"{ratio:.3f}" for ratio in np.exp(np.log(scores / scores[:, 1:2]).mean(axis=0))),
        ]
    )
    lines.append(["Mean coverage", *(f"{100 * share:.1f}%" for share in coverages.mean(axis=0))])
    lines.append(
        ["Calibrating and predicting, mean processor ms", *(f"{1e3 * took:.0f}" for took in times.mean(axis=0))]
    )
    caption = (
        f"Interval score (lower is better) and coverage of 90% intervals, over the first {SPLITS} standard splits. "
        "A model learns from four fifths of the fitting rows, and the rest calibrate. "
        f"One core; crepes {version('crepes')}, MAPIE {version('mapie')}."
    )
    publish("intervals", caption, lines)


if __name__ == "__main__":
    use_one_core()
    main()
