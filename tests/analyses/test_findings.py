"""Every function that writes findings, on invented tables whose right sentences are known."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

from comove.analyses import (
    chains,
    change,
    cycle,
    data,
    estimates,
    extraordinary,
    likelihood,
    opening,
    overview,
    published,
    regression,
    variants,
)
from comove.analyses.outcome import Outcome
from comove.base.files import write_json
from comove.report.style import Canvas
from comove.report.words import Names
from comove.settings.analysis import FigureSettings
from comove.settings.study import Study


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def variance(periods=("1990", "1991"), **shares):
    rows = [
        (name, period, component, "share", value)
        for name, share in shares.items()
        for period in periods
        for component, value in (("world", share), ("idiosyncratic", 1 - share))
    ]
    return table("series period component measure median", *rows)


def run_with(**tables):
    """Of six series, from 1990 to 2020."""
    cells = product("ABCDEF", [1990, 2000, 2020])
    tables["data"] = table("series period value", *((name, str(at), at) for name, at in cells))
    run = Outcome({f"tables/{name}.csv": None for name in tables}, None, None, tables)
    vars(run).update(series=list("ABCDEF"), names=Names({}, set()))
    return run


def check_rows(passed):
    return table(
        "of span measure data median passed",
        ("all", "all", "mean correlation", 0.31, 0.3, True),
        ("euro", "1990-2000", "mean correlation", 0.6, 0.25, passed),
    )


def test_the_opening_says_first_if_the_fit_misses_the_data():
    assert opening.misfit(run_with(answer_check=check_rows(True))) == []
    (line,) = opening.misfit(run_with(answer_check=check_rows(False)))
    assert "within euro in 1990-2000 is 0.60 in the data, and 0.25 in the model" in line
    assert line.endswith("may be too low.")


@pytest.mark.parametrize(("unseen", "words"), [(0.07, "do not move"), (0.4, "too short to say")])
def test_the_opening_tells_no_comovement_from_no_evidence(tmp_path, unseen, words):
    run = run_with(answer_check=check_rows(True))
    write_json({"evidence": {"detectable_share": unseen}}, tmp_path / "structure.json")
    run.files["structure.json"] = tmp_path / "structure.json"
    assert words in opening.nothing_common(run)


def test_the_opening_says_how_much_and_who():
    ranking = table("series median", *zip("ABCDEF", [0.7, 0.6, 0.4, 0.3, 0.1, 0.001], strict=True))
    ranking["upper"] = ranking["median"]
    parts = ("common", 0.4), ("world", 0.204), ("groups", 0.104), ("trend", 0.084)
    shares = table("part median", *parts).assign(of="all", span="all", lower=0.3, upper=0.5)
    run = run_with(common_share=shares, answer_check=check_rows(True))
    assert opening.how_much(run, ranking) == (
        "From 1990 to 2020, the movements that these 6 series have in common account for 40% (90% "
        "band 30% to 50%) of a series' variance, on average, and their mean correlation is 0.31. "
        "Of those 40 points, 21 come from a general cycle, 10 from cycles within groups and 9 from "
        "a common trend."
    )
    run = run_with(common_share=shares[::2], answer_check=check_rows(True))
    assert opening.how_much(run, ranking).endswith(
        "0.31. All of that share comes from cycles within groups."
    )
    run.tables["data"].loc[:2, "value"] *= -1
    assert "0.31, since some move in opposite directions. All" in opening.how_much(run, ranking)
    assert "account for 35% of" in opening.how_much(run_with(), ranking)
    commas = ranking.assign(series=["Oil, Brent", "Tin", "Tea, Kenya", *"DEF"])
    assert "Oil, Brent; Tin and Tea, Kenya" in opening.most_and_least(pd.concat([commas] * 2))[0]
    loners = ranking.assign(upper=[1, 1, 1, 1, 0, 0])
    assert opening.most_and_least(loners)[1] == "No tie to the rest was found for E and F."
    assert opening.most_and_least(ranking) == [
        "The most tied to the rest are A and B, with common shares of 70% and 60%.",
        "The least tied are F and E, with common shares of under 1% and 10%.",
    ]
    assert (
        opening.most_and_least(ranking[:2])[1] == "The least tied is B, with a common share of 60%."
    )


def test_estimates():
    rows = [("common", 0.6), ("World", 0.2), ("Europe", 0.35), ("Africa", 0.03)]
    summary = table("component median", *rows).assign(span="whole sample", measure="share")
    assert estimates.findings(summary) == [
        "Of the 3 factors, Europe matters most to its members, with 35% of their variance on "
        "average, and Africa least, with 3%."
    ]
    assert estimates.findings(summary[:1]) == []


@pytest.mark.parametrize(
    ("shares", "warned"),
    [([0.99, 0.6, 0.5], True), ([0.97, 0.96, 0.95], False), ([0.3, 0.01, 0.01], False)],
)
def test_a_factor_that_is_one_series_is_warned_of(shares, warned):
    found = estimates.one_series_factors(variance(**dict(zip("ABC", shares, strict=True))))
    assert ["world is A (99% of its variance)" in line for line in found] == [True] * warned


@pytest.mark.parametrize(("others", "warned"), [([0.3] * 8, True), ([0.7] * 8, False)])
def test_a_factor_that_rests_on_near_twins_is_warned_of(others, warned):
    shares = dict(zip("ABCDEFGHIJ", [0.95, 0.94, *others], strict=True))
    found = estimates.one_series_factors(variance(**shares))
    assert ["a few close series: world on A, B." in line for line in found] == [True] * warned


def group_path(below):
    return table(
        "group period component median lower upper p_below_first",
        ("g7", "1990", "total", 0.41, 0.3, 0.5, np.nan),
        ("g7", "1991", "total", 0.55, 0.4, 0.7, below),
    )


def test_change():
    rows = [(n, "1990", c, np.nan) for n in "ABC" for c in ("total", "idiosyncratic")]
    for name, total, own in ("A", 0.95, 0.5), ("B", 0.92, 0.02), ("C", 0.03, 0.04), ("late", 1, 1):
        rows += [(name, "1991", "total", total), (name, "1991", "idiosyncratic", own)]
    dates = table("series period component p_below_first", *rows).assign(median=1.0)
    assert change.findings(dates, group_path(0.7)) == [
        "From 1990 to 1991, with a probability of at least 90%, the variance falls in 2 of the 3 "
        "series with data at both dates and rises in 1. The idiosyncratic part falls in 0 and "
        "rises in 2.",
        "The standard deviation of the variances within g7 went from 0.410 in 1990 to 0.550 "
        "in 1991; the probability that it fell is 70%.",
    ]
    dates.loc[dates["series"] == "B", "median"] = 2000.0
    last = change.findings(dates, group_path(0.7))[-1]
    assert last.startswith("The variance of B is over 1,000 times that of the median series")


def test_a_failed_run_counts_its_failures_by_kind():
    rows = [
        ("share[A [x], 1990]", 1.2, 900),
        ("share[B, 1990]", 1.0, 900),
        ("error_ar[A]", 1.0, 90),
    ]
    diagnostics = table("quantity rhat ess_bulk", *rows).assign(ess_tail=900)
    trace = table("chain value", (1, 1.0), (1, 3.0), (2, 5.0)).assign(quantity="share[B, 1990]")
    run = run_with(diagnostics=diagnostics, trace=trace)
    vars(run)["verdict"] = {"passed": False, "limits": {"rhat": 1.01, "ess": 400}}
    counts, _, medians, _ = chains.failure_text(run)
    assert [(*names, *(cell.text for cell in cells)) for names, cells in counts.rows] == [
        ("share", "2", "1", "1.200"),
        ("error ar", "1", "1", "1.000"),
    ]
    assert [cell.text for cell in medians.rows[0][1]] == ["2.00", "5.00"]


@pytest.mark.parametrize(
    ("below", "shades"), [(0.07, [change.RISEN]), (0.93, [change.FALLEN]), (0.5, [])]
)
def test_the_figure_marks_a_rise_as_it_does_a_fall(below, shades):
    (axes,) = change.correlation_figure(Canvas(FigureSettings()), group_path(below)).axes
    marked = [line for line in axes.lines if line.get_marker() in "^v"]
    assert [line.get_color() for line in marked if np.isfinite(line.get_ydata()).any()] == shades


def test_a_jump_is_a_warning_only_if_the_model_has_not_taken_it_as_an_outlier(tmp_path):
    write_json({"jumps": [["A", "1995"], ["B", "2001"]]}, tmp_path / "data.json")

    def warned(**tables):
        (run := run_with(**tables)).files["data.json"] = tmp_path / "data.json"
        return [re.findall(r"\w in \d+", line) for line in data.jump_warning(run)]

    def outliers(*cells):
        return table("series period", *cells).assign(shock="error")

    assert warned() == [["A in 1995", "B in 2001"]]
    assert warned(outliers=outliers(("A", "1995"), ("B", "1995"))) == [["B in 2001"]]
    assert warned(outliers=outliers(("A", "1995"), ("B", "2001"))) == []


def test_a_ranking_of_point_estimates_starts_with_the_groups_means():
    study = Study(data={"file": "a.csv"}, groups={"far_east": ["A", "B"]}, labels={"A": "Japan"})
    ranking = table("series median", ("A", 0.8), ("B", 0.6), ("C", 0.1)).assign(lower=0, upper=1)
    run = Outcome({"tables/ranking.csv": None}, study, None, {"ranking": ranking})
    vars(run).update(series=list("ABC"))
    rows = run.apply(overview.ANALYSIS.printed["ranking"]).rows
    assert [(*names, *(cell.text for cell in cells)) for names, cells in rows[:3]] == [
        ("Mean: All series", "", "50", ""),
        ("Mean: Far East", "", "70", ""),
        ("Japan", "1", "80", "0 to 100"),
    ]


def test_cycle():
    tracking = table(
        "series first last median lower upper", ("gdp", "1946", "1988", 0.9, 0.8, 0.95)
    )
    volatility = table(
        "series span measure median lower upper p_below_one",
        ("factor", "late / early", "ratio", 0.7, 0.5, 0.9, 0.995),
        ("gdp", "late / early", "ratio", 2, 2, 2, np.nan),
    )
    assert cycle.findings(tracking, volatility) == [
        "In 1946-1988, the factor's correlation with gdp is 0.90 (90% band 0.80 to 0.95).",
        "The ratio of its volatilities, late / early, is 0.70 (90% band 0.50 to 0.90). The "
        "probability that it is below 1 is over 99%.",
    ]


def test_regression():
    loadings = table(
        "factor constant lower_68 upper_68",
        *[("one", constant, 0, 1) for constant in (0.5, 0.5, 0.5, 2)],
        ("two", 9, 0, 1),
    )
    pairs = table(
        "component median", ("total", -2), ("total", -1), ("common", -0.5), ("idiosyncratic", -1.25)
    )
    outside, synchronisation = regression.findings(loadings, pairs)
    assert "in 25% of the series' periods" in outside
    assert "averages −1.50: −0.500 in the common parts and −1.25 in the own" in synchronisation


def test_integration():
    rows = table(
        "scale loadings component estimate standard_error posterior_lower posterior_upper",
        ("gdp", "constant", "total", 9, 9, 9, 9),
        ("gdp", "drifting", "total", -0.2, 0.05, -0.2, -0.2),
        ("gdp", "drifting", "common", -0.07, 0.02, -0.1, -0.01),
        ("gdp", "drifting", "idiosyncratic", 0.025, 0.022, -0.01, 0.06),
    )
    slopes, doubt = regression.slope_findings(rows)
    assert (
        "link over gdp is −0.200 (standard error 0.050). For the common parts it is −0.070"
        in slopes
    )
    assert "for the own parts 0.025 (standard error 0.022)" in slopes
    assert "holds zero for 1 of the 2" in doubt


def test_likelihood():
    shares = table(
        "series component estimate",
        ("A", "idiosyncratic", 0.9),
        ("A", "world", 0.1),
        ("B", "east", 0.5),
    )
    tests = table("q critical", (30, 21), (5, 21), (6, 21), (np.nan, 21))
    factors, serial = likelihood.findings(shares, tests)
    assert factors.startswith("Of the 2 factors, east matters most to its members, with 50%")
    assert "in 1 of 3 series" in serial


def test_variants_leave_out_what_did_not_converge():
    rows = [("baseline", 0.4, True), ("loose", 0.6, True), ("stuck", 0.9, False)]
    runs = table("run median converged", *rows).assign(component="common", span="whole sample")
    (found,) = variants.share_range(runs)
    assert "Over the 2 converged runs" in found
    assert "from 40% (baseline) to 60% (loose)" in found
    assert not variants.share_range(runs[1:])


def test_outliers():
    rows = table(
        "period shock size", ("2020", "factor", 9), ("1974", "factor", 3), ("1991", "error", 5)
    )
    assert extraordinary.outlier_findings(rows) == [
        "Outliers are more likely than not for 1 of the series' own shocks, and for 2 of the "
        "factors', which are largest in 1974, 2020."
    ]


def test_revisions():
    rows = [("a against b", x, True) for x in (10, 20, 90)] + [("c against b", 5, False)]
    assert variants.revision_findings(
        table("run variance converged", *rows).assign(span="2015-2019")
    ) == [
        "Over 2015-2019, the median series' variance differs by 20% for a against b; 5% for c "
        "against b (NOT CONVERGED)."
    ]


def test_published_gives_the_distance_and_counts_raw_data_apart():
    ours = table(
        "series median lower upper",
        ("a", 0.3, 0.1, 0.5),
        ("b", 0.2, 0.1, 0.3),
        ("c", 0.5, 0.5, 0.5),
    )
    paper = table("series paper", ("a", 0.4), ("b", 0.5), ("c", 0.9))
    assert published.distance(published.beside_published(ours, paper), shares=True) == (
        "In the 2 cells that come from the model, we differ from the paper by 20 points on average "
        "and 30 points at most, where its figures average 45%. In 1 of them the paper's value is "
        "inside our 90% band; those bands are 30 points wide on average. Another 1 cells are raw "
        "data, which differ by 40 points on average; 0 agree."
    )


def test_trend():
    rows = [("A", -2.0, -3, -1, 0.99), ("B", -4.0, -9, 1, 0.92), ("C", 0.1, -1, 1, 0.4)]
    (found,) = estimates.trend_findings(table("series median lower upper p_below_first", *rows))
    assert "ends lower than it began in 2 of the 3 series, and higher in 0" in found
    assert "that of A: −2.00 (90% band −3.00 to −1.00)" in found


def test_extraordinary():
    scales = table(
        "period median in_spell",
        *zip("abcde", [1, 5, 20, 1, 4], [False, True, True, False, True], strict=True),
    )
    shares = table("median lower upper", (0.3, 0.2, 0.4), (0.8, 0.7, 0.9))
    (found,) = extraordinary.findings(scales.assign(set_apart=False), shares)
    assert found.endswith("They count in the common share.")
    (found,) = extraordinary.findings(scales.assign(set_apart=scales["in_spell"]), shares)
    assert "up to 20 times the ordinary size: b to c, e." in found
    assert "With every period counted, the factors account for 80% (90% band 70% to 90%)" in found


def test_a_ragged_edge_does_not_stand_for_its_group():
    path = pd.DataFrame({"period": ["2000", "2001", "2002", "2003"], "members": [20, 20, 20, 2]})
    path = path.assign(median=[0.1, 0.1, 0.2, 0.7], p_below_first=0.3)
    assert "to 0.200 in 2002" in change._dispersion_finding("g7", path)
