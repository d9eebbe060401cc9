"""A refit is seldom accepted in the joint-distribution test, so here it runs alone.

Unknowns and data that are drawn together are a draw from the posterior, and must still be one after
any number of moves.
"""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from comove.models.bayes.kernels.loadings import set_exposure
from comove.models.bayes.kernels.outliers import draw_outliers, refit_loading
from comove.models.bayes.simulate import draw_prior, implied_cells
from comove.models.kernels.jit import OPTIONS
from comove.models.kernels.views import refer
from simulated import PROPER_PRIORS, Unswept, frame, make_model, ragged


@numba.njit(**OPTIONS)
def move(given, now, space, orders, rng):
    model, state, work = refer(given), refer(now), refer(space)
    set_exposure(model, state, work, 0)
    for _ in range(30):
        refit_loading(model, state, work, orders, rng, 0)
        draw_outliers(model.error_prior, state.errors, work, rng, 0, orders.error_lags)


def measures(sampler):
    loadings = np.column_stack([sampler.get("initial_loadings"), sampler.get("loadings")])
    sizes = np.log(sampler.get("error_outlier_variance"))
    values = [loadings, np.diff(loadings), sizes, np.tanh(sampler.get("errors") / 4)]
    return [(value**power).mean() for value in values for power in (1, 2)]


@pytest.mark.parametrize("loadings", ["drifting", "constant"])
def test_refits_keep_the_posterior(loadings):
    rng, count = np.random.default_rng(0), 3000
    priors = PROPER_PRIORS | {"outliers": {"probability": 0.3, "largest": 32, "power": 0.5}}
    gaps = frame(ragged(np.zeros((12, 8))))
    data, blank = gaps.to_numpy().copy(), gaps.to_numpy()
    panel = pd.DataFrame(data, gaps.index, gaps.columns, copy=False)
    model = make_model(
        panel, [[2, 3, 7]], priors=priors, errors="outlier-robust", loadings=loadings
    )
    draws = draw_prior(model, rng, count)
    starts = [{name: value[row] for name, value in draws.items()} for row in range(count)]
    sampler, changes, moved = Unswept(model, starts[0], rng), [], []
    for start in starts:
        data[:] = blank + implied_cells(model, start).T
        sampler.set(start)
        before = measures(sampler)
        move(*sampler.arguments)
        changes.append(np.subtract(measures(sampler), before))
        moved.append((sampler.get("loadings") != start["loadings"]).any(axis=1))
        now = {name: sampler.get(name) for name in ("intercept", "loadings", "factors", "errors")}
        np.testing.assert_allclose(blank + implied_cells(model, now).T, data, rtol=1e-9, atol=1e-8)
    changes = np.array(changes)
    t = stats.ttest_1samp(changes[:, changes.any(axis=0)], 0).statistic
    print(f"{loadings}: largest t = {abs(t).max():.2f}, and {np.mean(moved):.0%} moved")
    assert np.mean(moved) > 0.5
    assert abs(t).max() < stats.norm.isf(0.001 / 2 / len(t))
