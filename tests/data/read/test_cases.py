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
    return next(CASES.glob(f"{number}-*"))


def advice(file, **settings):
    """The refusal, and the settings that it offers."""
    with pytest.raises(ComoveError) as error:
        load(file, **settings)
    lines = str(error.value).splitlines()
    return str(error.value), yaml.safe_load("\n".join(x for x in lines if x.startswith("  ")))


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
        ("17", {"frequency": "monthly"}, 2, "AAA", "2001-12", 134.1),
        ("18", {}, 2, "Birch", "2003Q4", 275.4),
        ("19", {"frequency": "annual", "aggregate": "mean"}, 2, "Alder", "2001", 125.75),
        ("20", {"filter": {"realtime_start": "2004-02-27"}}, 2, "B", "2003Q4", 128.3),
        ("21", {}, 2, "902", "2012", 278.5),
        ("23", {}, 2, "Birch", "2012", 261.0),
    ],
)
def test_the_right_values(number, settings, count, series, period, value):
    levels = load(case(number), **settings)[0]
    assert levels.shape[1] == count
    assert levels.loc[period, series] == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("number", "settings", "words", "offered"),
    [
        ("01", {}, "Left out people", {"columns": {"value": "output"}}),
        ("02", {}, "a code for no value", {"missing": ["-99.99"], "transform": "none"}),
        ("04", {}, "start in month 4", {"fiscal_shift": 3}),
        ("12", {}, "2001-01 to 2002-02", {"century": 2000}),
        ("17", {}, "Left out the annual values", {"frequency": "monthly"}),
        ("19", {}, "half-yearly", {"frequency": "annual", "aggregate": "mean"}),
        ("20", {}, "Left out 2004-01-30", {"filter": {"realtime_start": "2004-02-27"}}),
        ("22", {"transform": "christiano-fitzgerald"}, "gap in 2002Q2", {"transform": "hp"}),
    ],
)
def test_a_refusal_offers_settings_that_load(number, settings, words, offered):
    message, changes = advice(case(number), **settings)
    assert words in message
    assert changes == offered
    assert load(case(number), **settings | changes)[0].shape[1] > 1


def test_a_filter_that_loses_series_or_periods_says_so(tmp_path):
    rows = [(c, "gdp", y) for c in "AB" for y in range(2001, 2009)]
    rows += [(c, "cpi", y) for c in "AC" for y in range(2005, 2011)]
    table = pd.DataFrame(rows, columns=["iso", "item", "year"])
    table["value"] = np.random.default_rng(0).uniform(90, 110, len(rows))
    table.to_csv(tmp_path / "a.csv", index=False)
    message, changes = advice(tmp_path / "a.csv")
    assert changes == {"filter": {"item": "gdp"}}
    assert "Left out C, as series" in message
    assert "Left out 2009, 2010, as periods" in message


def test_a_setting_that_would_not_load_is_not_offered(tmp_path):
    (tmp_path / "a.csv").write_text("t,A\nJan-01,1\nFeb-01,2\nFeb-01,3\n")
    message, changes = advice(tmp_path / "a.csv")
    assert "century" in message
    assert changes is None


@pytest.mark.parametrize(
    ("number", "words", "mend"),
    [
        ("08a", "look like logarithms", {"transform": "difference"}),
        ("08b", "set transform: none", {"transform": "none"}),
        ("09", "take over a factor: X4", {"exclude": "X4"}),
    ],
)
def test_warnings_come_from_the_numbers(tmp_path, number, words, mend):
    table = pd.read_csv(case(number), index_col=0)
    table.set_axis([f"X{n + 1}" for n in range(table.shape[1])], axis=1).to_csv(tmp_path / "a.csv")
    assert words in load(tmp_path / "a.csv")[2]
    assert words not in load(tmp_path / "a.csv", **mend)[2]


def test_subtotals_trends_and_dummies_are_warned_of(tmp_path):
    steps = np.random.default_rng(0).normal(1, 3, (40, 5))
    table = pd.DataFrame(200 + steps.cumsum(axis=0), range(1970, 2010), list("ABCDE"))
    table = table.assign(north=table["A"] + table["B"], all=table.sum(axis=1)).round(2)
    table.assign(trend=range(5, 45), war=[1] * 30 + [2] * 10).to_csv(tmp_path / "a.csv")
    warnings = load(tmp_path / "a.csv")[2]
    assert "take over a factor: north, all." in warnings
    assert "and not data: trend, war." in warnings


