"""Panels of several frequencies, from files as people keep them. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
import yaml

from comove.analyses import nowcast
from comove.analyses.outcome import Outcome
from comove.base.errors import ComoveError
from comove.base.ties import evened
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.data.transform.record import make_record
from comove.data.vintages import find_vintages, load_vintage, passed_over
from comove.models.bayes.ties import Sums
from comove.models.structure import Structure
from comove.run.project import Project
from comove.settings.data import DataSettings
from comove.settings.study import Study

MONTHS = pd.period_range("2000-01", "2015-12", freq="M", name="period")
STEPS = np.random.default_rng(0).normal(0.2, 0.3, (len(MONTHS), 3))
LEVELS = pd.DataFrame(100 * np.exp(STEPS.cumsum(axis=0) / 100), MONTHS, ["a", "b", "x"])


def slower(code, how="mean"):
    return LEVELS["x"].groupby(MONTHS.asfreq(code)).agg(how)


def load(folder, *tables, **settings):
    files = [f"{number}.csv" for number in range(len(tables))]
    for file, table in zip(files, tables, strict=True):
        table.to_csv(folder / file)
    data = DataSettings(**{"file": files, "frequency": "mixed"} | settings)
    return load_panel(data, Finder(folder, {}, [], folder))


def one_sheet(code, end="end"):
    values = slower(code)
    return LEVELS.assign(x=values.set_axis(values.index.asfreq("M", end)))


def assert_adds_up(mixed, fast, tolerance):
    """The same transform of the monthly levels gives the cells behind each slower value."""
    sums = Sums(Structure(mixed.panel, None, None, ties=mixed.ties))
    cells = fast.panel.reindex(mixed.panel.index).fillna(0).to_numpy().T.ravel()
    assert len(sums.values) > 5
    np.testing.assert_allclose(sums.weights @ cells, sums.values, atol=tolerance)


@pytest.mark.parametrize(
    ("transform", "code", "tie", "tolerance"),
    [
        ("none", "Q", "mean", 1e-9),
        ("none", "Y", "flow", 1e-9),
        ("none", "Q", "stock", 1e-9),
        ("difference", "Q", "flow", 1e-9),
        ("difference", "Y", "stock", 1e-9),
        ("second-difference", "Q", "mean", 1e-9),
        ("growth", "Q", "flow", 0.03),
        ("growth", "Y", "mean", 0.03),
        ("year-on-year", "Y", "flow", 0.03),
        ("percent-change", "Q", "flow", 0.03),
        ("annual-rate", "Q", "mean", 0.2),  # compounding is not linear
    ],
)
def test_the_weights_suit_the_transform(tmp_path, transform, code, tie, tolerance):
    how = {"mean": "mean", "flow": "sum", "stock": "last"}[tie]
    mixed = load(tmp_path, LEVELS[["a", "b"]], slower(code, how), transform=transform, ties=tie)
    assert_adds_up(mixed, load(tmp_path, LEVELS, transform=transform), tolerance)


@pytest.mark.parametrize(
    ("code", "end", "dated"), [("Q", "end", False), ("Q", "start", True), ("Y", "end", True)]
)
def test_one_sheet_gives_what_two_files_do(tmp_path, code, end, dated):
    expected, sheet = load(tmp_path, LEVELS[["a", "b"]], slower(code)), one_sheet(code, end)
    found = load(tmp_path, sheet.to_timestamp() if dated else sheet)
    pd.testing.assert_frame_equal(found.panel, expected.panel)
    assert found.ties == expected.ties


@pytest.mark.parametrize("layout", ["files", "sheet", "long"])
def test_a_series_may_change_its_frequency(tmp_path, layout):
    years, quarters = slower("Y"), slower("Q")["2008":]
    tables = [LEVELS[["a", "b"]], years, quarters]
    if layout == "sheet":
        tables = [one_sheet("Y")[:"2007-12"], one_sheet("Q")["2008-01":]]
        tables = [pd.concat(tables)]
    if layout == "long":
        rows = [pd.DataFrame(own).rename(index=str).stack() for own in tables]
        tables = [pd.concat(rows).rename_axis(["period", "series"]).rename("value")]
    found = load(tmp_path, *tables)
    assert [own[:2] for own in found.ties["x"]] == [("2001-12", 12), ("2008-06", 3)]
    assert_adds_up(found, load(tmp_path, LEVELS), 0.03)


def test_the_series_keep_the_files_order(tmp_path):
    assert list(load(tmp_path, one_sheet("Q")[["b", "x", "a"]]).panel) == ["b", "x", "a"]


def test_growth_rates_as_given(tmp_path):
    expected = load(tmp_path, one_sheet("Q"))
    rates = expected.panel["2000-04":].rename_axis("period")
    found = load(tmp_path, rates, transform="none", ties={"x": "growth"})
    assert (found.ties, found.panel.index[0]) == (expected.ties, "2000-02")
    assert "If they are growth rates" in load(tmp_path, rates, transform="none").log.warnings[0]


def test_the_feds_changes_as_given_are_not_annualised(tmp_path):
    expected = load(tmp_path, one_sheet("Q"), transform="difference")
    expected.panel["2000-04":].rename_axis("period").to_csv(tmp_path / "0.csv")
    (tmp_path / "spec.csv").write_text("series,frequency,transformation\na,m,chg\nb,m,chg\nx,q,chg")
    data = {"file": "0.csv", "frequency": "mixed", "transform": "none"}
    found = study(tmp_path, series_table={"file": "spec.csv"}, data=data)
    assert load_panel(found.data, Finder(tmp_path, {}, [], tmp_path)).ties == expected.ties


def test_sample_fixes_and_standardising_keep_to_each_frequency(tmp_path):
    fix = {"series": "x", "period": "2010Q2", "replace": "missing"}
    settings = {"sample": ["2003-02", "2014"], "outliers": [fix], "transform": "difference"}
    found = load(tmp_path, one_sheet("Q"), standardize=True, **settings)
    assert list(found.panel["x"].dropna().index[[0, -1]]) == ["2003-09", "2014-12"]
    assert np.isnan(found.panel.loc["2010-06", "x"])
    even = evened(found.panel, found.ties)
    np.testing.assert_allclose(even.agg(["mean", "std"]), [[0] * 3, [1] * 3], atol=1e-12)


def test_the_record_gives_the_weights(tmp_path):
    data = DataSettings(file="0.csv", frequency="mixed")
    record = make_record(load(tmp_path, one_sheet("Q")), data, Finder(tmp_path, {}, [], tmp_path))
    assert "1/9, 2/9, 1/3, 2/9, 1/9" in record["steps"][-1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"frequency": None}, "frequency: mixed  # keep each series as it is"),
        ({"ties": {"y": "flow"}}, "ties: .*'y'"),
        ({"ties": "growth"}, "Set its tie to mean"),
        ({"frequencies": {"a": "quarterly"}}, "second value for 2000-02, as quarterly"),
        ({"outliers": [{"series": "x", "period": "2010-06"}]}, "series' own frequency"),
        ({"sample": ["2020", None]}, "leaves no value"),
    ],
)
def test_refusals(tmp_path, settings, message):
    with pytest.raises(ComoveError, match=message):
        load(tmp_path, one_sheet("Q"), **settings)


def study(folder, **settings):
    (folder / "own.yaml").write_text(yaml.safe_dump(settings))
    return Project({"studies": str(folder / "own.yaml")})["own"]


@pytest.mark.parametrize(
    "more",
    [
        {"model": {"kind": "ml"}},
        {"model": {"kind": "drifting-regression", "factors": 1}},
        {"evaluation": {"origins": ["2010-01", "2011-01"]}},
        {"reference": {"file": "0.csv", "series": ["a"]}},
    ],
)
def test_what_cannot_take_mixed_frequencies_says_so(tmp_path, more):
    with pytest.raises(ComoveError, match="cannot take mixed frequencies. Set data.frequency"):
        study(tmp_path, data={"file": "0.csv", "frequency": "mixed"}, **more)


@pytest.mark.parametrize(
    "sheet",
    [
        "series,in_model,name,frequency,global,real,transformation,category\n"
        "a,1,Alpha,m,1,0,chg,Jobs\nb,1,Beta,m,1,1,pch,jobs\nc,0,,m,1,1,lin,\nx,1,Ex,q,1,1,pca,Output",
        "Model,SeriesID,SeriesName,Frequency,Trend,Block1-Global,Block2-Real,Transformation,Category\n"
        "1,a,Alpha,m,0,1,0,chg,Jobs\n1,b,Beta,m,0,1,100,pch,Jobs\n1,x,Ex,q,1,1,1,pca,Output",
    ],
)
def test_the_feds_sheet_gives_frequencies_transforms_and_blocks(tmp_path, sheet):
    (tmp_path / "spec.csv").write_text(sheet)
    one_sheet("Q").assign(c=1).to_csv(tmp_path / "2016-01-15.csv")
    nowcast = {"target": "x", "vintages": "."}
    found = study(tmp_path, series_table={"file": "spec.csv"}, nowcast=nowcast, labels={"a": "A"})
    assert found.model.factors == {"global": "all", "real": "real"}
    assert found.groups == {"real": ["b", "x"], "Jobs": ["a", "b"], "Output": ["x"]}
    assert (found.labels["a"], found.labels["x"]) == ("A", "Ex")
    assert found.nowcast.groups == ["Jobs", "Output"]
    panel = load_panel(found.data, Finder(tmp_path, {}, [], tmp_path)).panel
    last, before = slower("Q").iloc[[-1, -2]]
    expected = [LEVELS["a"].diff(), 100 * LEVELS["b"].pct_change()]
    expected = [own.iloc[-1] for own in expected] + [100 * ((last / before) ** 4 - 1)]
    np.testing.assert_allclose(panel.iloc[-1], expected)


def test_the_feds_block_for_2020_is_no_factor(tmp_path):
    rows = [f"{name},m,1,{int(name != 'a')},chg" for name in "abc"]
    heads = "SeriesID,Frequency,Block0_Global,Block1_COVID,Transformation"
    (tmp_path / "spec.csv").write_text("\n".join([heads, *rows]))
    one_sheet("Q").assign(c=LEVELS["a"] ** 2).to_csv(tmp_path / "0.csv")
    data = {"file": "0.csv", "frequency": "mixed"}
    found = study(tmp_path, series_table={"file": "spec.csv"}, data=data)
    assert (found.model.factors, found.groups) == ({"global": "all"}, {"covid": ["b", "c"]})


def test_vintages_are_found_by_their_dates(tmp_path):
    finder = Finder(tmp_path, {}, [], tmp_path)
    for name in "us_20160701.csv", "2016-06-29.xlsx", "spec.csv", "~$2016-06-29.xlsx":
        (tmp_path / name).touch()
    assert list(find_vintages(["."], finder)) == ["2016-06-29", "2016-07-01"]
    for name, message in ("2016-07-01.csv", "both of 2016-07-01"), ("2016-02-31.csv", "no date"):
        (tmp_path / name).touch()
        with pytest.raises(ComoveError, match=message):
            find_vintages(["."], finder)
    for entry, message in ("spec.csv", "no date in the name"), ("other", "there is no other"):
        with pytest.raises(ComoveError, match=message):
            find_vintages([entry], finder)


def test_the_st_louis_feds_names_are_read_and_no_file_is_lost_silently(tmp_path):
    finder, folder = Finder(tmp_path, {}, [], tmp_path), tmp_path / "v"
    wanted = {
        "2019-01": "FRED-QD_2019m1.csv",
        "2019-10": "FRED-QD_2019M10.csv",
        "2024-03": "FRED-MD_2024m03.csv",
        "2026-07": "2026-07-md-revised.csv",
        "2026-08": "2026-rev-08-md.csv",
        "2026-09": "2026-09-preview.csv",
    }
    (folder / "2018-01").mkdir(parents=True)
    for name in *wanted.values(), "2026-07-md.csv", "2026-08-md.csv", "current.csv", "2019m13.csv":
        (folder / name).touch()
    assert list(find_vintages(["v"], finder).items()) == [(k, f"v/{n}") for k, n in wanted.items()]
    _, august, undated = passed_over(["v"], finder)
    assert "over v/2026-08-md.csv, as v/2026-rev-08-md.csv revises it" in august
    assert "over v/2018-01/, v/2019m13.csv, v/current.csv." in undated
    assert not passed_over([f"v/{name}" for name in wanted.values()], finder)

    study = Study(data={"file": "a.csv"}, nowcast={"target": "a", "vintages": ["v"]})
    run = Outcome({}, study, finder)
    assert undated in nowcast.warnings(
        run, pd.DataFrame({"vintage": ["2018-02"], "passed": [True]})
    )
    (folder / "2026-08-rev2.csv").touch()
    with pytest.raises(ComoveError, match="both of 2026-08"):
        find_vintages(["v"], finder)


def test_a_vintage_has_the_transforms_that_were_found_for_the_study(tmp_path):
    sheet = one_sheet("Q").assign(c=LEVELS["b"] ** 2 + LEVELS["a"], d=LEVELS["a"] * LEVELS["b"])
    survey = np.random.default_rng(1).normal(9, 5, len(sheet))
    like = load(tmp_path, sheet.assign(survey=survey), totals="keep").panel
    sheet.assign(survey=np.abs(survey)).to_csv(tmp_path / "later.csv")
    data = DataSettings(file="0.csv", frequency="mixed", totals="keep", seasonal="keep")
    panel = load_vintage("later.csv", data, Finder(tmp_path, {}, [], tmp_path), like)[0]
    np.testing.assert_allclose(panel["survey"], np.abs(survey))


def test_a_vintage_that_starts_earlier_is_cut_to_the_study(tmp_path):
    like = load(tmp_path, one_sheet("Q")["2003-01":]).panel
    one_sheet("Q").assign(other=1).to_csv(tmp_path / "later.csv")
    data, finder = DataSettings(file="0.csv", frequency="mixed"), Finder(tmp_path, {}, [], tmp_path)
    panel = load_vintage("later.csv", data, finder, like)[0]
    pd.testing.assert_frame_equal(panel, like, check_names=False)
