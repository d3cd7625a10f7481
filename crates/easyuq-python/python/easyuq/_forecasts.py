"""The predictive distributions of some rows."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats, Missing
from ._queries import Queries, Question
from ._rows import UNKNOWN, Rows
from ._warning import warn

_MOST_ANSWERS = 2**31


class Forecasts(Queries[Floats]):
    """One predictive distribution for each row, from `Model.predict`.

    Results have the shape (rows,), or (rows, k) for k levels, thresholds or samples. They are computed
    when they are asked for, in parallel. It pickles.
    """

    _totals: int | None = None
    """The number of scenarios, if these are their totals."""

    def __init__(self, model: _native.Model, rows: Rows, missing: Missing, index: object = None) -> None:
        self._model, self._rows, self._index = model, copy.deepcopy(rows), index
        self._missing: Missing = missing

    def __copy__(self) -> "Forecasts":
        twin = object.__new__(Forecasts)
        twin.__dict__.update(self.__dict__)
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_model": self._model.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _model=_native.Model.from_bytes(state["_model"]))
        if "_rows" not in state:  # Earlier releases kept these apart.
            self._rows = rows = Rows(state["_forecasts"], UNKNOWN, None, None, "skip")
            rows.keys, rows.codes, rows.features = (
                state["_groups"].keys,
                state["_groups"].codes,
                state.get("_features", []),
            )

    def __len__(self) -> int:
        return len(self._rows.forecasts) if self._totals is None else self._totals

    def __repr__(self) -> str:
        return f"<easyuq.Forecasts for {len(self)} {'rows' if self._totals is None else 'totals'}>"

    def _ask(self, question: Question, observed: object = None) -> Floats:
        if len(self) * question.width > _MOST_ANSWERS:
            raise ValueError(f"{len(self)} rows of {question.width} answers are more than {_MOST_ANSWERS}")
        if observed is not None:
            _arrays.check_labels({"forecast": self._index, "observed": _arrays.index_of(observed)})
            question = replace(question, each=_arrays.column("observed", observed, len(self), self._missing))
        elif question.name == "sample":
            if self._rows.scenarios is None and self._model.further_names()[0][3]:
                warn("the rows are sampled independently; to sample each scenario together, pass joint= to predict")
            question = replace(question, each=np.arange(len(self), dtype=np.float64))
        answers = self._model.ask(self._rows, question, self._totals is not None)
        return answers if question.axis else answers[:, 0]

    def _by_coverage(self, intervals: list[Floats], levels: list[float]) -> Floats:
        return np.stack(intervals, axis=-2)

    def total(self) -> "Forecasts":
        """The distribution of each scenario's sum, in order of first appearance. It is NaN if a row has no forecast.

        It needs `joint` in `fit` and in `predict`. A guarantee for the rows does not extend to it.
        """
        if self._rows.scenarios is None or self._totals is not None:
            raise ValueError("only rows with scenarios have totals; pass joint= to fit and to predict")
        totals, codes = copy.copy(self), self._rows.scenarios.codes
        totals._totals, totals._index = len(np.unique(codes[codes >= 0])), None
        return totals

    def band(self, thresholds: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Conformal EasyUQ: the low and the high CDF at each threshold, and the band's thickness.

        A calibrated CDF is guaranteed to lie between them. It needs method="easyuq" on one forecast,
        without weights, shifted edges or subsamples.
        """
        shared = _arrays.listed("threshold", thresholds)
        answers = self._ask(Question("band", shared, "threshold", 2 * len(shared) + 1))
        shape = (len(self), *np.shape(thresholds))
        return answers[:, 0:-1:2].reshape(shape), answers[:, 1:-1:2].reshape(shape), answers[:, -1]
