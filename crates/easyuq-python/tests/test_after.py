"""A model and its head as one ONNX graph."""

import easyuq
import lightgbm
import numpy as np
import onnx
import onnxmltools
import onnxruntime
import pandas as pd
import pytest
import skl2onnx
from onnx import TensorProto, helper
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_friedman1
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder

pytestmark = pytest.mark.filterwarnings("ignore")
X, Y = (each.astype(np.float32) for each in make_friedman1(1600, noise=1, random_state=0))


def served(model, first, feed, folder):
    """The 90% intervals of the joined graph, which must take just the `feed`, and its metadata."""
    onnx.save(first, folder / "first.onnx")
    model.export(folder / "both.onnx", quantiles=[0.05, 0.95], after=folder / "first.onnx")
    onnx.checker.check_model(onnx.load(folder / "both.onnx"), full_check=True)
    session = onnxruntime.InferenceSession(folder / "both.onnx")
    assert [each.name for each in session.get_inputs()] == list(feed)
    return session.run(["quantiles", "mean"], feed)[0], session.get_modelmeta().custom_metadata_map


def by_hand(names, shape, opset, element=TensorProto.FLOAT):
    """Doubles its input, through a tensor with the second of three names."""
    nodes = [helper.make_node("Relu", names[:1], names[1:2]), helper.make_node("Add", names[1:2] * 2, names[2:])]
    ports = [[helper.make_tensor_value_info(name, element, shape)] for name in names[::2]]
    return helper.make_model(
        helper.make_graph(nodes, "g", *ports), opset_imports=[helper.make_opsetid("", opset)], ir_version=10
    )


@pytest.mark.parametrize("library", ["sklearn", "lightgbm"])
def test_a_matching_input_serves_as_the_features(library, tmp_path):
    if library == "sklearn":
        trained = Ridge().fit(X[:600], Y[:600])
        first = skl2onnx.to_onnx(trained, X[:1])
    else:
        trained = lightgbm.LGBMRegressor(n_estimators=5, verbose=-1).fit(X[:600], Y[:600])
        types = [("X", onnxmltools.convert.common.data_types.FloatTensorType([None, 10]))]
        first = onnxmltools.convert_lightgbm(trained, initial_types=types)
    model = easyuq.fit(trained.predict(X[600:]), Y[600:], features=X[600:])
    exact = model.predict(trained.predict(X[:50]), features=X[:50]).interval(0.9)
    assert model.info()["feature_gain"] > 0
    assert np.abs(served(model, first, {"X": X[:50]}, tmp_path)[0] - exact).mean() < 0.005 * np.diff(exact).mean()


def test_a_pipeline_with_text_keeps_its_inputs_and_its_metadata(tmp_path):
    frame = pd.DataFrame({"size": X[:, 3], "site": np.where(X[:, 0] > 0.5, "a", "b")})
    trained = make_pipeline(make_column_transformer((OrdinalEncoder(), ["site"]), remainder="passthrough"), Ridge())
    first = skl2onnx.to_onnx(trained.fit(frame[:600], Y[:600]), frame[:1])
    helper.set_model_props(first, {"owner": "us", "levels": "theirs"})
    model = easyuq.fit(trained.predict(frame[600:]), Y[600:], features=X[600:])
    feed = {"size": X[:50, 3:4], "site": frame.site.to_numpy(object)[:50, None], "features": X[:50]}
    found, told = served(model, first, feed, tmp_path)
    exact = model.predict(trained.predict(frame[:50]), features=X[:50]).interval(0.9)
    assert np.abs(found - exact).mean() < 0.005 * np.diff(exact).mean()
    assert (told["owner"], told["model/levels"], told["levels"]) == ("us", "theirs", "[0.05,0.95]")


@pytest.mark.parametrize("opset", range(13, 23))
@pytest.mark.parametrize("names", [["output", "mean", "quantiles"], ["features", "easyuq/0", "output"]])
def test_any_operator_set_and_names_that_clash(opset, names, pairs, tmp_path):
    model, shape = easyuq.fit(*pairs), ["n", 1][: 1 + opset % 2]
    feed = {names[0]: np.float32([0.5, 1, 2]).reshape(-1, *shape[1:])}
    exact = model.predict([1, 2, 4]).interval(0.9)
    assert (
        np.abs(served(model, by_hand(names, shape, opset), feed, tmp_path)[0] - exact).max()
        < 0.01 * np.diff(exact).mean()
    )


def test_a_model_that_does_not_fit_is_told_why(pairs, tmp_path):
    model, names = easyuq.fit(*pairs), ["a", "b", "c"]
    for contents, cause in [
        (
            by_hand(names, ["n", 3], 17).SerializeToString(),
            r"\[n\] or \[n, 1\], but the model has 'c' of shape \[n, 3\]",
        ),
        (by_hand(names, ["n"], 17, TensorProto.INT64).SerializeToString(), "'c' without floats"),
        (by_hand(names, ["n"], 23).SerializeToString(), "operator set 23"),
        (by_hand(names, ["n"], 17).SerializeToString()[:-9], "not an ONNX model"),
        (b"x,y\n1,2\n", "not an ONNX model"),
    ]:
        (tmp_path / "first.onnx").write_bytes(contents)
        with pytest.raises(ValueError, match=cause):
            model.export(tmp_path / "both.onnx", after=tmp_path / "first.onnx")
    assert not (tmp_path / "both.onnx").exists()
