"""Online models, the guarantee and totals."""

import pickle

import easyuq
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytestmark = pytest.mark.filterwarnings("ignore::easyuq.EasyUQWarning")


def days(count, seed=0):
    """Four hours of each day, whose errors are nearly the same."""
    rng = np.random.default_rng(seed)
    x, dates = rng.uniform(0, 10, 4 * count), pd.date_range("2024-01-01", periods=count)
    y = x + rng.normal(size=count).repeat(4) + 0.1 * rng.normal(size=4 * count)
    return pd.DataFrame(
        {"day": dates.repeat(4), "hour": np.tile(range(4), count), "x": x, "y": y, "z": rng.random(4 * count)}
    )


def test_the_loop_is_the_backtest_and_one_fit():
    table = days(60)

    def fit(rows):
        return easyuq.fit(rows.x, rows.y, time=rows.day, by=rows.hour, features=rows[["z"]], online=True)

    model, issued = fit(table[:200]), []
    for day, rows in table[200:].groupby("day"):
        issued.append(model.predict(rows.x, by=rows.hour, features=rows[["z"]], time=day))
        assert model.update(rows, rows.y)["learned"] == 4
        model = pickle.loads(pickle.dumps(model))
    replay = easyuq.backtest(
        table.x, table.y, table.day, by=table.hour, features=table[["z"]], online=True, start=table.day[200]
    )
    assert_array_equal(np.concatenate([each.interval(0.9)[:, 1] for each in issued]), replay.rows["upper_0.9"])
    before = pickle.dumps(model)
    assert before == pickle.dumps(fit(table))
    assert model.update(table[-8:], [*table.y[-8:-1], np.nan])["seen"] == 7
    assert model.update(table[:0], [])["learned"] == 0
    with pytest.raises(ValueError, match="the times are numbers"):
        model.update(table[:1], [1.0], time=[3])
    assert pickle.dumps(model) == before and model.info()["recent"]["n"] == 4 * 55


def test_a_lead_is_made_again():
    issued = pd.date_range("2020-01-31", periods=40, freq="ME").repeat(2)
    time = pd.DatetimeIndex([each + pd.offsets.MonthEnd(1 + at % 2) for at, each in enumerate(issued)])
    x, y = days(20)[["x", "y"]].to_numpy().T
    model = easyuq.fit(x[:70], y[:70], time=time[:70], issued=issued[:70], by="lead", online=True)
    assert model.update(x[70:], y[70:], time=time[70:], issued=issued[70:])["learned"] == 10
    assert_array_equal(
        *(model.predict(x[-2:], time=time[-2:], **how).mean() for how in ({"issued": issued[-2:]}, {"by": [1, 2]}))
    )


def test_what_is_not_online_says_how_to_make_it(pairs):
    with pytest.raises(ValueError, match="online=True"):
        easyuq.fit(*pairs).update([1], [1], time=[1])
    for options in ({"online": True}, {"window": 9}, {"gap": 1}, {"guarantee": True, "time": np.arange(len(pairs[0]))}):
        with pytest.raises(ValueError, match="need"):
            easyuq.fit(*pairs, **options)


def test_a_guarantee_states_its_highest_level():
    table = days(25)
    model = easyuq.fit(table.x, table.y, guarantee=True, lower=-50)
    assert model.info()["guarantee"]["highest_level"] == 0.95
    within, beyond = model.predict([5]).interval([0.95, 0.96])[0]
    assert -50 < within[0] < within[1] < np.inf and beyond.tolist() == [-50, np.inf]


def test_samples_and_totals_follow_the_scenarios():
    past, new = days(200), days(300, 1)[::-1]
    model = easyuq.fit(past.x, past.y, by=past.hour, joint=past.day)
    forecasts = model.predict(new.x, by=new.hour, joint=new.day)
    totals, sums = pickle.loads(pickle.dumps(forecasts.total())), new.groupby("day", sort=False).y.sum().to_numpy()
    lower, upper = totals.interval(0.9).T
    # The standard error is 2.7 points, from 200 past days and 300 new ones.
    assert abs((coverage := np.mean((lower <= sums) & (sums <= upper))) - 0.9) < 0.08
    scores = model.score(new, new.y, total=True)
    assert_allclose([scores["coverage"], scores["crps"]], [coverage, totals.crps(sums).mean()])
    draws = model.predict(new[:8]).sample(400, seed=1)
    assert np.corrcoef(draws)[0, 1] > 0.9 and abs(np.corrcoef(draws)[0, 4]) < 0.2
    assert_array_equal(forecasts.interval(0.9), easyuq.fit(past.x, past.y, by=past.hour).predict(new).interval(0.9))
    assert_allclose(
        totals.weighted_interval_score(sums, [0.1, 0.5]), 2 * totals.quantile_score(sums, [0.1, 0.5]).mean(1)
    )
    with pytest.raises(ValueError, match="joint="):
        model.predict(new.x, by=new.hour).total()
