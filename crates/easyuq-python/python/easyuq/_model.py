"""Fitting, saving and scoring a model."""

from __future__ import annotations

import json
from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from . import _arrays, _features, _native, _times
from ._arrays import Missing
from ._forecasts import Forecasts
from ._groups import Groups
from ._options import Options, settle
from ._report import Report
from ._rows import Rows, within_bounds
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

Unknown = Literal["error", "skip"]


class Model:
    """A fitted method, from `fit` or `load`. It pickles, and holds its training rows."""

    def __init__(self, native: _native.Model) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"<easyuq.Model {self._native.describe()}>"

    def __reduce__(self) -> tuple[Callable[[bytes], Model], tuple[bytes]]:
        return _from_bytes, (self._native.to_bytes(),)

    def _picked(self, forecast: Any, by: Any) -> tuple[Any, Any]:
        """The forecasts and the groups, each by name if it is a table with the model's columns."""
        names, _, _, group_names = self._native.names()

        def has(table: object, wanted: list[str]) -> bool:
            return bool(wanted) and set(wanted) <= set(_arrays.headings(table))

        if by is None and has(forecast, group_names):
            by = forecast
        if (by is None) == bool(group_names):
            raise ValueError(
                f"the model was fitted by {group_names}; pass by=" if by is None else "the model has no groups"
            )
        if has(forecast, names):
            forecast = _arrays.selected(forecast, names)
        elif len(names) > 1 and set(names) & set(_arrays.headings(forecast)):
            raise ValueError(f"forecast has the columns {_arrays.headings(forecast)}, but the model needs {names}")
        return forecast, _arrays.selected(by, group_names) if has(by, group_names) else by

    def _check_width(self, columns: int) -> None:
        if columns != (needed := len(self._native.names()[0])):
            raise ValueError(f"forecast has {columns} column(s), but the model was fitted on {needed}")

    def _groups(self, by: object, rows: int, missing: Missing, unknown: Unknown) -> Groups:
        if unknown not in ("error", "skip"):
            raise ValueError(f'unknown_group is {unknown!r}, but must be "error" or "skip"')
        groups = Groups.of(by, rows, missing, is_former=self._native.has_former_names())
        return groups.only(self._native.has_groups(groups.keys)) if unknown == "skip" else groups

    def _feature_columns(self, forecast: object, features: object, rows: int, is_all: bool) -> list[_features.Column]:
        """The given features, or else the model's from the table of forecasts. It warns of unseen values."""
        names = self._native.feature_names()
        if features is None and names and set(names) <= set(_arrays.headings(forecast)):
            features, is_all = forecast, False
        _arrays.check_indexes(forecast=forecast, features=features)
        columns = _features.read(features, rows, None if is_all else names, self._native.feature_names(True))
        for novelty in self._native.novelties(columns):
            warn(novelty)
        return columns

    def _test_rows(
        self, table: ArrayLike, observed: ArrayLike, by: object, features: object, missing: Missing, unknown: Unknown
    ) -> Rows:
        forecast, by = self._picked(table, by)
        _arrays.check_indexes(forecast=forecast, observed=observed, by=by)
        rows = Rows(forecast, observed, None, None, missing)
        self._check_width(rows.forecasts.shape[1])
        groups = self._groups(by, len(rows.observed), missing, unknown)
        rows.keys, rows.codes = groups.keys, groups.codes
        rows.features = self._feature_columns(table, features, len(rows.observed), True)
        return rows

    def predict(
        self,
        forecast: ArrayLike,
        *,
        by: object = None,
        features: object = None,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> Forecasts:
        """The predictive distributions for new forecasts, which are given as in `fit`.

        A table that has the model's columns by name may have others too, the groups and features among
        them. It warns of features that it has not seen, and if over a tenth of the rows lie outside the fitted range.
        With unknown_group="skip", rows of groups that
        the model lacks are forecast as NaN, and `score` and `report` leave them out.
        """
        table, (forecast, by) = forecast, self._picked(forecast, by)
        _arrays.check_indexes(forecast=forecast, by=by)
        forecasts = _arrays.matrix("forecast", forecast, missing)
        self._check_width(forecasts.shape[1])
        groups = self._groups(by, len(forecasts), missing, unknown_group)
        outside = self._native.outside(forecasts, groups.keys, groups.codes)
        if 10 * outside > len(forecasts):
            warn(f"{outside} of {len(forecasts)} forecasts lie outside the fitted range")
        if features is not None and not self._native.feature_names():
            raise ValueError("the model was fitted without features")
        columns = self._feature_columns(table, features, len(forecasts), False)
        return Forecasts(self._native, forecasts, groups, missing, _arrays.index_of(forecast), columns)

    def score(
        self,
        forecast: ArrayLike,
        observed: ArrayLike,
        *,
        by: object = None,
        features: object = None,
        interval: float = 0.9,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> dict[str, Any]:
        """Mean CRPS, LogS, skill, MAE, coverage and width, overall and under "groups".

        With `features`, which need not be the model's alone, it also gives the "unevenness" of coverage over them in
        points, its "unevenness_error", and any "weak_region".
        """
        rows = self._test_rows(forecast, observed, by, features, missing, unknown_group)
        scores: dict[str, Any] = json.loads(self._native.score(rows, _arrays.real("interval", interval)))
        if scores["training_rows"]:
            warn(f"{scores['training_rows']} rows are training rows, whose scores flatter the model")
        return scores

    def report(
        self,
        forecast: ArrayLike,
        observed: ArrayLike,
        *,
        by: object = None,
        features: object = None,
        interval: float = 0.9,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> Report:
        """A page on how well the model is calibrated, from at most 20,000 evenly spaced rows."""
        rows = self._test_rows(forecast, observed, by, features, missing, unknown_group)
        return Report(self._native.report(rows, _arrays.real("interval", interval)))

    def info(self) -> dict[str, Any]:
        """The method, columns and kernels; under "blend" its weights and scores, and "feature_effects"."""
        info: dict[str, Any] = json.loads(self._native.info())
        return info

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the `easyuq` program's model file. If that fails, an existing file stays as it was."""
        self._native.save(path)

    def export(self, path: str | PathLike[str], *, quantiles: ArrayLike = (), cdf: ArrayLike = ()) -> dict[str, float]:
        """Writes a head without the training rows: ONNX if the name ends in .onnx, or .euqc for `easyuq-runtime`.

        ONNX gives the mean, the `quantiles` (by default at 0.05, 0.5 and 0.95) and the `cdf` at any thresholds. It
        prints the distance from this model, and returns it as shares under "quantiles", "crps" and "coverage".
        """
        levels, thresholds = _arrays.listed("quantiles", quantiles), _arrays.listed("cdf", cdf)
        told, warnings, shares = self._native.export(path, levels, thresholds)
        print(told)
        for warning in warnings:
            warn(warning)
        return dict(zip(("quantiles", "crps", "coverage"), shares, strict=True))


def _from_bytes(contents: bytes) -> Model:
    """Pickles name this function, so it must stay where it is."""
    return Model(_native.Model.from_bytes(contents))


def load(path: str | PathLike[str]) -> Model:
    """Reads a model that `Model.save` or the `easyuq` program wrote."""
    return Model(_native.Model.load(path))


def fit(
    forecast: ArrayLike,
    observed: ArrayLike,
    method: str = "blend",
    *,
    weights: ArrayLike | None = None,
    by: object = None,
    cases: object = None,
    time: object = None,
    issued: object = None,
    features: object = None,
    date_order: str | None = None,
    missing: Missing = "error",
    **options: Unpack[Options],
) -> Model:
    """Learns from past forecasts and outcomes that the forecasting model was not trained on.

    Args:
        forecast: One number for each row, or a column for each of several forecasts.
        observed: The outcomes.
        method: "blend", which is calibrated in small samples; the paper's "easyuq"; "cp", "lspm" or
            "gaussian".
        weights: One for each row, none negative. For "blend" and "easyuq".
        by: A label for each row, or a table of them. Each group gets a fit of its own. "lead" stands for
            `lead(time, issued)`, also in `features`.
        cases: A label for each row, or a table of them, such as its patient. The blend keeps the rows of a
            case in one fold, and counts them for less the more alike their errors are.
        time: Numbers, dates, periods, durations, or text as the program reads it. The blend's folds are then
            blocks of time.
        issued: When each forecast was issued. The blend then allows for errors that overlap in time.
        features: A table, a 2-D array or a dictionary of columns, from which the blend learns to move and widen each
            row's forecast. Text and categorical columns are categories. NaN and None are missing values, and allowed.
        date_order: "dmy", "mdy" or "ymd", for text such as "01/02/23". Default: found from the dates.
        missing: "skip" passes over rows with NaN or None. Masked rows are always passed over.
        **options: See `Options`.

    Raises:
        ValueError: Bad input, with its cause and place.

    Warns:
        EasyUQWarning: The fit should not be trusted as it is.
    """
    settled, times = settle([method], options), {"time": time, "issued": issued}
    rows = Rows(forecast, observed, weights, by, missing, cases, features, date_order=date_order, **times)
    rows.observed = within_bounds(rows.observed, settled["lower"], settled["upper"])
    lead = (_arrays.names(time, "time", 1)[0], _arrays.names(issued, "issued", 1)[0]) if rows.has_lead else None
    native, findings = _native.Model.fit(rows, settled, rows.names, lead)
    for finding in findings:
        warn(finding)
    return Model(native)
