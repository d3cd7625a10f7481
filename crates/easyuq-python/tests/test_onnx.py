"""Exported heads under the ONNX checker and ONNX Runtime."""

import json

import easyuq
import numpy as np
import onnx
import onnxruntime
import pytest
from test_features import table

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
LEVELS, THRESHOLDS = [0.05, 0.5, 0.95], [0, 7]
KINDS = {"continuous": lambda y: y, "counts": lambda y: y.clip(0).round(), "rain": lambda y: (y - 4).clip(0)}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("is_grouped", [False, True])
@pytest.mark.parametrize("method", ["easyuq", "blend", "features"])
def test_onnx_runtime_gives_the_models_forecasts(kind, is_grouped, method, tmp_path):
    past, new = (table(rows, seed).assign(g=np.arange(rows) % 2) for rows, seed in [(1200, 0), (500, 1)])
    new = new.assign(x=new.x.astype(np.float32))

    def arguments(rows):
        return {"by": rows.g if is_grouped else None, "features": rows[["z", "site"]] if method == "features" else None}

    outcomes = KINDS[kind](past.y) + (kind == "counts") * past.g
    model = easyuq.fit(past.x, outcomes, method.replace("features", "blend"), upper=20, **arguments(past))
    distance = model.export(tmp_path / "head.onnx", quantiles=LEVELS, cdf=THRESHOLDS)
    proto = onnx.load(tmp_path / "head.onnx")
    onnx.checker.check_model(proto, full_check=True)
    assert {node.domain for node in proto.graph.node} == {""}
    told = {entry.key: json.loads(entry.value) for entry in proto.metadata_props}
    assert (told["levels"], told["thresholds"], told["groups"]) == (LEVELS, THRESHOLDS, ["0", "1"] * is_grouped)

    feed = {"output": new.x.to_numpy(copy=True)}
    if is_grouped:
        feed["group"] = new.g.to_numpy(np.int64, copy=True)
    if method == "features":
        feed["features"] = np.c_[new.z, new.site.map(told["categories"]["site"].index)].astype(np.float32)
    session, exact = onnxruntime.InferenceSession(tmp_path / "head.onnx"), model.predict(new.x, **arguments(new))
    quantiles, mean, cdf = session.run(["quantiles", "mean", "cdf"], feed)
    width = np.diff(exact.interval(0.9)).mean()
    assert max(np.abs(quantiles - exact.quantile(LEVELS)).mean(), np.abs(mean - exact.mean()).mean()) < 0.005 * width
    assert np.abs(cdf - exact.cdf(THRESHOLDS)).mean() < 0.005 and distance["crps"] < 0.002
    assert kind != "counts" or (quantiles == quantiles.round()).all()

    for rows in (0, 1):
        assert np.array_equal(
            session.run(["quantiles"], {key: all[:rows] for key, all in feed.items()})[0], quantiles[:rows]
        )
    feed["output"][:2] = [np.nan, np.inf]
    if is_grouped:
        feed["group"][2:4] = [-1, 2**40]
    spoilt = 2 + 2 * is_grouped
    for found, before in zip(session.run(["quantiles", "mean", "cdf"], feed), [quantiles, mean, cdf], strict=True):
        assert np.isnan(found[:spoilt]).all() and np.array_equal(found[spoilt:], before[spoilt:])


def test_what_cannot_be_exported_is_named(pairs, tmp_path):
    x, y = pairs
    for model, name, cause in [
        (easyuq.fit(x, y, "cp"), "head.onnx", "the method cp"),
        (easyuq.fit(np.c_[x, x**3], y, "easyuq"), "head.onnx", "a pool of several forecasts"),
        (easyuq.fit(x, y), "head.json", "must end in .onnx"),
    ]:
        with pytest.raises(ValueError, match=cause):
            model.export(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("guarantee", [False, True])
def test_several_columns_are_one_input(guarantee, tmp_path):
    past, new = (
        table(rows, seed).fillna({"z": 0.5}).assign(g=np.arange(rows) % 2) for rows, seed in [(1200, 0), (200, 1)]
    )
    columns = [np.c_[rows.x - 3 * rows.z, rows.x, rows.x + 3 * rows.z].astype(np.float32) for rows in (past, new)]
    model = easyuq.fit(columns[0], past.y, by=past.g, guarantee=guarantee)
    model.export(tmp_path / "head.onnx", quantiles=[0.001, 0.05, 0.95], cdf=THRESHOLDS, mean=False)
    onnx.checker.check_model(onnx.load(tmp_path / "head.onnx"), full_check=True)
    session, exact = onnxruntime.InferenceSession(tmp_path / "head.onnx"), model.predict(columns[1], by=new.g)
    quantiles, cdf = session.run(None, {"output": columns[1], "group": new.g.to_numpy(np.int64)})
    outwards = (quantiles[:, 1:] - exact.interval(0.9)) * [-1, 1]
    assert np.abs(outwards).mean() < 0.005 * np.diff(exact.interval(0.9)).mean()
    assert np.abs(cdf - exact.cdf(THRESHOLDS)).mean() < 0.005
    assert not guarantee or ((outwards >= 0).all() and (quantiles[:, 0] == -np.inf).all())


def test_features_that_did_not_help_may_be_given_or_left_out(pairs, tmp_path):
    model = easyuq.fit(*pairs, features=np.ones((len(pairs[0]), 2)))
    model.export(tmp_path / "head.onnx")
    session, feed = onnxruntime.InferenceSession(tmp_path / "head.onnx"), {"output": np.float32([1, 2, 3])}
    given = session.run(["quantiles"], {**feed, "features": np.zeros((3, 2), np.float32)})
    assert np.array_equal(given, session.run(["quantiles"], feed))
