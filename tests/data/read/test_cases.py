"""Each kind of fault that was found in real downloads, on small invented files."""

import bz2
import lzma
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
import yaml
from scipy.signal import lfilter

from comove.base.errors import ComoveError
from comove.data.history import History
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.data.transform.record import make_record
from comove.settings.analysis import ReferenceSettings
from comove.settings.data import DataSettings

CASES = Path(__file__).parent / "cases"
FINDER = Finder(CASES, {}, [], CASES)


def load(file, **settings):
    """The levels, and all that the record says."""
    data = DataSettings(file=file if isinstance(file, list) else str(file), **settings)
    record = make_record(cleaned := load_panel(data, FINDER), data, FINDER)
    return cleaned.levels.rename(index=str), " ".join(record["steps"]), " ".join(record["warnings"])


def case(number):
    return next(CASES.glob(f"{number}[-.]*"))


def advice(file, **settings):
    """The refusal, and the settings that it offers. What it prints is those, as YAML."""
    with pytest.raises(ComoveError) as error:
        load(file, **settings)
    choices = getattr(error.value, "choices", ())
    assert [yaml.safe_load("\n".join(own.lines())) for own in choices] == [c[0] for c in choices]
    return str(error.value), [own.settings for own in choices]


@pytest.mark.parametrize(
    ("number", "settings", "count", "series", "period", "value"),
    [
        ("01", {"columns": {"value": "output"}}, 3, "CYM", "2012", 91.92),
        ("02", {"transform": "none", "missing": [-99.99]}, 3, "Radio", "2001-05", 9.52),
        ("03", {}, 4, "MON", "2003Q4", 440.8),
        ("04", {"fiscal_shift": 3}, 2, "Tolls", "2002-01", 135.7),
        ("04", {"fiscal_shift": -9}, 2, "Tolls", "2001-01", 135.7),
        ("05", {}, 2, "Mills", "2001Q2", 120.6),
        ("06", {}, 2, "Mills", "2001Q1", 123.4),
        ("07", {}, 1, "07-year-by-quarter-grid", "2001Q2", 124.4),
        ("07", {"layout": "columns"}, 4, "Q2", "2001", 124.4),
        ("10", {}, 3, "BBBB", "2001Q1", 25554),
        ("11", {"sample": [2001, 2012]}, 2, "BRV", "2012", 276.6),
        ("12", {"century": 2000}, 2, "Rent", "2002-02", 115.0),
        ("14", {}, 4, "Cedar", "2003Q4", 89.5),
        ("15", {"missing": [-999]}, 3, "Birch", "2002Q2", np.nan),
        ("16", {}, 2, "Price", "2001-10", 134.92),
        ("17", {}, 2, "AAA", "2001-12", 134.1),
        ("18", {}, 2, "Birch", "2003Q4", 275.4),
        ("19", {"frequency": "annual", "aggregate": "mean"}, 2, "Alder", "2001", 125.75),
        ("20", {"filter": {"realtime_start": "2004-02-27"}}, 2, "B", "2003Q4", 128.3),
        ("21", {}, 2, "902", "2012", 278.5),
        ("23", {}, 2, "Birch", "2012", 261.0),
        ("decimal-months", {}, 4, "France", "2010-02", 3571.19),
        ("dutch-periods", {}, 3, "Alder", "2001Q1", 122.32),
        ("fifth-is-the-year", {}, 3, "Alder", "2001Q4", 120.39),
        ("flagged-values", {}, 4, "Italy", "1999Q3", 1126.67),
        ("name-given-once", {}, 4, "France", "1990Q2", 1629.54),
        ("provisional-period", {}, 4, "Italy", "1999Q3", 1126.67),
        ("quarter-in-words", {}, 4, "France", "1990Q2", 1629.54),
        ("row-without-code", {}, 3, "Everywhere", "2012", 995.9),
        ("short-early-rows", {}, 4, "Dogwood", "2005", 106.4),
        ("total-among-four", {}, 4, "Spain", "1990Q1", 4189.02),
        ("unit-mult", {}, 3, "Birch", "2006Q1", 29649),
        ("utc-shown-locally", {}, 3, "Alder", "2001-01", 117.99),
        ("year-given-once", {}, 4, "France", "1990Q2", 1629.54),
        ("years-in-chinese", {}, 4, "Alder", "2001", 102.8),
    ],
)
def test_the_right_values(number, settings, count, series, period, value):
    levels = load(case(number), **settings)[0]
    assert levels.shape[1] == count
    assert levels.loc[period, series] == pytest.approx(value, nan_ok=True)


