"""Each table against the plain way of working it out: one draw at a time, with dense matrices."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from statsmodels.tsa.arima_process import arma_acovf

from comove.analyses import (
    change,
    comovement,
    cycle,
    estimates,
    extraordinary,
    likelihood,
    overview,
    realised,
)
from comove.analyses import common as common_analysis
from comove.analyses.published import beside_published
from comove.analyses.subject import tabulate
from comove.base.errors import ComoveError
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import DrawsFile, open_draws
from comove.report.style import Canvas
from comove.settings.analysis import (
    AnalysisSettings,
    FigureSettings,
    ReferenceSettings,
    require_overlap,
)
from simulated import fit, frame, make_model, subject_of, table_of

# The periods that each series' data cover. Gaps of up to a year are bridged.
COVERED = [
    list(periods)
    for periods in (
        range(2, 24),
        range(22),
        range(9, 24),
        [*range(12), *range(18, 24)],
        range(1, 23),
    )
]


def each_draw(subject):
    model = subject.fit.model
    for chain, draw in np.ndindex(2, 30):
        values = subject.fit.file.read(chain, draw)
        loadings = np.zeros((*model.membership.shape, len(model.panel)))
        loadings[model.pairs] = values["loadings"]
        yield values, loadings


@pytest.fixture(scope="module")
def implied(subject):
    """The covariance matrices of the common and the own parts, [draw, period, series, series]."""
    common, own = [], []
    for values, loadings in each_draw(subject):
        factor, error = (
            np.array([arma_acovf(np.r_[1, -ar], [1], 1)[0] for ar in values[f"{kind}_ar"]])[:, None]
            * np.exp(2 * values[f"{kind}_log_volatility"])
            for kind in ("factor", "error")
        )
        common.append(np.einsum("ikt,kt,jkt->tij", loadings, factor, loadings))
        own.append([np.diag(column) for column in (values["error_variance"][:, None] * error).T])
    return np.array(common), np.array(own)


def assert_summarises(rows, draws):
    expected = np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T
    np.testing.assert_allclose(rows[["median", "lower", "upper"]], expected, rtol=1e-7, atol=1e-12)


def test_the_tests_of_change(subject, implied):
    total = sum(implied)[:, [0, 10, 23], 3, 3]
    rows = table_of(subject, change, "variance_dates").query(
        "series == 's03' and component == 'total'"
    )
    assert_summarises(rows, total)
    below = [np.nan, *(total[:, 1:] < total[:, :1]).mean(axis=0)]
    np.testing.assert_array_equal(rows["p_below_first"], below)
    assert rows["p_below_previous"].iloc[2] == (total[:, 2] < total[:, 1]).mean()
    rows = table_of(subject, change, "share_dates").query(
        "series == 's03' and component == 'idiosyncratic'"
    )
    assert_summarises(rows, implied[1][:, [0, 10, 23], 3, 3] / total)


@pytest.mark.parametrize(("group", "members"), [("all", [0, 1, 3, 4]), ("some", [0, 3])])
def test_a_groups_mean_is_of_its_series_with_data_at_every_date(subject, implied, group, members):
    dates = [2, 10, 21]
    settings = AnalysisSettings(dates=list(subject.panel.index[dates]))
    subject = subject_of(subject.fit, analysis=settings, groups={"some": ["s00", "s02", "s03"]})
    common, own = (part[:, dates][..., members, members] for part in implied)
    rows = table_of(subject, change, "variance_dates_groups").query("group == @group")
    assert set(rows["members"]) == {len(members)}
    assert_summarises(rows.query("component == 'total'"), (common + own).mean(axis=2))
    rows = table_of(subject, change, "share_dates_groups").query("group == @group")
    shares = (own / (common + own)).mean(axis=2)
    assert_summarises(rows.query("component == 'idiosyncratic'"), shares)


def test_a_groups_realised_means_add_up_and_head_the_printed_table(subject):
    each, means = (table_of(subject, realised, f"realised_variance{n}") for n in ("", "_groups"))
    members = each[each["series"].isin(subject.study.groups["mixed"])]
    expected = members.groupby(["component", "span"])["mean"].sum() / 3
    found = means.query("group == 'mixed'").set_index(["component", "span"])["mean"]
    np.testing.assert_allclose(found[expected.index], expected)
    grid = realised.ANALYSIS.printed["realised_variance"].function(each, means)
    names = [names[0] for names, _ in grid.rows if names[0]]
    assert names == ["Mean: all", "Mean: mixed", *subject.panel]


@pytest.mark.parametrize(("group", "members"), [("all", range(5)), ("mixed", [0, 3, 4])])
def test_correlations_and_dispersions_are_of_the_series_with_data(subject, implied, group, members):
    correlations = table_of(subject, change, "correlation").query("group == @group")
    dispersions = table_of(subject, change, "dispersion").query("group == @group")
    for at, period in enumerate(subject.panel.index):
        present = [index for index in members if at in COVERED[index]]
        enough = 2 * len(present) >= len(members)
        assert (correlations["period"] == period).sum() == enough
        if enough:
            common, own = (part[:, at][:, present][..., present] for part in implied)
            spread = np.sqrt((common + own).diagonal(axis1=1, axis2=2))
            correlation = (common + own) / spread[..., None] / spread[..., None, :]
            pairs = correlation[:, *np.triu_indices(len(present), 1)]
            assert_summarises(correlations.query("period == @period"), pairs.mean(axis=1)[:, None])
            parts = np.stack([common + own, common, own], axis=1).diagonal(axis1=2, axis2=3)
            drawn = parts.var(axis=2, ddof=1)
            noise = np.median(drawn, axis=0) - np.median(parts, axis=0).var(axis=1, ddof=1)
            squares = np.maximum(drawn - 1.5 * noise, 0)
            assert_summarises(dispersions.query("period == @period"), np.sqrt(squares))


def test_uncertainty_alone_is_no_dispersion(tmp_path):
    """All 32 series have a variance of 1 throughout."""
    rng = np.random.default_rng(0)
    data = 0.6 * rng.standard_normal((100, 1)) + 0.8 * rng.standard_normal((100, 32))
    model = make_model(frame(data), [range(16)], priors="standard")
    with open_draws(fit(model, tmp_path, chains=1, draws=2000)) as file:
        path = table_of(subject_of(Posterior(file)), change, "dispersion")
    path = path.query("component == 'total'")
    assert path["median"].max() < 0.15  # the draws themselves spread by 0.25 to 0.35
    assert path["p_below_first"].max() < 0.9


def test_one_very_uncertain_variance_does_not_hide_the_dispersion():
    model = make_model(frame(np.eye(12)[:, :4]), p=0, q=0, volatility="constant")
    tail = np.random.default_rng(0).normal(size=(1, 2000, 4)) * [0, 0, 0, 2]
    draws = {"error_variance": np.exp(tail) * [1, 5, 9, 5], "loadings": np.zeros((1, 2000, 4, 12))}
    subject = subject_of(Posterior(DrawsFile(model, draws, {}, None)))
    path = table_of(subject, change, "dispersion").query("component == 'total'")
    assert path["median"].iloc[0] == pytest.approx(np.std([1, 5, 9, 5], ddof=1), rel=0.2)


def test_no_change_is_tested_from_a_few_early_series(subject):
    new, periods = subject_of(subject.fit), subject.panel.index
    dates = table_of(new, change, "share_dates")["period"]
    assert (dates.min(), dates.max()) == (periods[1], periods[-1])
    path = table_of(new, change, "correlation")
    assert path["period"].iloc[0] == periods[1]
    assert path["members"].iloc[0] == 3


def test_the_summary_and_the_close_up(subject, implied):
    common, own = (part.diagonal(axis1=2, axis2=3) for part in implied)
    shares = [(common / (common + own))[:, periods, i] for i, periods in enumerate(COVERED)]
    ends = [[x.mean(axis=1), x[:, 0], x[:, -1], x[:, -1] - x[:, 0]] for x in shares]
    table = table_of(subject, estimates, "summary")
    assert_summarises(table.query("component == 'common'"), np.mean(ends, axis=0).T)
    rows = table_of(subject, change, "close_up").query("series == 's00' and measure != 'loading'")
    assert_summarises(rows, np.sqrt(own[:, 2:, 0] / own[:, 2:3, 0]))


def test_the_overviews(subject, implied):
    common, own = (part.diagonal(axis1=2, axis2=3) for part in implied)
    covered = np.array([[at in periods for periods in COVERED] for at in range(24)])
    shares = np.where(covered, common / (common + own), np.nan)  # [draw, period, series]
    assert_summarises(table_of(subject, comovement, "comovement"), np.nanmean(shares, axis=2))
    ranking = table_of(subject, overview, "ranking")
    assert ranking["median"].is_monotonic_decreasing
    realised = table_of(subject, common_analysis, "common_share").set_index("of")
    realised = realised.query("span == 'all' and part == 'common'").loc[ranking["series"]]
    np.testing.assert_allclose(ranking["median"], realised["median"])

    unsplit = subject_of(subject.fit)
    thirds = table_of(unsplit, comovement, "comovement_change").query("measure == 'share'")
    ends = [subject.panel.index.get_indexer(span.split(" to ")) for span in thirds["span"]]
    both = [0, 1, 3, 4]  # the third starts too late
    seen = np.where(subject.panel.notna(), shares, np.nan)
    means = np.array([np.nanmean(seen[:, a : b + 1][..., both], axis=1) for a, b in ends]).mean(2)
    assert_summarises(thirds, means.T)
    assert list(thirds["members"]) == [4, 4]
    assert thirds["p_below_first"].iloc[1] == (means[1] < means[0]).mean()

    spread = np.sqrt(common + own)
    expected = (implied[0] / spread[..., None] / spread[..., None, :]).mean(axis=0)
    pairs = tabulate(subject, overview.CORRELATIONS.tables)["implied_correlations"]
    assert list(pairs.groupby("period").size()) == [1, 10, 3]
    for first, second, period, value in pairs.itertuples(index=False):
        at = subject.panel.index.get_loc(period), int(first[1:]), int(second[1:])
        assert value == pytest.approx(expected[at])

    fits = [v["intercept"][4] + (b[4] * v["factors"]).sum(axis=0) for v, b in each_draw(subject)]
    fitted = table_of(subject, overview, "fitted").query("series == 's04'")
    np.testing.assert_allclose(fitted["fit"], np.median(fits, axis=0)[COVERED[4]])


@pytest.mark.parametrize("name", ["variance", "loadings"])
def test_no_estimate_is_given_or_drawn_where_a_series_has_no_data(subject, name):
    table = table_of(subject, estimates, name)
    for series, periods in zip(subject.panel, COVERED, strict=True):
        assert set(table["period"][table["series"] == series]) == set(subject.panel.index[periods])
    draw = estimates.BY_SERIES.figures[name].function
    figure = draw(Canvas(FigureSettings()), table, subject.fit.factors())
    late, broken = figure.axes[2:4]
    assert (
        late.get_xlim()[0] < 1980.5 < 1982 < late.collections[0].get_paths()[0].vertices[:, 0].min()
    )
    assert len(broken.collections[0].get_paths()) == 2


def test_a_factor_keeps_its_colour_whichever_series_comes_first():
    band = pd.DataFrame({"period": ["2000", "2001"], "median": 1.0, "lower": 0.0, "upper": 2.0})
    factors = pd.DataFrame({"factor": ["world", "asia", "europe"]}).merge(band, "cross")
    pairs = {"series": ["FRA", "FRA", "JPN", "JPN"], "factor": ["world", "europe", "world", "asia"]}
    loadings, canvas = pd.DataFrame(pairs).merge(band, "cross"), Canvas(FigureSettings())
    world, _, europe = estimates.factor_figure(canvas, factors).axes
    france, _ = estimates.loading_figure(canvas, loadings, factors).axes
    expected = [panel.lines[0].get_color() for panel in (world, europe)]
    assert [line.get_color() for line in france.lines[:2]] == expected


def test_a_region_has_one_colour_in_the_bars_and_the_factors():
    canvas = Canvas(FigureSettings())
    factors = pd.DataFrame({"factor": ["world", "east", "west"], "period": "2000"})
    factors = factors.assign(median=0.0, lower=-1.0, upper=1.0)
    tests = pd.DataFrame({"series": ["a", "b"], "group": ["west", "east"], "q": 5, "critical": 21})
    paths = {
        axes.get_title("left"): to_hex(axes.lines[0].get_color())
        for axes in likelihood.factor_figure(canvas, factors).axes
    }
    bars = likelihood.ljung_box_figure(canvas, tests, factors).axes[0].patches
    assert [to_hex(bar.get_facecolor()) for bar in bars] == [paths["west"], paths["east"]]


def test_outliers_are_in_order_of_time_when_the_first_series_starts_late_and_a_year_is_missing():
    rows = [("late", "2003", 1.0), ("early", "2000", 0.1), ("early", "2001", 0.2)]
    table = pd.DataFrame(rows, columns=["series", "period", "probability"]).assign(shock="error")
    image = extraordinary.outlier_figure(Canvas(FigureSettings()), table).axes[0].images[0]
    assert list(image.get_extent()[:2]) == [2000, 2004]
    expected = [[np.nan, np.nan, np.nan, 100], [10, 20, np.nan, np.nan]]
    np.testing.assert_array_equal(image.get_array().filled(np.nan), expected)


def test_a_span_of_months_is_not_a_row_of_hyphens():
    spans = [["2008-11", "2023-09"], ["1970Q1", "1984Q4"], ["1950", "1960"]]
    names = ["2008-11 to 2023-09", "1970Q1-1984Q4", "1950-1960"]
    assert list(AnalysisSettings(periods=spans).periods) == names


def test_a_named_span_may_run_to_an_end_of_the_panel(subject):
    settings = AnalysisSettings(periods={"before": [None, "1982"], "after": ["1983Q1", None]})
    spans = subject_of(subject.fit, analysis=settings).spans
    assert spans == {"before": slice(0, 12), "after": slice(12, 24)}
    with pytest.raises(ComoveError, match="1985Q4 to the end holds fewer than 3"):
        require_overlap(("1985Q4", None), subject.panel.index, "analysis.periods.after")
    with pytest.raises(ValueError, match="needs a name"):
        AnalysisSettings(periods=[[None, "1982"]])


def test_a_filters_end_points_are_flagged(subject, tmp_path):
    levels = np.exp(np.random.default_rng(1).normal(size=(24, 6)) / 50)
    table = pd.DataFrame(levels, subject.panel.index, [*subject.panel, "gdp"])
    table[4:].pop("gdp").to_csv(tmp_path / "gdp.csv")
    table.drop(columns="gdp").to_csv(tmp_path / "data.csv")
    for transform, flagged in ("hp", 16), ("difference", 0):
        reference = {"file": "gdp.csv", "transform": transform}
        ends = cycle.end_point_table(subject_of(subject.fit, tmp_path, reference=reference))
        assert list(ends["series"]) == ["gdp"] * flagged
        assert ["gdp in 1981Q1" in line for line in cycle.end_point_text(ends)] == [True][:flagged]


def test_realised_variances_skip_the_missing_periods(subject):
    data, frames = subject.panel["s04"], []
    for values, loadings in each_draw(subject):
        parts = pd.DataFrame((loadings[4] * values["factors"]).T, data.index, ["world", "g0"])
        parts["idiosyncratic"] = data - values["intercept"][4] - parts.sum(axis=1)
        frames.append(parts.where(data.notna(), axis=0))
    spans = np.array([[f[:12].var(), f[12:].var()] for f in frames])
    rolling = np.array([f.rolling(8, 3).var()[7:-1] for f in frames])
    shares = spans / spans.sum(axis=2, keepdims=True)
    for key, expected in (
        ("realised_variance", spans),
        ("realised_shares", shares),
        ("rolling", rolling),
    ):
        table = table_of(subject, realised, key).query("series == 's04'").set_index("component")
        for index, name in enumerate(frames[0]):
            assert_summarises(table.loc[name], expected[..., index])
            np.testing.assert_allclose(table.loc[name, "mean"], expected[..., index].mean(axis=0))
    covariances = [[2 * np.triu(f[:12].cov(), 1).sum()] for f in frames]
    rows = table_of(subject, realised, "realised_variance").query("series == 's04'")
    assert_summarises(rows.query("component == 'covariance' and span == 'early'"), covariances)
    np.testing.assert_allclose(table.loc["data", "mean"], data.rolling(8, 3).var()[7:-1])
    rows = table_of(subject, realised, "components").query(
        "series == 's04' and component == 'idiosyncratic'"
    )
    assert_summarises(rows, [f["idiosyncratic"] for f in frames])


def test_the_factor_takes_the_references_spread_draw_by_draw(subject, tmp_path):
    gdp = pd.Series(np.random.default_rng(1).normal(size=24), subject.panel.index, name="gdp")[2:]
    gdp.to_csv(tmp_path / "gdp.csv")
    reference = ReferenceSettings(file="gdp.csv", transform="none", window=["1983", "1985"])
    subject = subject_of(
        subject.fit, tmp_path, reference=reference, analysis=subject.study.analysis
    )
    paths = pd.DataFrame([values["factors"][0] for values, _ in each_draw(subject)]).T
    paths = paths.set_axis(subject.panel.index) * gdp[10:].std() / paths[12:].std()
    assert_summarises(cycle.cycle_table(subject).query("series == 'factor'"), paths.T)
    table = cycle.volatility_table(subject).set_index("series")
    early, late = paths[:12].std(), paths[12:].std()
    assert_summarises(table.loc["factor"], np.transpose([early, late, late / early]))
    assert list(table.loc[["gdp"], "span"]) == ["late"]  # it does not cover the early span
    assert_summarises(cycle.tracking_table(subject)[:1], paths[12:].corrwith(gdp).to_frame())


def test_what_counts_as_agreeing_with_a_paper():
    ours = pd.DataFrame({"series": list("abcd"), "median": 1.0, "lower": [0, 0.9, 1, 1]})
    ours["upper"] = 2 - ours["lower"]
    paper = pd.DataFrame({"series": list("abcd"), "paper": [1.5, 1.5, 1.05, 1.5]})
    assert list(beside_published(ours, paper)["agrees"]) == [True, False, True, False]
    banded = paper.assign(paper_lower=[1.2, 0.5, 0.5, 1.2], paper_upper=2)
    assert list(beside_published(ours, banded)["agrees"]) == [False, True, True, False]
