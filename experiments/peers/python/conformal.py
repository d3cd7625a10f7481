"""Times three quantiles of a split conformal predictive system, against crepes."""

from importlib.metadata import version

import easyuq
import numpy as np
from crepes import ConformalPredictiveSystem
from shared import publish, seconds, use_one_core

CASES = 20_000


def line(rows: int) -> list[object]:
    """Microseconds per forecast."""
    rng = np.random.default_rng(0)
    x, new = rng.normal(0, 5, rows), rng.normal(0, 1, CASES)
    y = x + rng.normal(0, 2, rows)
    model, system = easyuq.fit(x, y, "cp", smooth=False), ConformalPredictiveSystem().fit(y - x)
    ours = seconds(lambda: model.predict(new).quantile([0.05, 0.5, 0.95]))
    theirs = seconds(lambda: system.predict(new, higher_percentiles=[5, 50, 95]))
    return [rows, f"{1e6 * ours / CASES:.2f}", f"{1e6 * theirs / CASES:.2f}", f"{theirs / ours:.2f}×"]


if __name__ == "__main__":
    use_one_core()
    caption = f"Three quantiles for each of {CASES} forecasts, from Python on one core; crepes {version('crepes')}."
    head = ["Calibration rows", "easyuq, µs", "crepes, µs", "crepes ÷ easyuq"]
    publish("conformal", caption, [head, *map(line, [100, 1000, 10_000, 100_000, 1_000_000])])