YEARLY = {"frequency": "annual", "aggregate": "mean"}


@pytest.mark.parametrize(
    ("number", "words", "chosen", "series", "period", "value"),
    [
        ("01", "# 9.65, 9.94", {"columns": {"value": "output"}}, "CYM", "2012", 91.92),
        ("02", "a code for no value", {"missing": ["-99.99"]}, "Radio", "2001-05", 9.52),
        ("04", "start in month 4", {"fiscal_shift": 3}, "Tolls", "2002-01", 135.7),
        ("08a", "logarithms", {"transform": "difference"}, "Alder", "2001Q1", 4.7966),
        ("12", "the first year is 2001", {"century": 2000}, "Rent", "2002-02", 115.0),
        ("19", "half-yearly", YEARLY, "Alder", "2001", 125.75),
        ("20", "120.4, 122.9", {"filter": {"realtime_start": "2004-02-27"}}, "B", "2003Q4", 128.3),
        ("all-rebased", "In 1990, every", {"mask": [["1990", "1990"]]}, "S1", "1990", 100),
        ("cells-turned-into-dates", "into dates", {"exclude": ["Birch"]}, "Cedar", "2001Q2", 84),
        ("mistyped-year", "line 17: '1005' lies between", {"start": "1990"}, "S1", "2019", 8629.17),
        ("provisional-in", "negative", {"brackets": "provisional"}, "Italy", "1999Q3", 1126.67),
        ("release-dates", "release", {"start": "2001Q1"}, "Alder", "2001Q1", 7.3),
        ("rounded-copy", "S1 and S6", {"exclude": ["S6"]}, "S1", "1990Q1", 4053.17),
        ("stacked-tables", "3 tables", {"range": "A5:D53"}, "Alder", "2004-12", -1.17),
        (
            "weeks",
            "the rest are weeks",
            YEARLY | {"frequency": "monthly"},
            "Alder",
            "2001-01",
            122.2875,
        ),
        ("zero-for-missing", "Italy is 0", {"missing": [0]}, "Italy", "1990Q4", np.nan),
    ],
)
def test_a_question_has_an_answer_that_gives_the_right_values(
    number, words, chosen, series, period, value
):
    given = {"transform": "none"} if number == "release-dates" else {}
    message, offered = advice(case(number), **given)
    assert words in message
    assert chosen in offered
    levels = load(case(number), **given | chosen)[0]
    assert levels.loc[period, series] == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("number", "steps", "warnings"),
    [
        ("flagged-values", "Took the flags p off", ""),
        ("provisional-period", "flagged, and taken like the rest: 1999Q3 (p), 1999Q4 (p).", ""),
        ("forecast-flags", "", "as forecasts: 2023 (AA, BB, CC); 2024 (AA, BB, CC)."),
        ("logs-are-timber", "Took annualised growth", ""),
        ("yields-some-negative", "Took first differences.", ""),
        ("08b", "Took the values as given.", ""),
        ("unit-mult", "UNIT_MULT changes within Birch", ""),
    ],
)
def test_what_the_record_says(number, steps, warnings):
    _, taken, warned = load(case(number))
    assert steps in taken
    assert warnings in warned if warnings else not warned


def test_a_month_that_is_given_twice_is_not_taken_for_a_day(read):
    months = pd.period_range("2005-01", periods=24, freq="M")
    rows = (f"CES1,{own.strftime('%Y,M%m,%Y %b')},{n}\n" for n, own in enumerate(months))
    found = read("Series ID,Year,Period,Label,Value\n" + "".join(rows))
    assert found["CES1"].to_dict() == dict(zip(months, range(24), strict=True))


def test_names_in_words_come_before_numeric_codes(read):
    text = "Country Name,Country Code,2001,2002,2003\nAlder,111,1,2,3\nBirch,112,4,5,6\n"
    assert list(read(text)) == ["Alder", "Birch"]


