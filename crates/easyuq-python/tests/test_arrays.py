import io
import json
import multiprocessing
import os
import pickle
import signal
import threading

import easyuq
import numpy as np
import pandas as pd
import polars as pl
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.isotonic import isotonic_regression

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")
DATED = ROOT / "samples/dated.csv"


def test_the_basic_fit_is_isotonic_regression_at_each_threshold(pairs):
    x, y = (values[np.argsort(pairs[0])] for values in pairs)
    forecasts = easyuq.fit(x, y, "easyuq", smooth=False).predict(x)
    for threshold in (-3, 0.5):
        assert_allclose(forecasts.cdf(threshold), isotonic_regression(y <= threshold, increasing=False), atol=1e-12)
    pc0 = np.abs(y[:, None] - y).mean() / 2
    assert_allclose(easyuq.potential_crps(x, y), [pc := forecasts.crps(y).mean(), pc0, 1 - pc / pc0])
    low, high, thickness = forecasts.band([0.5])
    assert (low <= forecasts.cdf([0.5])).all() and (high - low <= thickness[:, None] + 1e-12).all()


@pytest.mark.parametrize("method", ["blend", "easyuq", "cp", "lspm", "gaussian"])
def test_queries_agree_with_each_other(pairs, method):
    forecasts, y = easyuq.fit(*pairs, method).predict([-1, 2]), np.array([0.5, 1.0])
    quantiles, samples = forecasts.quantile([0.1, 0.7]), forecasts.sample(20_000, 1)
    assert_allclose(forecasts.cdf_at(quantiles[:, 1]), 0.7)
    assert_allclose(forecasts.cdf([0, 1]) + forecasts.survival([0, 1]), np.ones((2, 2)))
    assert_allclose(samples.mean(axis=1), forecasts.mean(), atol=0.05)
    energy = np.abs(samples - y[:, None]).mean(axis=1) - np.abs(np.diff(samples)).mean(axis=1) / 2
    assert_allclose(forecasts.crps(y), energy, atol=0.03)
    assert_allclose(forecasts.log_score(y), -np.log(forecasts.density(y).diagonal()))
    assert_allclose(forecasts.quantile_score(y, 0.1), ((y < quantiles[:, 0]) - 0.1) * (quantiles[:, 0] - y))
    assert_allclose(forecasts.brier_score(y, 0.7), (forecasts.cdf(0.7) - [1, 0]) ** 2)
    assert_allclose(forecasts.interval_score(forecasts.mean(), 0.5), np.diff(forecasts.interval(0.5))[:, 0])
    assert_array_equal(forecasts.sample(3, 1), samples[:, :3])
    assert (forecasts.mass(1) == 0).all() and (forecasts.variance() > 0.3).all()


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.float32,
        np.int16,
        lambda values: np.repeat(values, 2)[::2],
        lambda values: values.astype(">f8")[:, None],
        lambda values: np.ma.masked_invalid(np.append(values, np.inf)),
        lambda values: pd.Series(values, dtype="Int64"),
        pl.Series,
    ],
)
def test_every_kind_of_column_gives_the_same_model(pairs, convert):
    x, y = (np.round(10 * values) for values in pairs)
    found = easyuq.fit(convert(x), convert(y)).predict(convert(x)).mean()
    assert_array_equal(found[:300], easyuq.fit(x, y).predict(x).mean())
    assert np.isnan(found[300:]).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"observed": [1, 2, None, 4, 5]}, r"observed\[2\] is nan.*missing="),
        ({"observed": pd.Series([1, 2, None, 4, 5], dtype="Int64")}, r"observed\[2\] is nan"),
        ({"observed": [1, 2, 3]}, r"shape \(3,\), but there are 5 rows"),
        ({"observed": [1, 2, None, 4, 5], "missing": "skip"}, "at least 5"),
        ({"forecast": [1, 2, 3, np.inf, 5]}, r"forecast\[3\] is inf"),
        ({"forecast": [1, 2, None, "4", 5]}, r"forecast\[3\] is '4'"),
        ({"forecast": [1j] * 5}, "real numbers"),
        ({"forecast": [], "observed": []}, "no rows"),
        ({"forecast": pd.Series(range(5)), "observed": pd.Series(range(5))[::-1]}, "different indexes"),
        ({"weights": [1, -1, 1, 1, 1]}, r"weights\[1\] is -1"),
        ({"weights": [1] * 5, "method": "cp"}, "need method easyuq or blend"),
        ({"method": "best"}, "no method 'best'"),
        ({"lower": 2}, r"observed\[0\] is 1"),
        ({"smooth": "yes"}, "smooth is 'yes'"),
        ({"method": "easyuq", "order": "total"}, "componentwise"),
        ({"method": "easyuq", "subsamples": -1}, "subsamples is -1"),
    ],
)
def test_bad_input_names_its_cause_and_place(change, message):
    with pytest.raises(ValueError, match=message):
        easyuq.fit(**{"forecast": [1, 2, 3, 4, 5], "observed": [1, 3, 2, 5, 4], **change})


