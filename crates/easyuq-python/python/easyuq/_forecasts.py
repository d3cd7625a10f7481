"""The predictive distributions of some rows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._arrays import Floats, Missing
from ._features import Column
from ._groups import Groups
from ._queries import Queries, Question

_MOST_ANSWERS = 2**31


class Forecasts(Queries[Floats]):
    """One predictive distribution for each row, from `Model.predict`.

    Results have the shape (rows,), or (rows, k) for k levels, thresholds or samples. They are computed
    when they are asked for, in parallel. It pickles.
    """

    def __init__(
        self,
        model: _native.Model,
        forecasts: Floats,
        groups: Groups,
        missing: Missing,
        index: object = None,
        features: Sequence[Column] = (),
    ) -> None:
        self._model, self._forecasts, self._groups = model, forecasts.copy(), groups
        self._missing: Missing = missing
        self._index, self._features = index, list(features)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_model": self._model.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _model=_native.Model.from_bytes(state["_model"]))

    def __len__(self) -> int:
        return len(self._forecasts)

    def __repr__(self) -> str:
        return f"<easyuq.Forecasts for {len(self)} rows>"

    def _ask(self, question: Question, observed: object = None) -> Floats:
        if len(self) * question.width > _MOST_ANSWERS:
            raise ValueError(f"{len(self)} rows of {question.width} answers are more than {_MOST_ANSWERS}")
        if observed is not None:
            _arrays.check_labels({"forecast": self._index, "observed": _arrays.index_of(observed)})
            question = replace(question, each=_arrays.column("observed", observed, len(self), self._missing))
        elif question.name == "sample":
            question = replace(question, each=np.arange(len(self), dtype=np.float64))
        answers = self._model.ask(self._forecasts, self._groups.keys, self._groups.codes, self._features, question)
        return answers if question.axis else answers[:, 0]

    def _by_coverage(self, intervals: list[Floats], levels: list[float]) -> Floats:
        return np.stack(intervals, axis=-2)

    def band(self, thresholds: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Conformal EasyUQ: the low and the high CDF at each threshold, and the band's thickness.

        A calibrated CDF is guaranteed to lie between them. It needs method="easyuq" on one forecast,
        without weights, shifted edges or subsamples.
        """
        shared = _arrays.listed("threshold", thresholds)
        answers = self._ask(Question("band", shared, "threshold", 2 * len(shared) + 1))
        shape = (len(self), *np.shape(thresholds))
        return answers[:, 0:-1:2].reshape(shape), answers[:, 1:-1:2].reshape(shape), answers[:, -1]