def test_columns_of_flags_go_with_no_warning_and_one_of_errors_with_one(read):
    heads = "t;A;A_FLAGS;B;Codes;C\nunit;kg;;kg;;kg\n"
    assert list(read(heads + "2001;1;final;2;A;#REF!\n2002;3;early;4;P;#REF!\n")) == ["A", "B"]
    assert len(read.log.warnings) == 1
    assert "left out C kg," in read.log.warnings[0]


def test_a_filter_that_loses_series_or_periods_says_so(tmp_path):
    rows = [(c, "gdp", y) for c in "AB" for y in range(2001, 2009)]
    rows += [(c, "cpi", y) for c in "AC" for y in range(2005, 2011)]
    table = pd.DataFrame(rows, columns=["iso", "item", "year"])
    table["value"] = np.random.default_rng(0).uniform(90, 110, len(rows))
    table.to_csv(tmp_path / "a.csv", index=False)
    assert advice(tmp_path / "a.csv")[1] == [{"filter": {"item": own}} for own in ("gdp", "cpi")]
    steps = load(tmp_path / "a.csv", filter={"item": "gdp"})[1]
    assert "Left out C, as series" in steps
    assert "Left out 2009, 2010, as periods" in steps


def test_a_choice_keeps_what_is_set_and_goes_to_the_file_that_needs_it():
    files = ["13a-alder.csv", "stacked-tables.csv"]
    assert {"file": [files[0], {"file": files[1], "range": "A5:D53"}]} in advice(files)[1]
    assert advice(case("zero"), missing=["x"])[1][0] == {"missing": ["x", 0]}


def walks(tmp_path, count, edit, periods=40):
    """A file of random walks from 200, with the columns that `edit` adds."""
    steps = np.random.default_rng(0).normal(1, 3, (periods, count))
    table = pd.DataFrame(200 + steps.cumsum(axis=0), range(1970, 1970 + periods)).add_prefix("s")
    table.assign(**edit(table)).round(2).to_csv(tmp_path / "a.csv")
    return tmp_path / "a.csv"


@pytest.mark.parametrize("count", [3, 5, 40, 400])
def test_a_total_with_no_telling_name_goes_at_any_width(tmp_path, count):
    file = walks(tmp_path, count, lambda t: {"east": t["s0"] + t["s2"], "all": t.sum(axis=1)})
    levels, _, warnings = load(file)
    assert levels.shape[1] == count
    assert "left out east, all, as totals" in warnings


def test_trends_and_dummies_are_warned_of(tmp_path):
    file = walks(tmp_path, 5, lambda _: {"trend": range(5, 45), "war": [1] * 30 + [2] * 10})
    assert "and not data: trend, war." in load(file)[2]


def test_a_bloc_goes_if_its_members_are_named_and_is_asked_about_if_they_may_be_there(tmp_path):
    def named(count, **names):
        file = walks(tmp_path, count, lambda _: {}, 20)
        file.write_text(re.sub(r"s\d+", lambda own: names.get(own[0], own[0]), file.read_text()))
        return file

    assert list(load(named(4, s0="EU27_2020", s1="DE", s2="FR"))[0]) == ["DE", "FR", "s3"]
    assert "EA19" in load(named(4, s0="EA19"))[0]
    assert advice(named(12, s0="EA19"))[1] == [{"exclude": ["EA19"]}, {"totals": "keep"}]


@pytest.mark.parametrize("transform", ["growth", "hp"])
@pytest.mark.parametrize("names", [["s1"], ["s0", "s1", "s2", "s3"]])
def test_the_mend_for_a_change_of_unit_or_base_takes_it_out(tmp_path, names, transform):
    def panel(file, **more):
        return load_panel(DataSettings(file=str(file), transform=transform, **more), FINDER).panel

    sound, by = panel(walks(tmp_path, 4, lambda _: {})), 1000 if len(names) == 1 else 0.6
    file = walks(tmp_path, 4, lambda t: t[names].mul(np.where(t.index < 1990, 1, by), axis=0))
    message, (mend, keep) = advice(file, transform=transform)
    assert "In 1990" in message
    assert (panel(file, **mend) - sound).abs().max(axis=None) < 3
    assert (panel(file, **keep) - sound).abs().max(axis=None) > 10


