"""Compares the online blend with three methods for streams, each at its best setting for each stream."""

import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import easyuq
import numpy as np
import pandas as pd
from arch import arch_model
from mapie.regression import TimeSeriesRegressor
from shared import interval_scores, publish, use_one_core
from sklearn.linear_model import LinearRegression

START, WINDOW = 300, 1000
LEVELS = np.arange(1, 100, 2) / 100
ENDS = [2, 47]


def blend(x: Any, y: Any, lead: int, **options: Any) -> Any:
    """Like each method, it gives the quantiles from row `START` on. An outcome is known `lead` rows later."""
    rows = easyuq.backtest(
        x, y, np.arange(len(y)), method="blend", gap=lead - 1, start=START, quantiles=LEVELS, **options
    ).rows
    return np.column_stack([column for name, column in rows.items() if name.startswith("q_")])


def tracker(x: Any, y: Any, lead: int, rate: float) -> Any:
    """Each quantile's offset takes steps along its pinball loss, in units of the recent absolute error."""
    errors, issued = y - x, []
    offsets = np.quantile(errors[: START - lead + 1], LEVELS)
    for row in range(START, len(y)):
        if (known := row - lead) >= START:
            unit = np.abs(errors[known - 99 : known + 1]).mean()
            offsets = offsets + rate * unit * (LEVELS - (errors[known] <= issued[known - START]))
        issued.append(np.sort(offsets))
    return x[START:, None] + issued


def garch(x: Any, y: Any, lead: int, lags: int) -> Any:
    """Autoregression on the last known errors, GARCH(1, 1) on what it leaves, and that model's own past residuals."""
    errors, issued = pd.Series(y - x), []
    inputs = np.column_stack([np.ones(len(y)), *(errors.shift(lead + lag, fill_value=0) for lag in range(lags))])
    for first in range(START, len(y), 100):
        past = slice(max(0, first - lead + 1 - WINDOW), first - lead + 1)
        centre = inputs @ np.linalg.lstsq(inputs[past], errors[past], rcond=None)[0]
        unit = (errors - centre)[past].std()
        left = ((errors - centre) / unit).to_numpy()
        floor, news, memory = (
            arch_model(left[past], mean="Zero", rescale=False).fit(disp="off", show_warning=False).params
        )
        variance = np.ones(len(y) + 1)
        for row in range(past.start, min(first + 100, len(y))):
            variance[row + 1] = floor + news * left[row] ** 2 + memory * variance[row]
        ahead = np.r_[np.ones(lead - 1), variance][: len(y)]
        for _ in range(lead - 1):
            ahead = floor + (news + memory) * ahead
        shape, rows = np.quantile(left[past] / np.sqrt(ahead[past]), LEVELS), slice(first, first + 100)
        issued.append((x + centre)[rows, None] + unit * np.sqrt(ahead[rows, None]) * shape)
    return np.concatenate(issued)


def adaptive(x: Any, y: Any, lead: int, rate: float) -> Any:
    """MAPIE's adaptive conformal inference around the forecast itself. It gives only the 90% interval."""
    X, issued = x[:, None], np.full((len(y) - START, len(LEVELS)), np.nan)
    model = TimeSeriesRegressor(LinearRegression().fit([[0], [1]], [0, 1]), method="aci", cv="prefit")
    model.fit(X[: START - lead + 1], y[: START - lead + 1])
    for row in range(START, len(y)):
        if row > START:
            known = slice(row - lead, row - lead + 1)
            model.adapt_conformal_inference(X[known], y[known], gamma=rate, confidence_level=0.9)
            model.update(X[known], y[known])
        bounds = model.predict(X[row : row + 1], confidence_level=0.9, allow_infinite_bounds=True)[1][0, :, 0]
        # An unbounded interval would make its score infinite, so it is given the largest past error.
        largest = np.abs(y - x)[: row - lead + 1].max()
        issued[row - START, ENDS] = np.clip(bounds, x[row] - largest, x[row] + largest)
    return issued


METHODS: dict[str, list[Callable[[Any, Any, int], Any]]] = {
    "Refitted blend": [partial(blend, window=WINDOW, refit=25)],
    "Online blend": [partial(blend, online=True)],
    "MAPIE, adaptive": [partial(adaptive, rate=rate) for rate in (0.005, 0.02, 0.05)],
    "Quantile tracker": [partial(tracker, rate=rate) for rate in (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)],
    "AR and GARCH": [partial(garch, lags=lags) for lags in (0, 1, 2, 7)],
}


def runs(table: pd.DataFrame, settings: list[Any]) -> Iterator[list[float]]:
    """The interval score, the CRPS, the coverage and the milliseconds for a row, at each setting."""
    x, y = table.forecast.to_numpy(float), table.observed.to_numpy(float)
    for method in settings:
        start, quantiles = time.process_time(), method(x, y, int(table.lead[0]))
        took, errors = time.process_time() - start, y[START:, None] - quantiles
        score, coverage = interval_scores(quantiles[:, ENDS], y[START:])
        yield [score, 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(), coverage, 1e3 * took / len(errors)]


def main() -> None:
    """Runs each table in the folder `streams`."""
    warnings.simplefilter("ignore")
    paths = sorted(Path(os.environ["EASYUQ_DATA"], "streams").glob("*.csv"))
    trials = [[np.array(list(runs(pd.read_csv(path), each))) for each in METHODS.values()] for path in paths]
    # A peer may use one setting for its interval, and another for its CRPS.
    best = np.array([[[*own[:, :2].min(axis=0), *own[own[:, 0].argmin(), 2:]] for own in trial] for trial in trials])
    best[..., :2] /= best[:, :1, :2]

    def cell(score: float, crps: float, coverage: float, _: float) -> str:
        return f"{crps:.3f}, {score:.3f}, {100 * coverage:.1f}%".replace("nan", "–")

    means = np.c_[np.exp(np.log(best[..., :2]).mean(axis=0)), best[..., 2:].mean(axis=0)]
    lines = [
        ["Stream", *METHODS],
        *([path.stem, *(cell(*own) for own in trial)] for path, trial in zip(paths, best, strict=True)),
        ["Mean", *(cell(*own) for own in means)],
        ["Processor time for a row, ms", *(f"{own[3]:.2f}" for own in means)],
    ]
    caption = (
        "CRPS and interval score, each over that of the blend when refitted every 25 rows to the last "
        f"{WINDOW:,}, and 90% coverage, from row {START} on. Means of ratios are geometric. The online blend was "
        "developed on these streams, and has one setting. Each peer has its best setting for each stream and score, "
        "chosen in hindsight. The tracker, and the regression around GARCH, are our own code. "
        f"MAPIE {version('mapie')}, arch {version('arch')}."
    )
    publish("streams", caption, lines)


if __name__ == "__main__":
    use_one_core()
    main()
