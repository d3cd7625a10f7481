"""Calibrated predictive distributions from single-number forecasts.

>>> import easyuq
>>> model = easyuq.fit([-2, -1, 0, 1, 2, 3], [-2.4, -0.7, 0.3, 0.8, 2.5, 2.9])
>>> model.predict([0.5, 1.5]).interval(0.9).shape
(2, 2)

`easyuq.sklearn` wraps scikit-learn's regressors, and `easyuq.xarray` fits grids. Each needs its extra.
"""

from importlib import import_module
from types import ModuleType

from ._backtest import Backtest, backtest
from ._comparison import PotentialCRPS, compare, potential_crps
from ._forecasts import Forecasts
from ._model import Model, fit, load
from ._native import VERSION as __version__
from ._options import Options
from ._report import Report
from ._times import lead
from ._warning import EasyUQWarning

__all__ = [
    "Backtest",
    "EasyUQWarning",
    "Forecasts",
    "Model",
    "Options",
    "PotentialCRPS",
    "Report",
    "__version__",
    "backtest",
    "compare",
    "fit",
    "lead",
    "load",
    "potential_crps",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("sklearn", "xarray"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