def test_a_unit_that_changes_within_a_series_stops_the_run(tmp_path):
    text = case("unit-mult").read_text().replace("UNIT_MULT", "Unit")
    (tmp_path / "a.csv").write_text(text.replace(",6\n", ",millions\n").replace(",9\n", ",bn\n"))
    message, offered = advice(tmp_path / "a.csv")
    assert "Unit changes within Birch, from millions to bn" in message
    spliced, sound = (
        load_panel(DataSettings(file=str(file), **more), FINDER).panel
        for file, more in [(tmp_path / "a.csv", offered[0]), (case("unit-mult"), {})]
    )
    pd.testing.assert_frame_equal(spliced.drop("2006Q1"), sound.drop("2006Q1"))
    assert abs(spliced.loc["2006Q1", "Birch"]) < 10


@pytest.mark.parametrize(
    ("title", "memory", "mean", "taken"),
    [
        ("Unemployment rate", 0.98, 7, "first differences"),
        ("Table 1", 0.98, 0, "first differences"),
        ("Table 1", 0.1, 0.5, "the values as given"),
        ("GDP growth", 0.5, 9, "the values as given"),
        ("Table 1", 0.98, 7, None),
        ("Exchange rates", 0.98, 7, None),
        ("Table 1", 0.1, 104, None),
        ("Table 1", 0.98, 63, None),
        ("Table 1", 0.7, 50, None),
        ("Participation rate", 0.98, 63, "first differences"),
    ],
)
def test_a_panel_of_rates_gets_one_transform_or_a_question(tmp_path, title, memory, mean, taken):
    shocks = np.random.default_rng(0).normal(0, (1 - memory**2) ** 0.5, (200, 5))
    values = mean + lfilter([1], [1, -memory], shocks, axis=0)
    table = pd.DataFrame(values, pd.period_range("1970Q1", periods=200, freq="Q"), list("ABCDE"))
    (file := tmp_path / "a.csv").write_text(f"{title}\n{table.round(2).to_csv()}")
    if taken:
        assert f"Took {taken}." in load(file)[1]
        history = History(DataSettings(file=str(file)), FINDER)
        assert history.at("1980Q1").panel.equals(history.outcomes[:"1980Q1"])
    else:
        assert [own["transform"] for own in advice(file)[1]] == ["difference", "none", "growth"]


def with_gdp(tmp_path, **more):
    """A file of five growing levels, and these columns."""
    steps = np.random.default_rng(1).normal(0.007, 0.008, (80, 5))
    periods = pd.period_range("1990Q1", periods=80, freq="Q")
    table = pd.DataFrame(900 * np.exp(steps.cumsum(axis=0)), periods).add_prefix("gdp")
    table.assign(**more).round(2).to_csv(tmp_path / "a.csv")
    return tmp_path / "a.csv"


NOISE = np.random.default_rng(2).normal(size=80)
JOBLESS = 7 + lfilter([0.3], [1, -0.9], NOISE)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("Unemployment rate", JOBLESS, lambda own: own.diff()),
        ("UNRATE", JOBLESS, lambda own: own.diff()),
        ("Employment, per cent", 60 + JOBLESS, lambda own: own.diff()),
        ("TCU", 60 + 2 * JOBLESS, lambda own: own.diff()),
        ("young", 8 * JOBLESS - 12, lambda own: own.diff()),
        ("Inflation", 4 + NOISE, lambda own: own),
        ("Orders", 10 * NOISE, lambda own: own),
        ("Emirates", 9 * np.exp(0.01 * NOISE.cumsum()), lambda own: 400 * np.log(own).diff()),
    ],
)
def test_a_rate_among_levels_gets_its_own_transform(tmp_path, name, values, expected):
    found = load_panel(DataSettings(file=str(with_gdp(tmp_path, **{name: values}))), FINDER)
    np.testing.assert_allclose(found.panel[name][-79:], expected(found.levels[name])[1:])
    assert found.transforms["gdp0"].transform == "growth"


def test_prices_with_a_hyperinflation_are_levels(tmp_path):
    table = pd.read_csv(file := with_gdp(tmp_path), index_col=0)
    logs = np.cumsum(0.02 + 0.01 * NOISE + 25 * (np.arange(80) == 20))
    table.assign(DEU=30 * np.exp(logs - logs[-1])).to_csv(file)
    found = load_panel(DataSettings(file=str(file), breaks="keep"), FINDER)
    np.testing.assert_allclose(found.panel["DEU"][-79:], 400 * np.diff(logs), rtol=1e-6)