def test_subtotals_are_found_among_as_many_series_as_periods(tmp_path):
    steps = np.random.default_rng(0).normal(1, 3, (40, 40))
    table = pd.DataFrame(200 + steps.cumsum(axis=0), range(1970, 2010)).add_prefix("s")
    table.assign(east=table.iloc[:, :4].sum(axis=1)).round(2).to_csv(tmp_path / "a.csv")
    assert "take over a factor: east." in load(tmp_path / "a.csv")[2]


@pytest.mark.parametrize(("countries", "warned"), [(12, True), (3, False)])
def test_a_bloc_is_known_by_its_name_unless_it_may_stand_for_its_members(
    tmp_path, countries, warned
):
    steps = np.random.default_rng(0).normal(1, 3, (20, countries + 2))
    names = [*(f"c{n}" for n in range(countries)), "EU27_2020", "Euro area (19 countries)"]
    pd.DataFrame(200 + steps.cumsum(axis=0), range(2000, 2020), names).to_csv(tmp_path / "a.csv")
    warnings = load(tmp_path / "a.csv")[2]
    assert ("take over a factor: EU27_2020, Euro area (19 countries)." in warnings) == warned


def economies(tmp_path):
    """Twelve countries, a bloc of the first four, and a plainly named one of the next three."""
    steps = np.random.default_rng(0).normal(1, 3, (40, 12))
    table = pd.DataFrame(200 + steps.cumsum(axis=0), range(1970, 2010)).add_prefix("c")
    blocs = {"EA19": table.iloc[:, :4].sum(axis=1), "north": table.iloc[:, 4:7].sum(axis=1)}
    table.assign(**blocs).round(2).to_csv(tmp_path / "a.csv")
    return tmp_path / "a.csv", list(table)


def test_totals_are_left_out_of_the_panel_and_of_its_history(tmp_path):
    file, countries = economies(tmp_path)
    levels, _, warnings = load(file)
    assert list(levels) == countries
    assert "left out EA19, north, as totals" in warnings
    assert list(History(DataSettings(file=str(file)), FINDER).at("1990").panel) == countries
    assert list(load(case("09"))[0]) == ["Alder", "Birch", "Cedar"]


def test_totals_stay_if_they_are_asked_for_or_their_members_are_absent(tmp_path):
    file, countries = economies(tmp_path)
    assert list(load(file, totals="keep")[0]) == [*countries, "EA19", "north"]
    assert "EA19" in load(file, series=[*countries, "EA19"])[0]
    assert "EA19" in load(file, exclude=countries[:4])[0]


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
    assert "left out Total" in warnings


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
            frame.to_excel(writer, sheet_name=name)
    assert advice(book)[1] == {"series": ["y"]}
    assert list(load(book, series=["y"], exclude="Japan")[0]) == ["U.S.", "Peru"]
    chosen = load(book, series=["Peru", "U.S."], columns={"value": "r"})[0]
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
        (lambda t: t.replace("BRV,2005", ",2005"), "line 18: a series has no name"),
        (lambda t: re.sub(r"(?m)^\w+,|,\w+$", "", t), "give each row its series' name"),
        (lambda t: t.replace("BRV,2005", "BRV,205"), "'205' is not a period"),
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
    ("name", "start", "words"),
    [
        ("a.csv", b"MATLAB 5.0 MAT-file", "a MATLAB file.*writetable"),
        ("a.mat", b"\x00\x00\x00\x00\x03", "a MATLAB file"),
        ("a.wf1", b"New MicroTSP Workfile", "an EViews file.*wfsave"),
        ("a.wf2", b'{"_pages": []}', "an EViews file"),
        ("a.sav", b"$FL2@(#)", "an SPSS file"),
        ("a.xpt", b"HEADER RECORD*******LIBRARY", "a SAS file"),
    ],
)
def test_a_format_that_is_not_read_is_named(read, tmp_path, name, start, words):
    (tmp_path / name).write_bytes(start)
    with pytest.raises(ComoveError, match=words):
        read(tmp_path / name)
