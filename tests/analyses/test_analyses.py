"""Each table against the plain way of working it out: one draw at a time, with dense matrices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima_process import arma_acovf

from comove.data.read.sources import Finder
from comove.derive import change, cycle, estimates, realised
from comove.derive.comparisons import beside_published
from comove.settings.analysis import ReferenceSettings


def each_draw(subject):
    model = subject.posterior.model
    for chain, draw in np.ndindex(2, 30):
        values = subject.posterior.read(chain, draw)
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
    rows = change.variance_dates_table(subject).query("series == 's03' and component == 'total'")
    assert_summarises(rows, total)
    below = [np.nan, *(total[:, 1:] < total[:, :1]).mean(axis=0)]
    np.testing.assert_array_equal(rows["p_below_first"], below)
    assert rows["p_below_previous"].iloc[2] == (total[:, 2] < total[:, 1]).mean()
    rows = change.share_dates_table(subject).query(
        "series == 's03' and component == 'idiosyncratic'"
    )
    assert_summarises(rows, implied[1][:, [0, 10, 23], 3, 3] / total)


@pytest.mark.parametrize(("group", "members"), [("all", range(5)), ("mixed", [0, 3, 4])])
def test_correlations_and_dispersions(subject, implied, group, members):
    common, own = (part[:, :, members][..., members] for part in implied)
    spread = np.sqrt((common + own).diagonal(axis1=2, axis2=3))
    correlation = (common + own) / spread[..., None] / spread[..., None, :]
    pairs = correlation[:, :, *np.triu_indices(len(members), 1)]
    assert_summarises(
        change.correlation_table(subject).query("group == @group"), pairs.mean(axis=2)
    )
    table = change.dispersion_table(subject).query("group == @group").set_index("component")
    for name, part in ("common", common), ("idiosyncratic", own), ("total", common + own):
        assert_summarises(table.loc[name], part.diagonal(axis1=2, axis2=3).std(axis=2, ddof=1))


def test_the_summary_and_the_close_up(subject, implied):
    common, own = (part.diagonal(axis1=2, axis2=3) for part in implied)
    share = (common / (common + own)).mean(axis=2)
    ends = [share.mean(axis=1), share[:, 0], share[:, -1], share[:, -1] - share[:, 0]]
    table = estimates.summary_table(subject)
    assert_summarises(table.query("component == 'common'"), np.transpose(ends))
    rows = change.close_up_table(subject).query("series == 's01' and measure != 'loading'")
    assert_summarises(rows, np.sqrt(own[:, :, 1] / own[:, :1, 1]))


def test_realised_variances_skip_the_missing_periods(subject):
    data, frames = subject.panel["s04"], []
    for values, loadings in each_draw(subject):
        parts = pd.DataFrame((loadings[4] * values["factors"]).T, data.index, ["world", "g0"])
        parts["idiosyncratic"] = data - values["intercept"][4] - parts.sum(axis=1)
        frames.append(parts.where(data.notna(), axis=0))
    spans = np.array([[frame[:12].var(), frame[12:].var()] for frame in frames])
    rolling = np.array([frame.rolling(8, 3).var()[7:] for frame in frames])
    shares = spans / spans.sum(axis=2, keepdims=True)
    for function, expected in (
        (realised.realised_variance_table, spans),
        (realised.realised_share_table, shares),
        (realised.rolling_table, rolling),
    ):
        table = function(subject).query("series == 's04'").set_index("component")
        for index, name in enumerate(frames[0]):
            assert_summarises(table.loc[name], expected[..., index])
            np.testing.assert_allclose(table.loc[name, "mean"], expected[..., index].mean(axis=0))
    np.testing.assert_allclose(table.loc["data", "mean"], data.rolling(8, 3).var()[7:])
    rows = realised.component_table(subject).query(
        "series == 's04' and component == 'idiosyncratic'"
    )
    assert_summarises(rows, [frame["idiosyncratic"] for frame in frames])


def test_the_factor_takes_the_references_spread_draw_by_draw(subject, tmp_path):
    gdp = pd.Series(np.random.default_rng(1).normal(size=24), subject.panel.index, name="gdp")[2:]
    gdp.to_csv(tmp_path / "gdp.csv")
    reference = ReferenceSettings(file="gdp.csv", transform="none", window=["1983", "1985"])
    subject = replace(subject, reference=reference, finder=Finder(tmp_path, {}, [], tmp_path))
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