def test_a_total_less_some_of_its_parts_goes_with_the_total(tmp_path):
    table = pd.read_csv(file := with_gdp(tmp_path), index_col=0)
    core = table.sum(axis=1) - 0.5 * table["gdp0"] + 20 * NOISE
    table.assign(**{"All-items": table.sum(axis=1), "All-items excluding energy": core}).to_csv(
        file
    )
    assert list(load_panel(DataSettings(file=str(file)), FINDER).panel) == list(table)


def test_what_may_be_a_rate_among_levels_is_asked_about(tmp_path):
    message, offered = advice(file := with_gdp(tmp_path, u=JOBLESS))
    assert "u lies between" in message
    assert offered[:2] == [{"per_series": {"u": own}} for own in ("difference", "growth")]
    assert "Took first differences, for u." in load(file, **offered[0])[1]
    balances = {f"b{n}": 100 * np.roll(NOISE, 9 * n) for n in range(3)}
    assert {"transform": "difference"} in advice(with_gdp(tmp_path, **balances))[1]


def test_a_large_rate_with_no_telling_name_is_asked_about_where_that_matters(tmp_path):
    file = with_gdp(tmp_path, farming=np.linspace(80, 40, 80) + NOISE / 9)
    message, offered = advice(file)
    assert "farming lies between" in message
    assert "Took first differences, for farming." in load(file, **offered[0])[1]


def test_levels_that_grow_under_100_are_levels(tmp_path):
    (pd.read_csv(file := with_gdp(tmp_path), index_col=0) / 22).to_csv(file)
    assert "Took annualised growth" in load(file)[1]


def test_logarithms_that_rise_are_differenced(tmp_path):
    np.log(pd.read_csv(file := with_gdp(tmp_path), index_col=0)).to_csv(file)
    assert "Took first differences." in load(file)[1]


def test_daily_rates_need_one_answer(tmp_path):
    days = pd.date_range("2001", "2004", name="date")
    values = 5 + np.random.default_rng(0).normal(0, 0.05, len(days)).cumsum()
    pd.Series(values, days, name="DGS").to_csv(file := tmp_path / "a.csv")
    assert "Took first differences." in load(file, **advice(file)[1][-1])[1]
    assert all("transform" not in own for own in advice(file, transform="hp")[1])


def test_a_stray_zero_in_a_large_panel_is_a_gap(tmp_path):
    file = walks(tmp_path, 30, lambda t: {"s1": t["s1"].mask(t.index == 1991, 0)})
    levels, _, warnings = load(file)
    assert list(levels.index[levels.isna().any(axis=1)]) == ["1991"]
    assert "left out s1 in 1991, as a level of 0" in warnings


def test_a_small_total_stays_in_no_database_unasked(tmp_path):
    file = walks(tmp_path, 30, lambda t: {"both": t["s0"] + t["s1"]})
    assert "both" not in load(file, transform="none")[0]
    head, rows = file.read_text().split("\n", 1)
    file.write_text(f"date{head}\nTransform:{',5' * 31}\n{rows}")
    assert advice(file)[1] == [{"exclude": ["both"]}, {"totals": "keep"}]


def test_a_label_under_missing_is_left_out_but_never_shifts_a_start(read):
    text = "t,A\n0,5\n1,6\n2,8\n"
    assert list(read(text, start="2001", missing=[0])["A"]) == [5, 6, 8]
    found = read(case("mistyped-year"), missing=[1005])
    assert list(found.index[found["S1"].isna()].year) == [2005]


VALUES = ["101.5,7.25", "103.25,6.5", "102.75,8.75", "108.5,7.5", "107.25,9.25"]
MONTHS = ["listopad", "grudzień", "styczeń", "luty", "marzec"]