def test_bad_queries_and_files_are_refused_and_doubts_warn(pairs, tmp_path):
    with pytest.warns(easyuq.EasyUQWarning, match='held only.*method="blend"'):
        model = easyuq.fit(pairs[0][:100], pairs[1][:100], "easyuq", smooth=False)
    with pytest.warns(easyuq.EasyUQWarning, match="outside the fitted range"):
        forecasts = model.predict([50])
    (tmp_path / "other").write_text("x,y")
    for call, message in [
        (lambda: forecasts.quantile(5), "between 0 and 1"),
        (lambda: forecasts.log_score([1]), "smooth=True"),
        (lambda: model.predict([[1, 2]]), "2 column"),
        (lambda: easyuq.load(tmp_path / "other"), "not an EasyUQ file"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(FileNotFoundError):
        easyuq.load(tmp_path / "absent")
    assert model.predict([]).quantile([0.1, 0.9]).shape == (0, 2)


@pytest.mark.parametrize("options", [{}, {"method": "easyuq", "order": "convex", "subsamples": 3}])
def test_models_and_scores_are_the_programs(program, tmp_path, options):
    table, columns = pd.read_csv(DATED), ["physics", "learned"]
    model = easyuq.fit(table[columns], table.observed, by=table.station, lower=0, **options)
    model.save(tmp_path / "ours")
    flags = [f"--{name}={value}" for name, value in {"method": "blend", **options}.items()]
    shared = [DATED, "--forecast=physics", "--forecast=learned", "--observed=observed", "--by=station"]
    program("fit", *shared, "--lower=0", *flags, "-o", "theirs")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    expected = pd.read_csv(io.StringIO(program("predict", "ours", DATED)))["q_0.95"]
    for same in (easyuq.load(tmp_path / "theirs"), pickle.loads(pickle.dumps(model))):
        assert_allclose(same.predict(table[table.columns[::-1]][:50]).quantile(0.95), expected[:50], 1e-14)
    assert model.info() == json.loads(program("info", "ours", "--format=json"))
    assert model.score(table[:40], table.observed[:40])["groups"][1]["n"] == 20
    assert "&lt;svg" in model.report(table[:40], table.observed[:40])._repr_html_()
    with pytest.raises(ValueError, match=r"by\[0\]: the model has no group 'hill'"):
        model.predict([[1, 2]], by=["hill"])


def test_backtests_and_comparisons_are_the_programs(program):
    table = pd.read_csv(DATED, parse_dates=["date"]).sample(frac=1, random_state=0)
    shared = [
        DATED,
        "--forecast=physics",
        "--observed=observed",
        "--by=station",
        "--time=date",
        "--format=json",
    ]
    expected = json.loads(program("backtest", *shared, "--window=30", "--gap=1", "--from=2025-12-01", "--adapt"))
    found = easyuq.backtest(
        table.physics,
        table.observed,
        table.date,
        by=table.station,
        window=30,
        gap=1,
        start="2025-12-01",
        adapt=0.01,
    )
    assert list(found.scores.values()) == expected["methods"] and found.groups == expected["groups"]
    rows = pd.DataFrame(found.rows).query("method == 'cp'")
    covered = table.observed.iloc[rows.row].between(rows["lower_0.9"].to_numpy(), rows["upper_0.9"].to_numpy())
    assert covered.mean() == found.scores["cp"]["coverage"] and "2025-12-" in found.report().html
    ranks = easyuq.compare(table[["physics"]], table.observed, time=table.date, by=table.station)
    assert ranks["forecasts"] == json.loads(program("compare", *shared))["forecasts"]


def test_ctrl_c_interrupts_a_call_that_would_take_hours():
    # A shell's background job inherits an ignored SIGINT, and Python then installs no handler.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    x = np.random.default_rng(0).normal(size=300_000)
    # The timer's thread can only run if the call has released the GIL.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        easyuq.backtest(x, x + np.sin(1e6 * x), method="blend")
    assert easyuq.potential_crps([1, 2], [1, 2]).pc == 0


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_process_can_fit(pairs):
    expected = easyuq.potential_crps(*pairs)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(easyuq.potential_crps, pairs).get(60) == expected
