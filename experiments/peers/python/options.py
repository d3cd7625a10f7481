"""Measures the guarantee, the columns' own spread and totals on real data, each against the usual alternative."""

import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import easyuq
import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from shared import interval_scores, publish

DATA = Path(os.environ["EASYUQ_DATA"])
DRAWS = 20


def draws(table: pd.DataFrame, rows: int) -> Iterator[tuple[Any, Any]]:
    """So many rows to calibrate on, and up to 1,000 others."""
    for seed in range(DRAWS):
        order = np.random.default_rng(seed).permutation(len(table))
        yield table.iloc[order[:rows]], table.iloc[order[rows : rows + 1000]]


def guarantee(table: pd.DataFrame) -> Iterator[Any]:
    """For each model: the scores of the blend with a guarantee, and of split conformal prediction."""
    for output in ("trees", "net"):
        options: list[dict[str, Any]] = [{"guarantee": True}, {"method": "cp"}]
        scores = [
            [
                interval_scores(
                    easyuq.fit(past[output], past.outcome, **each).predict(new[output]).interval(0.9), new.outcome
                )
                for each in options
            ]
            for past, new in draws(table, 300)
        ]
        yield np.mean(scores, axis=0)


def spread(table: pd.DataFrame) -> Iterator[Any]:
    """The scores of the blend of three quantiles, and of conformalised quantile regression on the outer two."""
    X, half, scores = (
        pd.get_dummies(table.drop(columns=["trees", "net", "outcome"])).to_numpy(float),
        len(table) // 2,
        [],
    )
    models = (LGBMRegressor(objective="quantile", alpha=level, verbose=-1, n_jobs=1) for level in (0.05, 0.5, 0.95))
    quantiles = np.column_stack([model.fit(X[:half], table.outcome[:half]).predict(X[half:]) for model in models])
    for past, new in draws(pd.DataFrame(np.c_[quantiles, table.outcome[half:]]), 500):
        (*columns, y), (*later, outcomes) = past.to_numpy().T, new.to_numpy().T
        margin = np.sort(np.maximum(columns[0] - y, y - columns[2]))[int(np.ceil(0.9 * (len(y) + 1))) - 1]
        ours = easyuq.fit(np.transpose(columns), y).predict(np.transpose(later)).interval(0.9)
        scores.append([interval_scores(each, outcomes) for each in (ours, np.c_[later[0] - margin, later[2] + margin])])
    yield np.mean(scores, axis=0)


def totals(**options: Any) -> list[object]:
    """The backtested total of a day's 24 prices in 2023, against the sum of independent rows."""
    hours = [pd.read_csv(DATA / f"epex/epex_hour{hour}.csv", header=None).assign(hour=hour) for hour in range(1, 25)]
    table = pd.concat(hours, ignore_index=True)
    day, x, y = pd.to_datetime(table[0].astype(int).astype(str)), table[[2, 3, 4, 5]].mean(axis=1), table[1]
    given: dict[str, Any] = {"by": table.hour, "start": "2023-01-01", "method": "blend", **options}
    own = easyuq.backtest(x, y, day, joint=day, total=True, **given).scores["blend"]
    rows = pd.DataFrame(easyuq.backtest(x, y, day, **given).rows)
    # Independent parts have a nearly normal sum, whose squared width is the sum of theirs.
    parts = rows.assign(y=y[rows.row].to_numpy(), square=(rows["upper_0.9"] - rows["lower_0.9"]) ** 2)
    days = parts.groupby(day[rows.row].to_numpy())[["mean", "y", "square"]].sum()
    return ["", f"{own['coverage']:.1%}", f"{((days.y - days['mean']).abs() <= np.sqrt(days.square) / 2).mean():.1%}"]


def main() -> None:
    """Runs each table in the folder `tables`, and the prices."""
    warnings.simplefilter("ignore")
    tables = [pd.read_csv(path) for path in sorted((DATA / "tables").glob("*.csv"))]
    lines: list[list[object]] = [
        ["Option, and its rival", "Interval score ÷ the rival's", "90% coverage", "The rival's"]
    ]
    for name, trial in [("A guarantee at 300 rows; CP", guarantee), ("Three quantiles at 500 rows; CQR", spread)]:
        scores = np.array([each for table in tables for each in trial(table)])
        ratios = scores[:, 0, 0] / scores[:, 1, 0]
        lines.append(
            [
                name,
                f"{ratios.mean():.3f} ({ratios.max():.3f})",
                *(f"{share:.1%}" for share in scores[..., 1].mean(axis=0)),
            ]
        )
    lines.append(["A day's total, online; independent hours", *totals(online=True)])
    lines.append(["A day's total, refitted weekly to 56 days; independent hours", *totals(window=56, refit=7)])
    caption = (
        f"The first two lines are means over the ten development tables and {DRAWS} draws of rows, with the worst "
        "series in parentheses. CQR is conformalised quantile regression. It and the blend get the same three "
        "quantiles from LightGBM, trained on other rows. The totals are backtests of German day-ahead prices in 2023."
    )
    publish("options", caption, lines)


if __name__ == "__main__":
    main()
