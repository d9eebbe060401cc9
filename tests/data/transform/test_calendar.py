"""Working days and holidays. The series are simulated, with days counted apart from the library."""

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter
from scipy import signal

from comove.data.history import History
from comove.data.read.sources import Finder
from comove.data.transform.clean import clean, load_panel
from comove.data.transform.record import make_record
from comove.settings.data import DataSettings

DAY = 0.035  # what a working day adds to a month's log output


def working_days(index, rule=EASTER_WESTERN, dates=("01-01", "05-01", "12-25", "12-26")):
    """Less the usual number for the season."""
    years = range(index[0].year, index[-1].year + 1)
    off = [np.datetime64(easter(year, rule)) + days for year in years for days in (-2, 1)]
    off += [np.datetime64(f"{year}-{date}") for year in years for date in dates]
    edges = [own.start_time.to_numpy("M8[D]") for own in (index, index + 1)]
    days = pd.Series(np.busday_count(*edges, holidays=off), index)
    return days - days.groupby(index.month).transform("mean")


def simulated(frequency="M", years=20, series=4, seed=0, noise=0.01, seasons=0.1):
    """Levels with a common cycle, seasons and no calendar."""
    rng, yearly = np.random.default_rng(seed), {"M": 12, "Q": 4}[frequency]
    index = pd.period_range("2000-01", periods=years * yearly, freq=frequency)
    shocks = rng.normal(size=(len(index), 1)) + rng.normal(size=(len(index), series))
    logs = signal.lfilter([0.3], [1, -0.5], shocks, axis=0).cumsum(axis=0)
    logs = noise * (logs + rng.standard_t(5, shocks.shape))
    logs += seasons * np.tile(rng.normal(size=(yearly, series)), (years, 1))
    return pd.DataFrame(100 * np.exp(logs), index, [f"s{n}" for n in range(series)])


def with_calendar(table, size=DAY, **holidays):
    return table.mul(np.exp(size * working_days(table.index, **holidays)), axis=0)


def cleaned(table, **settings):
    return clean(table, DataSettings(file="a.csv", seasonal="adjust", **settings))


def unadjusted(table, **settings):
    return clean(table, DataSettings(file="a.csv", seasonal="keep", **settings)).panel


@pytest.mark.parametrize(
    ("frequency", "transform"),
    [("M", "growth"), ("Q", "growth"), ("M", "year-on-year"), ("M", "percent-change")],
)
def test_a_planted_calendar_is_taken_out_whatever_the_transform(frequency, transform):
    plain = simulated(frequency)
    plain.iloc[:9, 0] = plain.iloc[40, 1] = np.nan
    table = with_calendar(plain)
    table.iloc[60:, 2], plain.iloc[60:, 2] = table.iloc[60:, 2] / 2, plain.iloc[60:, 2] / 2
    found, truth = (cleaned(own, transform=transform).panel for own in (table, plain))
    effect = unadjusted(table, transform=transform) - unadjusted(plain, transform=transform)
    assert found.isna().equals(truth.isna())
    assert ((found - truth).abs().mean() / effect.abs().mean()).mean() < 0.25


def test_growth_rates_that_are_given_are_adjusted_too():
    plain = simulated()
    table, plain = (np.log(own).diff()[1:] for own in (with_calendar(plain), plain))
    found, truth = (cleaned(own, transform="none").panel for own in (table, plain))
    assert ((found - truth).std() / (table - plain).std()).max() < 0.25


def test_each_series_finds_its_own_holidays_and_the_record_names_them(tmp_path):
    table = simulated(years=30, noise=0.005)
    table["s0"] = with_calendar(table)["s0"]
    table["s1"] = with_calendar(table, rule=EASTER_ORTHODOX)["s1"]
    table["s2"] = with_calendar(table, dates=["07-14"])["s2"]
    leap = table.index.days_in_month == 29
    table["s3"] *= np.where(leap, 29 / 28, 1)
    table.to_csv(tmp_path / "a.csv")
    data, finder = DataSettings(file="a.csv", seasonal="adjust"), Finder(tmp_path, {}, [], tmp_path)
    steps = make_record(load_panel(data, finder), data, finder)["steps"]
    named = dict(own[19:].split(" out of ") for own in steps if "the effect of" in own)
    assert "s0, s1, s2" in named["working days"]
    assert "s0" in named["Easter"]
    assert "s1" in named["Orthodox Easter"]
    assert "s2" in named["fixed holidays"]
    assert "s3" in named["leap years"]


def test_an_effect_too_weak_for_one_series_does_not_stay_as_a_factor():
    plain = simulated(years=10, series=12)
    table, days = with_calendar(plain, 0.003), working_days(plain.index).diff()[1:]
    before, after = (cleaned(own).panel.mean(axis=1).to_numpy() for own in (plain, table))
    assert np.polyfit(days, after - before, 1)[0] < 0.3 * 1200 * 0.003


@pytest.mark.parametrize("frequency", "QM")
def test_series_with_no_calendar_are_left_alone(frequency):
    """About 2% of seasonal series take a term by chance, and none that has no seasons."""
    tables = [simulated(frequency, 12, series=10, seed=seed) for seed in range(2)]
    assert sum(len(cleaned(table).calendar) for table in tables) <= 2
    assert not cleaned(simulated(frequency, seasons=0)).calendar


def test_exact_patterns_and_scattered_values_are_borne():
    table = with_calendar(simulated())
    table["s1"] = np.tile([1.0, 2, 4], 80)
    table["s2"] = table["s2"].mask(np.arange(240) % 4 == 0)
    table["s3"] = table.index.days_in_month * np.exp(table["s3"] / 1e6)
    assert set(cleaned(table).calendar) == {"s0", "s3"}


def test_no_later_value_reaches_the_calendar_at_a_forecasts_origin(tmp_path):
    table, found = with_calendar(simulated(series=2)), []
    changed = table.copy()
    changed["2012-01":] = with_calendar(table)["2012-01":]
    for own in table, changed:
        own.to_csv(tmp_path / "a.csv")
        data = DataSettings(file="a.csv", seasonal="adjust")
        found.append(History(data, Finder(tmp_path, {}, [], tmp_path)).at("2011-12").panel)
    pd.testing.assert_frame_equal(*found)
    days = working_days(table.index).diff().rename(str)
    assert found[0].corrwith(days).abs().max() < 0.3
