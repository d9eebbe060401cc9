"""Nowcasts and news, against statsmodels and dense algebra. The data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

from comove.base.ties import Stretch
from comove.models.bayes.nowcast import aggregators, moments, nowcast, split
from comove.models.bayes.update import staleness
from comove.models.interface import Mixture, Problem
from comove.models.mcmc.store import open_draws
from comove.models.scores import mixture_quantile
from dense import condition
from simulated import EXTRAS, fit, frame, make_model, slowed
from tied import PERIODS, dense_cells, dense_design, drawn

MONTHS = pd.period_range("2000-01", "2004-12", freq="M")


@pytest.fixture(scope="module")
def vintages():
    """Three monthly series and a quarterly one, with four releases and two revisions."""
    new = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), MONTHS, list("abcq"))
    new["q"] = new["q"].where((MONTHS.month % 3 == 0) & (MONTHS > "2000-03"))
    new.loc["2004-11":] = np.nan
    old = new.copy()
    old.loc["2004-10"] = old.loc["2004-09", "q"] = np.nan
    old.loc["2004-09", "a"] += 0.7
    old.loc["2004-06", "q"] -= 0.4
    return old, new


def in_statsmodels(panel):
    quarterly = panel[["q"]][2::3].set_axis(MONTHS[2::3].asfreq("Q"))
    model = DynamicFactorMQ(
        panel[list("abc")], endog_quarterly=quarterly, factor_orders=2, standardize=False
    )
    loadings, factor_ar, error_ar = [0.9, 0.5, -0.7, 0.3], [0.5, 0.2], [0.3, -0.2, 0.0, 0.4]
    variances = [0.5, 1.1, 0.8, 0.2]
    draw = {
        "loadings": np.array(loadings),
        "factor_ar": np.array([factor_ar]),
        "error_ar": np.array(error_ar)[:, None],
        "error_variance": np.array(variances),
    }
    return model.smooth([*loadings, *factor_ar, 1.0, *error_ar, *variances]), draw


def ours(old, new, draw, first=0):
    ties = {"q": [Stretch("2000-06", 3, (1, 2, 3, 2, 1))]}
    fixed = {"loadings": "constant", "volatility": "constant", "intercept": False}
    model = make_model(new.set_axis(MONTHS.astype(str)), p=1, q=2, ties=ties, **fixed)
    sums = aggregators(model, first)
    values = (np.where(sums.any(axis=2), own[first:].T, np.nan) for own in (old, new))
    return split(moments(model, draw, sums), *values, 3, [59 - first])


def test_the_nowcast_and_the_news_are_statsmodels(vintages):
    old, new = vintages
    (before, draw), (after, _) = in_statsmodels(old), in_statsmodels(new)
    news = after.news(
        before,
        impact_date="2004-12",
        impacted_variable="q",
        comparison_type="previous",
        revisions_details_start=True,
    )
    found = ours(old, new, draw)
    predicted = after.get_prediction(start="2004-12", information_set="smoothed")
    assert found.mean[0] == pytest.approx(predicted.predicted_mean["q"].iloc[0], abs=1e-8)
    assert found.variance[0] == pytest.approx(predicted.var_pred_mean[0, 3, 3], abs=1e-8)

    def at(values, index):
        return [values[list(new).index(name), MONTHS.get_loc(date)] for date, name in index]

    releases, revisions = news.weights.index, news.revision_weights.index
    assert (len(releases), len(revisions)) == (4, 2)
    weight = found.weight[..., 0]
    np.testing.assert_allclose(at(found.expected, releases), news.update_forecasts, atol=1e-8)
    np.testing.assert_allclose(at(weight, releases), news.weights["2004-12", "q"], atol=1e-8)
    revised = np.nansum(weight * (new - old).to_numpy().T)
    assert revised == pytest.approx(news.revision_impacts["q"].iloc[0], abs=1e-8)


def test_the_parts_add_up_with_nothing_left_and_a_revision_can_take_data_away(vintages):
    old, new = vintages[0], vintages[1].copy()
    new.loc["2004-07":"2004-09", "b"] = np.nan
    draw = in_statsmodels(old)[1]
    found, before = ours(old, new, draw), ours(old, old, draw)
    was, now = (own.T.fillna(pd.DataFrame(found.expected, list(new), MONTHS)) for own in (old, new))
    impacts = found.weight[..., 0] * (now - was).to_numpy()
    assert abs(impacts[1, 56]) > 1e-3
    assert np.nansum(impacts) == pytest.approx(found.mean[0] - before.mean[0], abs=1e-10)


def test_the_window_forgets_next_to_nothing(vintages):
    draw = in_statsmodels(vintages[0])[1]
    short, whole = ours(*vintages, draw, 36), ours(*vintages, draw)
    assert abs(short.mean - whole.mean) < 1e-3 * np.sqrt(whole.variance)


def test_with_every_block_it_is_dense_algebra():
    model, values, _ = drawn({2: 3}, **EXTRAS)
    for kind in "factor", "error":  # the window's start is then the model's own
        values[f"{kind}_log_volatility"][:, 0] = 0
    model = replace(model, priors=replace(model.priors, floor=np.zeros(4)))
    draw, steps = model.reported(values), model.priors.trend
    mean, covariance = dense_cells(model, values)
    walks = np.minimum.outer(range(PERIODS), range(PERIODS))
    covariance += np.kron(np.diag(steps.own**2) + steps.weights @ steps.weights.T, walks)
    mean, (design, _) = draw["trend"][:, 0].repeat(PERIODS), dense_design(model)
    last = model.panel.iloc[:, 2].last_valid_index()
    wanted = design[model.panel.iloc[:, :3].count().sum() - 1]
    model = replace(model, panel=model.panel.assign(s02=model.panel["s02"].drop(last)))
    mean, covariance = condition(
        mean, covariance, dense_design(model)[0], 0, dense_design(model)[1]
    )
    data, row = model.panel.to_numpy().T, model.panel.index.get_loc(last)
    found = split(moments(model, draw, aggregators(model, 0)), data, data, 2, [row])
    assert found.mean[0] == pytest.approx(wanted @ mean, abs=1e-8)
    assert found.variance[0] == pytest.approx(wanted @ covariance @ wanted, abs=1e-8)


def test_the_quantiles_of_a_mixture():
    density = Mixture(np.array([[0.0, 2.0], [3.0, 2.0]]), np.array([[1.0, 0.0], [4.0, 0.0]]))
    point, known = mixture_quantile(density, 0.95)
    assert stats.norm.cdf(point, [0, 3], [1, 2]).mean() == pytest.approx(0.95)
    assert known == 2


@pytest.fixture(scope="module")
def economy():
    rng = np.random.default_rng(1)
    cycle = linalg.toeplitz(0.6 ** np.arange(98), np.zeros(98)) @ rng.normal(size=(98, 1))
    cycle[-1] = -4
    panel, ties = slowed(frame(1 + cycle + rng.normal(size=(98, 5))), {0: 4})
    return panel, ties, EXTRAS | {"ties": ties, "priors": "standard"}


def test_updated_draws_give_the_nowcast_of_a_fresh_fit(economy, tmp_path):
    panel, ties, settings = economy
    found = {}
    for name, known in ("old", panel[:-3]), ("new", panel):
        model = make_model(known, **settings)
        with open_draws(fit(model, tmp_path / name, 2, draws=5000)) as file:
            problem = Problem(panel, model.settings, {}, ties=ties)
            assert staleness(file.model, problem) is None
            found[name] = nowcast(file, problem, panel[:-1], "s00", "2004-07-10", 1000, 1)
    assert found["old"].periods == ["2003", "2004", "2005"]
    for level in 0.05, 0.5, 0.95:
        old, new = (mixture_quantile(own.density, level) for own in found.values())
        assert old[0] == panel.loc["2003Q4", "s00"]
        np.testing.assert_allclose(old, new, atol=0.15)
    assert found["old"].news.query("target_period == '2004'")["impact"].sum() < -0.5


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda panel: panel[:-6], "later data"),
        (lambda panel: panel, "over a year old"),
        (lambda panel: panel[:-4].assign(s01=2 * panel["s01"]), "much of s01"),
        (lambda panel: pd.concat([panel[:-5], panel[-5:-4] - 40]), "extraordinary"),
    ],
)
def test_stale_draws_are_known(economy, change, reason):
    panel, ties, settings = economy
    model = make_model(panel[:-5], **settings)
    assert reason in staleness(model, Problem(change(panel), model.settings, {}, ties=ties))


@pytest.mark.parametrize("settings", [{}, {"loadings": "constant", "intercept": False}])
def test_a_panel_of_one_frequency_is_nowcast_too(tmp_path, settings):
    rng = np.random.default_rng(0)
    panel = frame(2 * rng.normal(size=(60, 1)) + rng.normal(size=(60, 4)))
    panel.iloc[-1] = [np.nan, 4, 4, 4]
    with open_draws(fit(make_model(panel[:-1], **settings), tmp_path, 1, draws=400)) as file:
        problem = Problem(panel, file.model.settings, {})
        found = nowcast(file, problem, panel[:-1], "s00", "1994-12-31", 40, 1)
    assert found.periods == ["1994Q3", "1994Q4", "1995Q1"]
    assert 3 < found.density.mean[:, 1].mean() < 4.5
