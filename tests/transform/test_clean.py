import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

from comove.errors import ComoveError
from comove.read.table import read_series
from comove.settings.data import DataSettings
from comove.transform.clean import clean

FIX = [{"series": "DEU", "period": "1991Q1", "replace": "median"}]


def levels(frequency="Q"):
    steps = np.random.default_rng(0).normal(0.006, 0.01, (60, 2))
    index = pd.period_range("1985", periods=60, freq=frequency)
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index, ["USA", "DEU"])


def cleaned(table, **settings):
    return clean(table, DataSettings(file="gdp.csv", **settings))


def with_jump(table):
    table = table.copy()
    table.loc["1991Q1":, "DEU"] *= 1.25
    return table


@pytest.mark.parametrize(("frequency", "factor"), [("Y", 100), ("Q", 400), ("M", 1200)])
def test_growth_is_annualised(frequency, factor):
    table = levels(frequency)
    expected = factor * np.log(table.to_numpy()[1:] / table.to_numpy()[:-1])
    np.testing.assert_allclose(cleaned(table).panel, expected, atol=1e-9)


def test_the_window_is_cut_before_the_transform():
    panel = cleaned(levels(), sample=["1990Q1", "1995Q4"]).panel
    assert (panel.index[0], panel.index[-1], len(panel)) == ("1990Q2", "1995Q4", 23)


@pytest.mark.parametrize(("frequency", "smoothing"), [("Y", 6.25), ("Q", 1600), ("M", 129_600)])
def test_hp_equals_statsmodels_on_each_series_own_span(frequency, smoothing):
    table = levels(frequency)
    table.iloc[:7, 0] = table.iloc[-4:, 0] = np.nan
    panel = cleaned(table, transform="hp").panel
    for name in table:
        expected = hpfilter(100 * np.log(table[name].dropna().to_numpy()), smoothing)[0]
        np.testing.assert_allclose(panel[name].dropna(), expected, atol=1e-5)


def test_hp_through_a_gap_equals_dense_least_squares():
    table = levels()
    table.iloc[20:23, 0] = np.nan
    seen = table["USA"].notna().to_numpy()
    design = np.vstack([np.eye(60)[seen], 3 * np.diff(np.eye(60), 2, axis=0)])
    trend = np.linalg.lstsq(design, np.r_[table["USA"][seen], np.zeros(58)])[0]
    panel = cleaned(table, transform="hp", log=False, smoothing=9).panel
    np.testing.assert_allclose(panel["USA"], table["USA"] - trend, atol=1e-9)


def test_a_missing_level_costs_two_growth_rates_and_standardising_skips_them():
    table = levels()
    table.loc["1990Q1", "USA"] = np.nan
    panel = cleaned(table, standardize=True).panel
    assert list(panel.index[panel["USA"].isna()]) == ["1990Q1", "1990Q2"]
    np.testing.assert_allclose([panel.mean(), panel.std()], [[0, 0], [1, 1]], atol=1e-12)


def test_the_fix_replaces_one_growth_rate_by_the_median_and_records_it():
    before = cleaned(with_jump(levels())).panel
    panel, changes = cleaned(with_jump(levels()), outliers=FIX)
    old, new = before.loc["1991Q1", "DEU"], before["DEU"].median()
    assert old > 80
    assert changes.to_numpy().tolist() == [
        ["DEU", "1991Q1", "growth", old, new, "median in 1991Q1"]
    ]
    before.loc["1991Q1", "DEU"] = new
    assert panel.equals(before)


def test_before_a_level_filter_the_fix_splices_the_level():
    table = with_jump(levels())
    steps = 100 * np.log(table["DEU"]).diff()
    steps["1991Q1"] = steps.median()
    panel, changes = cleaned(table, transform="hp", outliers=FIX)
    np.testing.assert_allclose(panel["DEU"], hpfilter(steps.fillna(0).cumsum(), 1600)[0], atol=1e-6)
    assert panel["DEU"].abs().max() < 4 < 10 < cleaned(table, transform="hp").panel["DEU"].max()
    np.testing.assert_array_equal(changes["old"], table.loc[:"1990Q4", "DEU"])
    last_step = 100 * np.log(table.loc["1991Q1", "DEU"] / changes["new"].iloc[-1])
    assert last_step == pytest.approx(steps["1991Q1"])


@pytest.mark.parametrize("transform", ["growth", "hp"])
def test_the_fix_takes_a_jump_out_of_the_real_file(mirror, transform):
    table = read_series(mirror / "gdp_oecd.csv", None, ["DEU", "FRA"])
    settings = {"transform": transform, "outliers": FIX, "sample": ["1970Q1", "2005Q4"]}
    jumped, real = (cleaned(t, **settings).panel for t in (with_jump(table), table))
    np.testing.assert_allclose(jumped, real, atol=1e-6)


@pytest.mark.parametrize("transform", ["growth", "hp", "none"])
def test_a_value_can_be_set_missing(transform):
    panel, changes = cleaned(
        levels(), transform=transform, outliers=[FIX[0] | {"replace": "missing"}]
    )
    assert list(panel.index[panel["DEU"].isna()]) == list(changes["period"]) == ["1991Q1"]


@pytest.mark.parametrize(
    ("edit", "settings", "message"),
    [
        (("1991Q1", 0), {}, "DEU is 0 in 1991Q1, and growth needs positive levels"),
        ((slice(None), 5.0), {}, "DEU is constant"),
        ((slice(None), 5.0), {"transform": "hp"}, "DEU is constant"),
        ((slice("1985Q3", None), np.nan), {}, "DEU has 1 values"),
        ((slice(None), np.nan), {"transform": "hp"}, "DEU has 0 values"),
        (("1990Q4", np.nan), {"outliers": FIX}, "DEU has no value to replace in 1991Q1"),
        (None, {"sample": ["1992Q1", None], "outliers": FIX}, "1991Q1 is not among the periods"),
        (None, {"sample": ["1990", "1995"]}, "run from 1985Q1 to 1999Q4"),
        (None, {"sample": ["1995Q1", "1990Q1"]}, "before it starts"),
    ],
)
def test_refusals(edit, settings, message):
    table = levels()
    if edit:
        table.loc[edit[0], "DEU"] = edit[1]
    with pytest.raises(ComoveError, match=message):
        cleaned(table, **settings)
