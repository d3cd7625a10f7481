import cftime
import easyuq
import numpy as np
import pandas as pd
import pytest

DAYS = pd.date_range("2024-01-01", periods=300)


def first_row(pairs, time, **options):
    return easyuq.backtest(*pairs, time, method="cp", **options).rows["row"][0]


@pytest.mark.parametrize(
    ("time", "start"),
    [
        (DAYS, "20240701"),
        (DAYS.values, np.datetime64("2024-07")),
        (DAYS.strftime("%d-%m-%y"), "01-07-24"),
        (DAYS.strftime("%y/%m/%d"), "2024Q3"),
        (DAYS.tz_localize("Europe/Berlin"), "2024-07-01"),
        (pd.Series(DAYS.tz_localize("America/New_York")), pd.Timestamp("2024-07-01")),
        (DAYS.to_period("D"), pd.Period("2024-07")),
        (DAYS - DAYS[0], pd.Timedelta(days=182)),
        (list(DAYS - DAYS[0]), np.timedelta64(26, "W")),
        (cftime.num2date(np.arange(300) - 2, "days since 2024-01-01", "360_day"), "2024-07-01"),
    ],
)
def test_every_kind_of_time_starts_on_the_first_of_july(pairs, time, start):
    assert first_row(pairs, time, start=start) == 182


def test_doubtful_text_is_asked_about(pairs):
    months = pd.date_range("2000-01-01", periods=300, freq="MS").strftime("%d/%m/%Y")
    with pytest.raises(ValueError, match=r"time\[1\]: .* pass date_order=dmy or date_order=mdy"):
        first_row(pairs, months)
    assert first_row(pairs, months, date_order="dmy", start="01/03/2002") == 26


def test_a_comparison_checks_the_index_of_its_times(pairs):
    with pytest.raises(ValueError, match="different indexes"):
        easyuq.compare(pd.Series(pairs[0]), pairs[1], time=pd.Series(DAYS)[::-1])


def test_a_forecast_learns_only_from_what_was_known_at_its_issue():
    rng, days = np.random.default_rng(0), np.repeat(np.arange(7, 90), 2)
    cutoffs = days - np.tile([1, 7], 83)
    walk, start = rng.normal(size=90).cumsum(), np.datetime64("2024-01-01")
    time, issued = start + days, (start + cutoffs).astype(str)

    def run(walk):
        return easyuq.backtest(walk[cutoffs], walk[days], time, issued=issued, by=days - cutoffs, method="blend")

    result, changed = run(walk), run(walk + 50 * (np.arange(90) >= 70))
    is_early = cutoffs[result.rows["row"]] < 70
    assert np.array_equal(result.rows["upper_0.9"][is_early], changed.rows["upper_0.9"][is_early])
    assert ([each["lead"] for each in result.leads], result.lead_unit) == ([1, 7], "days")
    with pytest.warns(easyuq.EasyUQWarning, match="issued="):
        easyuq.backtest(walk[cutoffs], walk[days], time, method="cp")
    with pytest.raises(ValueError, match="issued after"):
        easyuq.backtest(walk[cutoffs], walk[days], issued, issued=time)
