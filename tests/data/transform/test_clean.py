import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

from comove.base.errors import ComoveError
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.data.transform.clean import clean, load_panel
from comove.data.transform.record import data_table, make_record
from comove.run.project import Project
from comove.settings.data import DataSettings
from comove.settings.files import Files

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
    panel, changes, *_ = cleaned(with_jump(levels()), outliers=FIX)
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
    panel, changes, *_ = cleaned(table, transform="hp", outliers=FIX)
    np.testing.assert_allclose(panel["DEU"], hpfilter(steps.fillna(0).cumsum(), 1600)[0], atol=1e-6)
    assert panel["DEU"].abs().max() < 4 < 10 < cleaned(table, transform="hp").panel["DEU"].max()
    np.testing.assert_array_equal(changes["old"], table.loc[:"1990Q4", "DEU"])
    last_step = 100 * np.log(table.loc["1991Q1", "DEU"] / changes["new"].iloc[-1])
    assert last_step == pytest.approx(steps["1991Q1"])


@pytest.mark.parametrize("transform", ["growth", "hp"])
def test_the_fix_takes_a_jump_out_of_the_real_file(mirror, transform):
    files = Files(file="gdp_oecd.csv", series=["DEU", "FRA"])
    table = read_files(files, Finder(mirror, {}, [], mirror), Log()).values
    settings = {"transform": transform, "outliers": FIX, "sample": ["1970Q1", "2005Q4"]}
    jumped, real = (cleaned(t, **settings).panel for t in (with_jump(table), table))
    np.testing.assert_allclose(jumped, real, atol=1e-6)


@pytest.mark.parametrize("transform", ["growth", "hp", "none"])
def test_a_value_can_be_set_missing(transform):
    panel, changes, *_ = cleaned(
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


def test_twins_are_refused():
    table = levels()
    with pytest.raises(ComoveError, match="USA and copy are the same series"):
        cleaned(table.assign(copy=3 * table["USA"]))


def test_year_on_year_growth_is_the_mean_of_four_quarters():
    expected = cleaned(levels()).panel.rolling(4).mean().dropna()
    pd.testing.assert_frame_equal(cleaned(levels(), transform="year-on-year").panel, expected)


@pytest.mark.parametrize(("name", "lost"), [("baxter-king", 12), ("christiano-fitzgerald", 0)])
def test_a_band_pass_filter_keeps_the_business_cycle_alone(name, lost):
    time = np.arange(200)
    cycle, rest = np.sin(2 * np.pi * time / 16), 0.05 * time + np.sin(2 * np.pi * time / 3)
    table = pd.DataFrame({"A": cycle + rest}, pd.period_range("1950Q1", periods=200, freq="Q"))
    found = cleaned(table, transform=name, log=False).panel["A"]
    assert len(found) == 200 - 2 * lost
    np.testing.assert_allclose(found["1960Q1":"1989Q4"], cycle[40:160], atol=0.1)
    table.iloc[50] = np.nan
    with pytest.raises(ComoveError, match="A has a gap in 1962Q3"):
        cleaned(table, transform=name, log=False)


def test_per_head_takes_steady_population_growth_off_every_quarter():
    years = pd.period_range("1985", "1999", freq="Y")
    people = pd.DataFrame(np.exp(np.outer(range(15), [0.01, 0.02])), years, ["USA", "DEU"])
    settings = DataSettings(file="gdp.csv")
    found = clean(levels(), settings, people).panel
    np.testing.assert_allclose(found, cleaned(levels()).panel - [1, 2], atol=1e-9)
    with pytest.raises(ComoveError, match="no population for USA in 1999Q1"):
        clean(levels(), settings, people[:-1])


def test_each_transform_code_and_a_series_own_setting(tmp_path):
    values = np.random.default_rng(0).uniform(1, 2, (60, 8))
    table = pd.DataFrame(values, levels().index, list("12345678"))
    settings = DataSettings(file="gdp.csv", per_series={"8": "difference"})
    head, rows = table.to_csv().split("\n", 1)
    (tmp_path / "gdp.csv").write_text(f"date{head}\nTransform:{head}\n{rows}")
    found = load_panel(settings, Finder(tmp_path, {}, [], tmp_path)).panel[2:]
    logs = 100 * np.log(table)
    expected = [table["1"], table["2"].diff(), table["3"].diff().diff(), logs["4"]]
    expected += [logs["5"].diff(), logs["6"].diff().diff(), 100 * table["7"].pct_change().diff()]
    np.testing.assert_allclose(found, np.transpose([*expected, table["8"].diff()])[2:], atol=1e-9)


def warnings_of(table, tmp_path, **settings):
    table.to_csv(tmp_path / "gdp.csv")
    data, finder = DataSettings(file="gdp.csv", **settings), Finder(tmp_path, {}, [], tmp_path)
    record = make_record(load_panel(data, finder), data, finder)
    return " ".join([*record["warnings"], *map(" jumps in ".join, record["jumps"])])


@pytest.mark.parametrize("frequency", "YQM")
def test_sound_data_get_no_warning(frequency, tmp_path):
    assert not warnings_of(levels(frequency), tmp_path)
    assert not warnings_of(np.log(levels(frequency)).diff(), tmp_path, transform="none")


def test_rounded_rates_and_rates_on_hold_are_not_interpolated(tmp_path):
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=360, freq="M")
    smooth = pd.DataFrame(rng.normal(0, 0.25, (360, 20)), months).ewm(span=24).mean().cumsum()
    table = (12 + smooth).round(1).add_prefix("state")
    table["policy"] = 6 + rng.choice([-0.25, 0, 0.25], 360, p=[0.1, 0.8, 0.1]).cumsum()
    assert "interpolated" not in warnings_of(table, tmp_path, transform="difference")