def rows(heading, labels):
    return "\n".join([f"{heading}A,B", *(f"{a}{b}" for a, b in zip(labels, VALUES, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        rows("", [""] * 5),
        rows("obs,", [f"{n}," for n in range(120, 125)]),
        rows("id,", [f"{n}," for n in range(120, 125)]),
        rows("okres,", [f"{name}," for name in MONTHS]),
        rows("okres,", [f"{name} {2001 + (n > 1)}," for n, name in enumerate(MONTHS)]),
        rows("rok,miesiąc,", [f"{2001 + (n > 1)},{name}," for n, name in enumerate(MONTHS)]),
        rows("Title\n\n,", [f"H13.{n}," for n in range(5)]) + "\nSource: made up",
        "name,P1,P2,P3,P4,P5\nA,101.5,103.25,102.75,108.5,107.25\nB,7.25,6.5,8.75,7.5,9.25",
        "country,t,value\n"
        + "".join(
            f"{c},{t},{v.split(',')[c == 'B']}\n" for c in "AB" for t, v in enumerate(VALUES)
        ),
    ],
)
def test_start_stands_in_for_the_files_periods(read, text):
    found = read(text, start="2001-11").rename(index=str)
    assert found.loc["2002-02"].to_dict() == {"A": 108.5, "B": 7.5}
    assert list(found.index[[0, -1]]) == ["2001-11", "2002-03"]


def test_start_takes_a_long_tables_order_from_a_series_with_every_period(read):
    late = "country,t,value\nA,ccc,7\nA,ddd,9\n"
    whole = "".join(f"B,{t * 3},{n}\n" for t, n in zip("abcd", [1, 3, 2, 5], strict=True))
    found = read(late + whole, start="2001").fillna(0)
    assert found.to_dict("list") == {"A": [0, 0, 7, 9], "B": [1, 3, 2, 5]}
    found = read(late + "A,eee,8\n" + whole, start="2001").fillna(0)
    assert found.to_dict("list") == {"A": [0, 0, 7, 9, 8], "B": [1, 3, 2, 5, 0]}
    with pytest.raises(ComoveError, match="do not show their order"):
        read(late + "A,eee,8\n" + whole + "B,fff,6\n", start="2001")


@pytest.mark.parametrize("form", ["stacked", "interleaved", "backwards", "ragged"])
def test_periods_that_come_again_with_no_key_offer_each_of_their_series(tmp_path, form):
    years, rng = np.arange(2001, 2013), np.random.default_rng(0)
    parts = [pd.Series(rng.integers(100, 120, 12) * n, years, name="A") for n in (1, 2, 3)]
    parts[0] = parts[0].iloc[3:] if form == "ragged" else parts[0]
    table = pd.concat(parts).rename_axis("year")
    table = table.sort_index(kind="stable") if form == "interleaved" else table
    table.iloc[:: -1 if form == "backwards" else 1].to_csv(file := tmp_path / "a.csv")
    message, offered = advice(file)
    assert "A has a second value for 20" in message
    found = sorted(list(load(file, **own)[0]["A"]) for own in offered)
    assert found == [list(own) for own in parts]
    both = DataSettings(file=[{"file": str(file)} | own for own in offered[:2]])
    assert list(load_panel(both, FINDER).levels) == ["a 1", "a 2"]


@pytest.mark.parametrize("area", ["B3:D5", "b3:d", "B3:D99"])
def test_range_takes_a_table_out_of_anything(read, tmp_path, area):
    lines = ["1,2;3;4,5,,", "1990,7,8,9,", "x,year,A,B,year", "y,2001,1,2,1950", "z,2002,3,4,1951"]
    pd.DataFrame([line.split(",") for line in lines]).to_excel(
        tmp_path / "a.xlsx", header=False, index=False
    )
    for file in '"' + "\n".join(lines), tmp_path / "a.xlsx":
        assert read(file, range=area).to_dict("list") == {"A": [1, 3], "B": [2, 4]}


def economies(tmp_path):
    """Twelve countries, a bloc of the first four, and a plainly named one of the next three."""
    steps = np.random.default_rng(0).normal(1, 3, (40, 12))
    table = pd.DataFrame(200 + steps.cumsum(axis=0), range(1970, 2010)).add_prefix("c")
    blocs = {"EA19": table.iloc[:, :4].sum(axis=1), "north": table.iloc[:, 4:7].sum(axis=1)}
    table.assign(**blocs).round(2).to_csv(tmp_path / "a.csv")
    return tmp_path / "a.csv", list(table)


def test_totals_are_left_out_of_the_panel_and_of_its_history(tmp_path):
    file, countries = economies(tmp_path)
    levels, steps, _ = load(file)
    assert list(levels) == countries
    assert "Left out EA19, north, as totals" in steps
    assert list(History(DataSettings(file=str(file)), FINDER).at("1990").panel) == countries
    assert list(load(case("09"))[0]) == ["Alder", "Birch", "Cedar"]


def test_totals_stay_if_they_are_asked_for(tmp_path):
    file, countries = economies(tmp_path)
    assert list(load(file, totals="keep")[0]) == [*countries, "EA19", "north"]
    assert "EA19" in load(file, series=[*countries, "EA19"])[0]


def test_a_reference_keeps_its_total():
    assert "World" in load_panel(ReferenceSettings(file=str(case("09"))), FINDER).panel


def test_the_oecds_file_gives_its_47_countries(mirror):
    names = list(load(mirror / "gdp_oecd.csv")[0])
    assert len(names) == 47
    assert not {"OTF", "G-20", "G-7", "OECD", "NAFTA", "OECDE", "EA19", "EU27_2020"} & set(names)


def test_the_record_accounts_for_every_column_and_row(tmp_path):
    head, *rows = case("01").read_text().splitlines()
    lines = ["Output", f"{head},ifs", *(f"{row},{ord(row[0])}" for row in rows), "Total,,1.5,2.5,,"]
    (tmp_path / "a.csv").write_text("\n".join([*lines, "Source: made up"]))
    _, steps, warnings = load(tmp_path / "a.csv", columns={"value": "output"}, exclude="BRV")
    for name in [*head.split(","), "ifs", "line 1", "line 40", "Total", "BRV"]:
        assert re.search(rf"\b{name}\b", steps), name
    assert not warnings


def test_a_file_or_a_sheet_for_each_country(tmp_path):
    files = ["13a-alder.csv", "13b-birch.csv"]
    assert load(files, series=["y"])[0].iloc[0].to_dict() == {
        "13a-alder": 119.49,
        "13b-birch": 251.66,
    }
    assert list(load(files)[0])[:3] == ["13a-alder y", "13a-alder r", "13b-birch y"]
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        for shift, name in enumerate(["U.S.", "Japan", "Peru"]):
            frame = pd.read_csv(CASES / files[0], index_col=0) + 9 * shift
            frame.iloc[3 + shift] += 1  # or they would be copies
            frame.to_excel(writer, sheet_name=name)
    sheets = [{"sheet": name} for name in ("U.S.", "Japan", "Peru")]
    assert advice(book)[1] == [{"series": ["y"]}, {"series": ["r"]}, *sheets]
    assert list(load(book, series=["y"], exclude="Japan")[0]) == ["U.S.", "Peru"]
    chosen = load(book, series=["Peru", "U.S."], columns={"value": "r"}, transform="difference")[0]
    assert chosen.iloc[0].to_dict() == pytest.approx({"Peru": 22.53, "U.S.": 4.53})
    assert load(book, sheet="*")[0].shape == (12, 6)


QUARTERS = {"2001Q1": 1, "2001Q2": 2, "2001Q3": 3, "2001Q4": 4, "2002Q1": 5}
FISCAL = {"2001Q2": 1, "2001Q3": 2, "2001Q4": 3, "2002Q1": 4, "2002Q2": 5}
HALVES = {"frequency": "annual", "aggregate": "sum"}
ROWS = "t,A\n{},1\n{},2\n{},3\n{},4\n{},5\n"


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        (
            "iso,year,I,II,III,IV,Annual\nA,2001,1,2,3,4,10\nA,2002,5,,,,\n"
            "B,2001,6,7,9,9,31\nB,2002,7,,,,\n",
            {},
            QUARTERS,
        ),
        ("part,2001,2002\nQ1,1,5\nQ2,2,\nQ3,3,\nQ4,4,\n", {}, QUARTERS),
        (
            "year,qtr,A\n2001,1,1\n2001,2,2\n2001,3,3\n2001,4,4\n2001,Total,10\n2002,1,5\n",
            {"frequency": "quarterly"},
            QUARTERS,
        ),
        (
            "FY,quarter,A\n2001/02,1,1\n2001/02,2,2\n2001/02,3,3\n2001/02,4,4\n2002/03,1,5\n",
            {"fiscal_shift": 3},
            FISCAL,
        ),
        (
            ROWS.format("2001Q2", "2001Q3", "2001Q4", "2001Q1", "2002Q2"),
            {"fiscal_shift": 3},
            FISCAL,
        ),
        (ROWS.format("01Q1", "01Q2", "01Q3", "01Q4", "02Q1"), {"century": 2000}, QUARTERS),
        ("year,A\n98,1\n99,2\n00,3\n", {"century": 1900}, {"1998": 1, "1999": 2, "2000": 3}),
        ("t,A\n12/31/99,1\n12/31/00,2\n", {"century": 1900}, {"1999": 1, "2000": 2}),
        (
            ROWS.format("2001H1", "2001-S2", "H1 2002", "2002 H2", "2003H1"),
            HALVES,
            {"2001": 3, "2002": 7},
        ),
        (ROWS.format(2001, 2001.5, 2002, 2002.5, 2003), HALVES, {"2001": 3, "2002": 7}),
        ("year,H1,H2\n2001,1,2\n2002,3,4\n", HALVES, {"2001": 3, "2002": 7}),
        (
            "date,Stichtag,A\n2001-04-20,2001-03-31,1\n2001-07-19,2001-06-30,2\n",
            {},
            {"2001Q1": 1, "2001Q2": 2},
        ),
        (
            "year,series,value\n2001,M1,1\n2001,M2,7\n2002,M1,2\n2002,M2,9\n",
            {},
            {"2001": 1, "2002": 2},
        ),
        ('"t" "A"\n"1" 2001 7\n"2" 2002 5\n', {}, {"2001": 7, "2002": 5}),
    ],
)
def test_other_ways_to_write_periods(read, text, settings, expected):
    assert read(text, **settings).iloc[:, 0].dropna().rename(index=str).to_dict() == expected


