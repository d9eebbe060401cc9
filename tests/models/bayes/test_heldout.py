"""Scores on held-out cells. The data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from comove.analyses.specification import comparison_table
from comove.models.bayes.heldout import (
    FOLDS,
    cell_scores,
    folds,
    held_out_scores,
    hidden_cells,
    rival_model,
    without_cells,
)
from comove.models.bayes.simulate import draw_prior, implied_data
from comove.models.bayes.start import guided_start
from comove.models.interface import Problem
from dense import ar_covariance
from simulated import (
    EXTRAS,
    PROPER_PRIORS,
    clear_model,
    clear_panel,
    frame,
    give_trends,
    make_model,
)


def test_every_cell_is_hidden_once_and_never_a_whole_period():
    model = clear_model()
    hidden = np.array([hidden_cells(model, fold) for fold in range(FOLDS)])
    assert (hidden.sum(axis=0)[:, 2:] == 1).all()
    assert hidden.sum(axis=1).max() == 1


def test_one_huge_hidden_outlier_costs_what_the_cauchy_tail_says():
    model = clear_model(clear_panel(periods=70, series=4), errors="outlier-robust")
    series, period = np.argwhere(hidden_cells(model, 0))[3]
    panel, found = model.panel.copy(), []
    for value in 1e4, 1e6:
        panel.iloc[period, series] = value
        own = clear_model(panel, errors="outlier-robust")
        found.append(next(folds(own, lambda blind, rng, _: guided_start(blind, rng), 1, 150))[0])
    assert (found[0] - found[1]).sum() == pytest.approx(2 * np.log(100), abs=0.01)


def test_no_cell_of_a_spell_is_hidden():
    panel = clear_panel()
    panel.iloc[60] -= 100
    model = clear_model(panel, **EXTRAS)
    hidden = sum(hidden_cells(model, fold) for fold in range(FOLDS))
    assert not hidden[:, 60:65].any()
    assert hidden[:, 2:55].all()


@pytest.mark.parametrize("extras", [{}, EXTRAS])
def test_a_blocks_density_equals_dense_conditioning(extras):
    panel, block = clear_panel(periods=70, series=4), [10, 11, 12, 13]
    panel.iloc[block, 1] = np.nan
    model = clear_model(panel, priors=PROPER_PRIORS | {"loadings": {"variance": 1}}, **extras)
    model.priors.spells.periods[:] = model.extraordinary * (np.arange(70) % 2)
    prior = draw_prior(model, np.random.default_rng(0), 1)
    one = {name: value[0] for name, value in prior.items()}
    whole = implied_data(replace(model, panel=clear_panel(periods=70, series=4)), one)
    model.panel[:] = implied_data(model, one)
    truth = np.where(model.missing, whole.T, np.nan)
    draws = {name: model.reported(prior)[name][None] for name in model.dimensions}

    variance, errors = one["error_variance"][1], np.r_[one["initial_errors"][1], one["errors"][1]]
    sizes = np.exp(2 * one["error_log_volatility"][1]) + model.floor[1] ** 2 / variance
    sizes = sizes * one.get("error_outlier_variance", np.ones((2, 1)))[1]
    precision = np.linalg.inv(ar_covariance(one["error_ar"][1], variance, np.log(sizes) / 2))
    rows = np.array(block) + 2
    covariance = np.linalg.inv(precision[np.ix_(rows, rows)])
    scale = one.get("period_scale", np.ones((1, 70)))[0, block]
    surprise, spread = covariance @ (precision @ errors)[rows], np.sqrt(covariance.diagonal())
    expected = stats.norm.logpdf(scale * surprise, 0, scale * spread)
    np.testing.assert_allclose(cell_scores(model, draws, truth)[1, block], expected, rtol=1e-5)


def test_hidden_cells_change_no_draw():
    """Not through the priors' scaling, nor through the start."""
    model = clear_model(clear_panel(periods=70, series=4))
    changed = clear_model(model.panel + 100 * hidden_cells(model, 0).T)
    (scores, _, draws), (other_scores, _, other_draws) = (
        next(folds(own, lambda blind, rng, _: guided_start(blind, rng), 1, 150))
        for own in (model, changed)
    )
    np.testing.assert_equal(draws, other_draws)
    assert other_scores.sum() < scores.sum() - 1000


@pytest.mark.parametrize("drifting", [True, False])
def test_drift_is_found_only_where_there_is_some(drifting):
    rng = np.random.default_rng(0)
    loadings = 2 + drifting * np.outer(np.linspace(-2, 2, 80), [1, -1] * 3)
    model = make_model(frame(loadings * rng.normal(size=(80, 1)) + rng.normal(size=(80, 6))))
    problem = Problem(model.panel, model.settings, {})
    names = ["study", "constant-loadings", "fewer-factors"]
    table = comparison_table({n: held_out_scores(rival_model(problem, n), 1) for n in names})
    answers = table.set_index("rival")["answer"]
    assert (answers["constant-loadings"] == "yes") == drifting
    assert answers["fewer-factors"] == "no"


def test_near_twins_are_hidden_together_unless_they_are_the_panel():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(80, 12))
    data[:, [4, 9]] = [1, -2] * data[:, [1]] + 0.2 * rng.normal(size=(80, 2))
    for count, together in (12, True), (10, False):
        hidden = hidden_cells(make_model(frame(data[:, :count])), 0)
        assert (hidden[[4, 9]] == hidden[1]).all() == together
        assert (hidden[2] != hidden[1]).any()


@pytest.mark.parametrize("count", [0, 1, 2])
def test_every_fold_has_the_common_trends_of_the_whole_panel(count):
    """Otherwise a trend that barely shows would give the folds unlike components."""
    model = clear_model(**EXTRAS)
    give_trends(model, count)
    blind = without_cells(model, hidden_cells(model, 0))
    assert list(blind.priors.trend.weights.any(axis=0)) == [count > 0, count > 1]
