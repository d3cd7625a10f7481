"""Pickles and fields that earlier releases stored, against what those releases forecast with them."""

import json
import pickle
from pathlib import Path

import easyuq
import easyuq.xarray
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

FOLDER = Path(__file__).parent / "released"
OUTPUTS, LEVELS = np.array([-8, 0, 1.5, 4.2, 7, 10, 25]), [0.01, 0.3, 0.5, 0.95]

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")


def answers(name):
    path = FOLDER / name
    if name.startswith("field"):
        field = easyuq.xarray.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
        grid = xr.DataArray(np.tile(OUTPUTS, (3, 1)), {"site": ["a", "b", "c"]}, ["site", "time"])
        return field.predict(grid).quantile(LEVELS).transpose("site", "time", ...).values.ravel()
    model = pickle.loads(pickle.dumps(pickle.loads(path.read_bytes())))
    outputs = np.stack([OUTPUTS, 0.9 * OUTPUTS], axis=1) if name.startswith("pool") else OUTPUTS
    groups = [[site] * len(OUTPUTS) for site in ("a", "b", "c", "tiny")] if name.startswith("groups") else [None]
    features = {"z": np.linspace(0, 1, 7), "site": list("abcabcd")} if name.startswith("features") else None
    forecasts = [model.predict(outputs, by=by, features=features) for by in groups]
    return np.ravel([np.column_stack([each.quantile(LEVELS), each.crps(OUTPUTS + 1)]) for each in forecasts])


@pytest.mark.parametrize("recorded", sorted(FOLDER.glob("answers-*.json")), ids=lambda path: path.stem)
def test_stored_blends_keep_their_forecasts(recorded):
    for name, expected in json.loads(recorded.read_text()).items():
        assert_allclose(answers(name), expected, rtol=1e-9, atol=1e-9, err_msg=name)