@pytest.mark.parametrize("code", ["-99", "-99.9", "9999", "999.99", "-8888"])
def test_a_code_far_outside_its_series_is_refused(read, code):
    text = ROWS.format(*range(2001, 2006)) + f"2006,{code}\n"
    with pytest.raises(ComoveError, match="code for no value"):
        read(text)
    assert np.isnan(read(text, missing=float(code)).iloc[-1, 0])
    assert read(text.replace(code, str(float(code) + 0.001))).count().item() == 6


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda t: t.replace("BRV,2005", "BVR,2005"), "misspelling of BRV, which lacks 2005"),
        (lambda t: t.replace("BRV,2005", ",2005"), "line 18: '255.83' is in series 3"),
        (lambda t: re.sub(r"(?m)^\w+,|,\w+$", "", t), "of another series, name that"),
        (lambda t: t.replace("BRV,2005", "BRV,205"), "'205' lies between 2004 and 2006"),
    ],
)
def test_slips_in_a_long_table_are_named(tmp_path, edit, words):
    (tmp_path / "a.csv").write_text(edit(case("01").read_text()))
    assert words in advice(tmp_path / "a.csv", columns={"value": "output"})[0]


def test_r_files(read, tmp_path):
    frame = pd.read_csv(case("21")).astype(float)
    rdata.write_rds(tmp_path / "a.rds", frame, compression="xz")
    pd.testing.assert_frame_equal(read(tmp_path / "a.rds"), read(case("21")))
    own = {
        name: pd.read_csv(case(number)).astype({"date": "string[python]"})
        for name, number in (("A", "13a"), ("B", "13b"))
    }
    rdata.write_rda(tmp_path / "a.rda", {"countries": own, "note": "made up"})
    assert read(tmp_path / "a.rda", series=["y"]).iloc[0].to_dict() == {"A": 119.49, "B": 251.66}
    series = read(rdata.TESTDATA_PATH / "generated" / "test_ts__xdr__version_3.rds")
    assert series.iloc[:, 0].rename(index=str).to_dict() == {
        "2000-03": 1,
        "2000-04": 2,
        "2000-05": 3,
    }


def test_a_stray_cell_in_a_far_corner_is_past_the_limits(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(ComoveError, match="past comove's limits"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("module", [bz2, lzma])
def test_other_packings(read, module):
    assert read(module.compress(b"t,A\n1950,7\n")).iloc[0, 0] == 7


@pytest.mark.parametrize(
    "start",
    [b"MATLAB 5.0 MAT-file", b"\0\0\0\0\3", b'{"_pages": []}', b"$FL2@(#)", b"%PDF-1.4\xe2"]
    + ["<html>Česko".encode(encoding) for encoding in ("cp1250", "utf-8-sig", "utf-16")],
)
def test_a_format_that_is_not_read_is_to_be_exported(read, start):
    with pytest.raises(ComoveError, match="MATLAB, EViews, SPSS or SAS. Export the data as CSV"):
        read(start)