def test_what_looks_wrong_is_named(tmp_path):
    assert "DEU jumps in 1991Q1" in warnings_of(with_jump(levels()), tmp_path)
    assert not warnings_of(with_jump(levels()), tmp_path, outliers=FIX)
    assert "look like levels" in warnings_of(levels(), tmp_path, transform="none")
    crisis, seasonal, filled = levels(), levels(), levels()
    crisis.loc["1991Q1"] *= 0.8
    assert not warnings_of(crisis, tmp_path)
    seasonal["USA"] *= np.tile([1, 1.02, 1, 1.05], 15)
    assert "seasonality in USA." in warnings_of(seasonal, tmp_path, seasonal="keep")
    filled.iloc[[t for t in range(24) if t % 4], 1] = np.nan
    assert "the rest: DEU (1985Q" in warnings_of(filled.interpolate(), tmp_path)


def test_masked_periods_are_missing_and_stay_in_the_panel():
    mask = [["1990Q1", "1990Q2"], ["1999", "2005"]]
    panel, plain = cleaned(levels(), mask=mask).panel, cleaned(levels()).panel
    hidden = panel.index[panel.isna().all(axis=1)]
    assert list(hidden) == ["1990Q1", "1990Q2", "1999Q1", "1999Q2", "1999Q3", "1999Q4"]
    assert panel.dropna().equals(plain.drop(hidden))
    wild = levels()
    wild.loc["1990Q1"] *= 2
    one, other = (cleaned(table, transform="hp", mask=mask).panel for table in (levels(), wild))
    assert one.equals(other)


def test_irelands_2015_is_the_one_jump_among_19_rich_countries():
    name = "great-moderation-annual"
    project = Project({"studies": name})
    data, finder = project[name].data, project.finder(name)
    record = make_record(load_panel(data, finder), data, finder)
    assert (record["jumps"], record["warnings"]) == ([("IRL", "2015")], [])


@pytest.mark.parametrize("frequency", "QM")
def test_only_seasonal_series_are_adjusted_and_the_record_says_which(frequency, tmp_path):
    table = levels(frequency)
    plain = cleaned(table).panel
    table["USA"] *= np.tile([1, 1.03, 1, 1.06], 15)
    table.iloc[20, 0] = np.nan
    panel = cleaned(table, seasonal="adjust").panel
    assert panel["DEU"].equals(plain["DEU"])
    assert panel["USA"].isna().sum() == 2
    assert (panel["USA"] - plain["USA"]).std() < 0.7 * plain["USA"].std()
    assert "seasonality" not in warnings_of(table, tmp_path, seasonal="adjust")
    data, finder = (
        DataSettings(file="gdp.csv", seasonal="adjust"),
        Finder(tmp_path, {}, [], tmp_path),
    )
    assert "out of USA, by STL" in make_record(load_panel(data, finder), data, finder)["steps"][-1]


def saved(tmp_path, table, **settings):
    table.rename_axis("date").to_csv(tmp_path / "gdp.csv")
    return DataSettings(file="gdp.csv", **settings), Finder(tmp_path, {}, [], tmp_path)


def test_the_fix_for_a_change_of_unit_is_shown_beside_the_jump(tmp_path):
    table = levels()
    table.loc["1991Q1":, "DEU"] *= 1000
    settings, finder = saved(tmp_path, table, outliers=FIX)
    (row,) = data_table(load_panel(settings, finder), settings, finder).query("fixed").itertuples()
    assert abs(row.value) < 10
    assert row.unfixed == pytest.approx(400 * np.log(1000), abs=15)


def test_only_a_lone_absurd_value_becomes_a_gap(tmp_path):
    index = pd.period_range("1985", periods=200, freq="M")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 5)), index, list("ABCDE"))
    table.iloc[50, 0], table.iloc[60, 1], table.iloc[-1, 2] = -300, 20, 300
    table.iloc[100] = -5, -8, -80, -4, -6  # a crisis
    found = load_panel(*saved(tmp_path, table, transform="none"))
    assert np.argwhere(found.panel.isna()).tolist() == [[50, 0]]
    assert found.changes[["series", "period", "old"]].to_numpy().tolist() == [
        ["A", "1989-03", -300]
    ]
    assert "A in 1989-03" in found.log.warnings[0]
    kept = load_panel(*saved(tmp_path, table, transform="none", breaks="keep"))
    np.testing.assert_allclose(kept.panel, table)
