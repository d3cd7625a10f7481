"""Fitting, saving and scoring a model."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _features, _native, _times
from ._arrays import Floats, Missing
from ._forecasts import Forecasts
from ._groups import Groups
from ._options import Options, settle
from ._report import Report
from ._rows import UNKNOWN, Rows, is_lead, within_bounds
from ._warning import warn

if TYPE_CHECKING:
    from typing_extensions import Unpack

Unknown = Literal["error", "skip"]


class Model:
    """A fitted method, from `fit` or `load`. It pickles, and holds its training rows."""

    def __init__(self, native: _native.Model) -> None:
        self._native, self._updating = native, threading.Lock()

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

    def _feature_columns(
        self, forecast: object, features: object, rows: int, is_all: bool, warns: bool
    ) -> list[_features.Column]:
        """The given features, or else the model's from the table of forecasts. It warns of unseen values."""
        names = self._native.feature_names()
        if features is None and names and set(names) <= set(_arrays.headings(forecast)):
            features, is_all = forecast, False
        _arrays.check_indexes(forecast=forecast, features=features)
        columns = _features.read(features, rows, None if is_all else names, self._native.feature_names(True))
        for novelty in self._native.novelties(columns) if warns else []:
            warn(novelty)
        return columns

    def _rows(
        self,
        table: object,
        observed: object,
        missing: Missing,
        unknown: Unknown | None,
        **given: Any,
    ) -> Rows:
        """Rows with the model's columns, each `given` or else by name from the table. An update has no `unknown`."""
        (time, issued, cases, joint), order = self._native.further_names()
        weight, is_online = self._native.names()[2], self._native.is_online()
        wanted: dict[str, list[Any]] = {
            "time": [time],
            "issued": [issued],
            "cases": cases,
            "joint": joint,
            "weights": [weight],
        }
        for name, names in wanted.items():
            is_used = is_online if name in ("time", "issued") else name in given
            if given.get(name) is None and is_used and names and set(names) <= set(_arrays.headings(table)):
                given[name] = _arrays.selected(table, names)
        if given.get("joint") is not None and not joint:
            raise ValueError("the model was fitted without joint")
        by, features = given.pop("by"), given.pop("features")
        given["date_order"] = given.get("date_order") or order
        if (
            lead := self._lead(len(np.atleast_1d(np.asarray(table))) if given.get("issued") is not None else 0, given)
        ) is not None:
            by = lead if is_lead(by) or (by is None and self._native.names()[3] == ["lead"]) else by
            is_wanted = is_lead(features) or (features is None and self._native.feature_names() == ["lead"])
            features = {"lead": lead} if is_wanted else features
        forecast, by = self._picked(table, by)
        _arrays.check_indexes(forecast=forecast, observed=observed, by=by)
        rows = Rows(forecast, observed, given.pop("weights", None), None, missing, is_update=unknown is None, **given)
        self._check_width(rows.forecasts.shape[1])
        groups = self._groups(by, len(rows.observed), missing, unknown or "error")
        rows.keys = groups.keys
        rows.codes = groups.codes if rows.scenarios is None else np.where(rows.scenarios.codes < 0, -1, groups.codes)
        is_scored = observed is not UNKNOWN and unknown is not None
        if features is not None and not is_scored and not self._native.feature_names():
            raise ValueError("the model was fitted without features")
        rows.features = self._feature_columns(table, features, len(rows.observed), is_scored, unknown is not None)
        return rows

    def _lead(self, rows: int, given: dict[str, Any]) -> Floats | None:
        """The leads of some rows, if they say when they were issued and the model counts leads."""
        if rows == 0:
            return None
        time, issued = (_times.for_each(given.get(name), rows) for name in ("time", "issued"))
        times, issues = _times.read_with_issues(time, issued, rows, given["date_order"])
        assert times.values is not None and issues is not None
        leads = self._native.leads(times.values.tolist(), issues.tolist(), times.has_dates)
        return None if leads is None else np.array(leads)

    def predict(
        self,
        forecast: ArrayLike,
        *,
        by: object = None,
        features: object = None,
        time: object = None,
        issued: object = None,
        joint: object = None,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> Forecasts:
        """The predictive distributions for new forecasts, which are given as in `fit`.

        A table that has the model's columns by name may have others too, the groups and features among
        them. It warns of features that it has not seen, and if over a tenth of the rows lie outside the fitted range.
        With unknown_group="skip", rows of groups that the model lacks are forecast as NaN, and `score` and `report`
        leave them out.

        An online model forecasts for `time`, which may be one for all rows, or else for its next time. Later updates
        do not change these forecasts. `issued` gives the lead to a model that uses it, and `joint` each row's scenario.
        """
        given = {"by": by, "features": features, "time": time, "issued": issued, "joint": joint}
        rows = self._rows(forecast, UNKNOWN, missing, unknown_group, **given)
        self._native.check(rows)
        outside = self._native.outside(rows.forecasts, rows.keys, rows.codes)
        if 10 * outside > len(rows.forecasts):
            warn(f"{outside} of {len(rows.forecasts)} forecasts lie outside the fitted range")
        return Forecasts(self._native, rows, missing, _arrays.index_of(forecast))

    def update(
        self,
        forecast: ArrayLike,
        observed: ArrayLike,
        *,
        time: object = None,
        issued: object = None,
        weights: ArrayLike | None = None,
        by: object = None,
        cases: object = None,
        features: object = None,
        joint: object = None,
        date_order: str | None = None,
        missing: Missing = "error",
    ) -> dict[str, int]:
        """Teaches an online model more rows, in place. They have the columns that those of `fit` had.

        Rows without an outcome are passed over, and rows that it has seen change nothing. If it raises, the model is
        as it was. It warns if recent misses are beyond chance.

        Returns:
            How many rows were "learned", "late", "revised", "seen" already, or "expired" from before the window.
        """
        self._native.check_online()
        given = {"by": by, "features": features, "time": time, "issued": issued, "joint": joint, "cases": cases}
        rows = self._rows(forecast, observed, missing, None, weights=weights, date_order=date_order, **given)
        if rows.times is None and len(rows.observed):
            raise ValueError("an update needs time, the time that each forecast was for")
        rows.observed = within_bounds(rows.observed, *self._native.bounds())
        with self._updating:
            self._native, text, findings = self._native.updated(rows)
        for finding in findings:
            warn(finding)
        counts: dict[str, int] = json.loads(text)
        return counts

    def _test_rows(
        self, forecast: object, observed: object, missing: Missing, unknown: Unknown, total: bool, **given: Any
    ) -> Rows:
        if not total:
            del given["joint"]
        rows = self._rows(forecast, observed, missing, unknown, **given)
        if total and rows.scenarios is None:
            raise ValueError("total needs joint, the scenario of each row")
        return rows

    def score(
        self,
        forecast: ArrayLike,
        observed: ArrayLike,
        *,
        by: object = None,
        features: object = None,
        time: object = None,
        issued: object = None,
        joint: object = None,
        total: bool = False,
        interval: float = 0.9,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> dict[str, Any]:
        """Mean CRPS, LogS, skill, MAE, coverage and width, overall and under "groups".

        With `features`, which need not be the model's alone, it also gives the "unevenness" of coverage over them in
        points, its "unevenness_error", and any "weak_region". With `total` it scores the sum of each scenario.
        """
        given = {"by": by, "features": features, "time": time, "issued": issued, "joint": joint}
        rows = self._test_rows(forecast, observed, missing, unknown_group, total, **given)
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
        time: object = None,
        issued: object = None,
        joint: object = None,
        total: bool = False,
        interval: float = 0.9,
        missing: Missing = "error",
        unknown_group: Unknown = "error",
    ) -> Report:
        """A page on how well the model is calibrated, from at most 20,000 evenly spaced rows."""
        given = {"by": by, "features": features, "time": time, "issued": issued, "joint": joint}
        rows = self._test_rows(forecast, observed, missing, unknown_group, total, **given)
        return Report(self._native.report(rows, _arrays.real("interval", interval)))

    def info(self) -> dict[str, Any]:
        """The method, columns and kernels; the "blend", "feature_effects", any "guarantee" and "recent" scores."""
        info: dict[str, Any] = json.loads(self._native.info())
        return info

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the `easyuq` program's model file. If that fails, an existing file stays as it was."""
        self._native.save(path)

    def export(
        self,
        path: str | PathLike[str],
        *,
        quantiles: ArrayLike = (),
        cdf: ArrayLike = (),
        after: str | PathLike[str] | None = None,
        mean: bool = True,
    ) -> dict[str, float]:
        """Writes a head without the training rows: ONNX if the name ends in .onnx, or .euqc for `easyuq-runtime`.

        ONNX gives the mean, the `quantiles` (by default at 0.05, 0.5 and 0.95) and the `cdf` at any thresholds. It
        prints the distance from this model, and returns it as shares under "quantiles", "crps" and "coverage".

        `after` names the ONNX model whose output it calibrates. The file then holds both, with that model's inputs.
        mean=False leaves out the mean, which takes most of the time.
        """
        levels, thresholds = _arrays.listed("quantiles", quantiles), _arrays.listed("cdf", cdf)
        told, warnings, shares = self._native.export(path, levels, thresholds, after, bool(mean))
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
    online: bool = False,
    gap: int = 0,
    window: int | None = None,
    joint: object = None,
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
        online: Makes a blend that keeps learning through `Model.update`. It needs `time`.
        gap: So many times before a forecast's own, or before its issue, had no outcomes yet.
        window: An online model refits on so many of the latest times; 1,000 by default.
        joint: A label for each row, or a table of them, such as its day. Rows that agree in it are one scenario, and
            their groups are its parts. They can then be sampled together, and added up with `Forecasts.total`.
        date_order: "dmy", "mdy" or "ymd", for text such as "01/02/23". Default: found from the dates.
        missing: "skip" passes over rows with NaN or None. Masked rows are always passed over.
        **options: See `Options`.

    Raises:
        ValueError: Bad input, with its cause and place.

    Warns:
        EasyUQWarning: The fit should not be trusted as it is.
    """
    settled = settle([method], options, online, window)
    if time is None and (online or gap):
        raise ValueError("online and gap need time, the time that each forecast is for")
    given: dict[str, Any] = {"time": time, "issued": issued, "joint": joint, "gap": gap, "date_order": date_order}
    rows = Rows(forecast, observed, weights, by, missing, cases, features, **given)
    rows.observed = within_bounds(rows.observed, settled["lower"], settled["upper"])
    times = [None if given[name] is None else _arrays.names(given[name], name, 1)[0] for name in ("time", "issued")]
    labels = [each.names if each else [] for each in (rows.cases, rows.scenarios)]
    native, findings = _native.Model.fit(rows, settled, rows.names, (*times, *labels), rows.has_lead)
    for finding in findings:
        warn(finding)
    return Model(native)
