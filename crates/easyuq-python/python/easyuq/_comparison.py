"""Judging models by their single numbers."""

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Missing
from ._rows import Rows
from ._warning import warn


class PotentialCRPS(NamedTuple):
    """The CRPS of basic EasyUQ on its own rows, the same without a forecast, and the skill 1 - pc / pc0."""

    pc: float
    pc0: float
    pcs: float


def potential_crps(forecast: ArrayLike, observed: ArrayLike, *, missing: Missing = "error") -> PotentialCRPS:
    """The potential CRPS of one series, which no increasing map of the forecasts changes."""
    rows = Rows(forecast, observed, None, None, missing)
    if rows.forecasts.shape[1] > 1:
        raise ValueError(f"forecast has {rows.forecasts.shape[1]} columns; `compare` takes several")
    scores = _native.potential_crps(rows.forecasts.T, rows.observed[np.newaxis])[0]
    if np.isnan(scores[0]):
        raise ValueError("there are no complete rows")
    return PotentialCRPS(*scores.tolist())


def compare(
    forecast: ArrayLike,
    observed: ArrayLike,
    *,
    time: object = None,
    date_order: str | None = None,
    by: object = None,
    cases: object = None,
    missing: Missing = "error",
) -> dict[str, Any]:
    """Scores each column of `forecast` on the rows that all share, overall and under "groups".

    Each of "forecasts" has its name, n, mae, pc, pc0, pcs, the blend's cross-validated crps, and under
    "against_best" a paired test of that. The arguments are those of `backtest`.
    """
    rows = Rows(forecast, observed, None, by, missing, cases, time=time, date_order=date_order)
    text, findings = _native.compare(rows, rows.names[0], rows.names[3])
    for finding in findings:
        warn(finding)
    ranks: dict[str, Any] = json.loads(text)
    return ranks
