"""Each Gaussian block against dense conditioning.

A block's draw is affine in the normals that it uses, so a regression on them, over a few more
seeds than there are normals, gives its mean and covariance exactly.
"""

from collections import namedtuple

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from comove.models.bayes.kernels import autoregression, trades, trends
from comove.models.bayes.kernels.control import OVERRELAXATION, PLAIN_SWEEPS, relaxation
from comove.models.bayes.kernels.factors import draw_factors
from comove.models.bayes.kernels.loadings import draw_levels, draw_loadings, set_exposure
from comove.models.bayes.kernels.missing import draw_missing
from comove.models.bayes.kernels.structures import Orders
from comove.models.bayes.likelihood import log_likelihood
from comove.models.bayes.model import Model
from comove.models.bayes.priors import resolve_priors
from comove.models.bayes.simulate import draw_prior
from comove.models.kernels.jit import OPTIONS
from comove.models.kernels.views import refer
from comove.settings.model import ModelSettings
from dense import condition, process_covariances
from simulated import PROPER_PRIORS, Unswept, frame, give_trends, ragged

PERIODS = 9
Sizes = namedtuple(
    "Sizes", Orders._fields
)  # as ordinary integers, so that all cases share one code
FACTORS, LOADINGS, LEVELS, MISSING, OWN_TRENDS, GIVEN_WHOLE, COMMON_TRADE, OWN_TRADE = range(8)
CASES = {  # series, nested groups, p, q
    "p below q": (4, [[1, 2]], 2, 3),
    "one-member group": (3, [[1]], 2, 3),
    "p above q, overlapping groups, two packs": (10, [[0, 1, 2, 9], [2, 3, 4]], 3, 1),
    "one series": (1, [], 1, 0),
    "no lags, factors one by one": (11, [[0, 3, 5, 7, 10], [3, 7], [1, 2]], 0, 0),
}


@numba.njit(**OPTIONS)
def run_block(given, now, space, orders, rng, block, factor):
    model, state, work = refer(given), refer(now), refer(space)
    autoregression.set_factor_precision(state.factors, work, orders.factor_lags)
    for pack in range(len(model.data)):
        autoregression.set_error_precision(model, state.errors, work, pack, orders.error_lags)
        set_exposure(model, state, work, pack)
        if block == LOADINGS:
            draw_loadings(model, state, work, orders, rng, pack, relaxation(work, OVERRELAXATION))
        elif block == LEVELS:
            draw_levels(model, state, work, orders, rng, pack)
        elif block == MISSING:
            draw_missing(model, state, work, rng, pack, orders.error_lags)
        elif block == OWN_TRENDS:
            trends.draw_own_trends(model, state, work, orders, rng, pack)
    if block == FACTORS:
        draw_factors(model, state, work, orders, rng, factor)
    elif block == COMMON_TRADE:
        trades.trade_common_trend(model, state, work, orders, rng, factor)
    elif block == OWN_TRADE:
        trades.trade_own_trends(model, state, work, orders, rng, factor)
    elif block == GIVEN_WHOLE:
        trends.draw_common_given_whole(model, state, work, rng, factor)


class Case:
    def __init__(self, size, nested, p, q, gaps, **options):
        rng = np.random.default_rng(1)
        data = rng.standard_normal((PERIODS, size))
        panel = frame(ragged(data) if gaps else data)
        members = [range(size), *nested]
        membership = pd.DataFrame(
            {f"f{k}": np.isin(range(size), own) for k, own in enumerate(members)}, panel.columns
        )
        lags = {"factor": q, "idiosyncratic": p}
        settings = ModelSettings(lags=lags, priors=PROPER_PRIORS, **options)
        self.model = Model(
            panel, membership, settings, resolve_priors(settings, panel, membership, {})
        )
        if self.model.trending:
            give_trends(self.model)
        start = {name: value[0] for name, value in draw_prior(self.model, rng, 1).items()}
        if self.model.extraordinary:
            start["period_scale"][0, 4:6] = 3, 7
        self.sampler = Unswept(self.model, start, rng)
        self.values = {name: self.sampler.get(name) for name in start}
        self.series, self.factor = self.model.pairs
        self.observed = panel.notna().to_numpy().T
        # Gaps count as data at their current values; cells beyond a series' ends do not count.
        self.inside = panel.interpolate(limit_area="inside").notna().to_numpy().T
        self.noise = block_diag(*(c[p:, p:] for c in process_covariances(self.values, "error")))

    def moments(self, block, read, first=0):
        saved, size = self.sampler.memory.copy(), read().size
        normals, draws = [], []
        packed, state, work, orders, _ = self.sampler.arguments
        orders = Sizes(*map(int, orders))
        for seed in range(2 * size + 10):
            normals.append([1, *np.random.default_rng(seed).standard_normal(size)])
            run_block(packed, state, work, orders, np.random.default_rng(seed), block, first)
            draws.append(read())
            before, after = self.sampler.get("errors"), self.refreshed_errors()
            np.testing.assert_allclose(before, after, atol=1e-11)
            self.sampler.memory[:] = saved
        fit = np.linalg.lstsq(normals, draws)[0]
        np.testing.assert_allclose(normals @ fit, draws, atol=1e-11)
        return fit[0], fit[1:].T @ fit[1:]

    def refreshed_errors(self):
        self.sampler.set({})
        return self.sampler.get("errors")

    def paths(self, name):
        return np.hstack([self.sampler.get(f"initial_{name}"), self.sampler.get(name)])

    def expect(self, mean, covariance, design, current):
        """`design` is [series, period, unknown]."""
        design, rows = design[self.inside], self.inside.ravel()
        target = self.values["errors"][self.inside] + design @ current
        return condition(mean, covariance, design, self.noise[np.ix_(rows, rows)], target)


@pytest.fixture(params=[(name, gaps) for name in CASES for gaps in (False, True)], ids=str)
def case(request):
    name, gaps = request.param
    return Case(*CASES[name], gaps)


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-10)


def assert_plain_then_overrelaxed(case, block, read, expected, first=0):
    for sweeps, over in (0, 0), (PLAIN_SWEEPS, OVERRELAXATION):
        case.sampler.work.sweeps[0], (mean, covariance) = sweeps, expected
        beyond = mean - over * (read() - mean), (1 - over**2) * covariance
        assert_same(case.moments(block, read, first), beyond)


def test_factors(case):
    together, paths = case.sampler.packed.together, case.paths("factors")
    design = np.zeros((*case.observed.shape, *paths.shape))
    for pair, (series, factor) in enumerate(zip(case.series, case.factor, strict=True)):
        design[series, :, factor, -PERIODS:] = np.diag(case.values["loadings"][pair])
    for first in range(0, len(paths), together):
        own = slice(first, first + together)
        prior = block_diag(*process_covariances(case.values, "factor")[own])
        block = design[:, :, own].reshape(*case.observed.shape, -1)
        expected = case.expect(np.zeros(len(prior)), prior, block, paths[own].ravel())
        assert_plain_then_overrelaxed(
            case, FACTORS, lambda own=own: case.paths("factors")[own].ravel(), expected, first
        )


def test_loadings(case):
    def read():
        get = case.sampler.get
        return np.column_stack([get("initial_loadings"), get("loadings")]).ravel()

    design = np.zeros((*case.observed.shape, len(case.series), PERIODS + 1))
    for pair, (series, factor) in enumerate(zip(case.series, case.factor, strict=True)):
        design[series, :, pair, 1:] = np.diag(case.values["factors"][factor])
    steps, prior = np.minimum(*np.indices((PERIODS + 1, PERIODS + 1))), PROPER_PRIORS["loadings"]
    covariance = block_diag(*(prior["variance"] + d * steps for d in case.values["loading_drift"]))
    mean = np.full(len(covariance), prior["mean"])
    expected = case.expect(mean, covariance, design.reshape(*design.shape[:2], -1), read())
    assert_plain_then_overrelaxed(case, LOADINGS, read, expected)


def test_intercepts(case):
    def read():
        return case.sampler.get("intercept")

    size, prior = len(case.observed), PROPER_PRIORS["intercept"]
    design = np.repeat(np.eye(size)[:, None], PERIODS, axis=1)
    expected = case.expect(
        np.full(size, prior["mean"]), prior["variance"] * np.eye(size), design, read()
    )
    assert_plain_then_overrelaxed(case, LEVELS, read, expected)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_intercepts_and_constant_loadings(name, gaps):
    case = Case(*CASES[name], gaps, loadings="constant")

    def read():
        return np.concatenate([case.sampler.get("intercept"), case.sampler.get("initial_loadings")])

    size, pairs = len(case.observed), len(case.series)
    design = np.zeros((size, PERIODS, size + pairs))
    design[range(size), :, range(size)] = 1
    design[case.series, :, size + np.arange(pairs)] = case.values["factors"][case.factor]
    mean, variance = (
        np.repeat([PROPER_PRIORS[name][key] for name in ("intercept", "loadings")], [size, pairs])
        for key in ("mean", "variance")
    )
    expected = case.expect(mean, np.diag(variance), design, read())
    assert_plain_then_overrelaxed(case, LEVELS, read, expected)


@pytest.fixture(params=[False, True], ids=["whole", "gaps"])
def trending(request):
    case = CASES["p above q, overlapping groups, two packs"]
    return Case(*case, request.param, trend="drifting", extraordinary="scaled")


def test_own_trends(trending):
    def read():
        get = trending.sampler.get
        return (get("intercept")[:, None] + np.pad(get("trend"), ((0, 0), (1, 0)))).ravel()

    size, prior = len(trending.observed), PROPER_PRIORS["intercept"]
    design = np.zeros((size, PERIODS, size, PERIODS + 1))
    design[range(size), :, range(size), 1:] = np.diag(1 / trending.values["period_scale"][0])
    steps, sizes = np.minimum(*np.indices((PERIODS + 1,) * 2)), trending.model.priors.trend.own
    covariance = block_diag(*(prior["variance"] + own**2 * steps for own in sizes))
    mean = np.full(len(covariance), prior["mean"])
    expected = trending.expect(mean, covariance, design.reshape(size, PERIODS, -1), read())
    assert_same(trending.moments(OWN_TRENDS, read), expected)


@pytest.mark.parametrize("factor", [0, 2])
def test_a_common_trend_given_the_whole_trends(trending, factor):
    steps, values = trending.model.priors.trend, trending.values
    walk = 1 + np.minimum(*np.indices((PERIODS, PERIODS)))
    design = np.kron(steps.weights[:, [factor]], np.eye(PERIODS))
    whole = values["trend"].ravel() + design @ values["common_trend"][factor]
    noise = np.kron(np.diag(steps.own**2), walk)
    found = trending.moments(
        GIVEN_WHOLE, lambda: trending.sampler.get("common_trend")[factor], factor
    )
    assert_same(found, condition(np.zeros(PERIODS), walk, design, noise, whole))


@pytest.mark.parametrize("factor", [0, 2])
@pytest.mark.parametrize("block", [COMMON_TRADE, OWN_TRADE])
def test_a_trade_between_a_factor_and_trends(trending, factor, block):
    """The draw is from the posterior of a, κ, τ and f, within the plane that it spans."""

    def read():
        get, path = trending.sampler.get, trending.paths("factors")[factor]
        return np.concatenate([get("intercept"), get("common_trend")[factor], *get("trend"), path])

    size, prior, values = len(trending.observed), PROPER_PRIORS["intercept"], trending.values
    units, own = 1 / values["period_scale"][0], trending.factor == factor
    design = np.zeros((size, PERIODS, read().size))
    design[range(size), :, range(size)] = units
    weights = trending.model.priors.trend.weights[:, factor]
    design[..., size : size + PERIODS] = weights[:, None, None] * np.diag(units)
    of_own = np.kron(np.eye(size), np.diag(units)).reshape(size, PERIODS, -1)
    design[..., size + PERIODS : size + PERIODS + size * PERIODS] = of_own
    design[trending.series[own], :, -PERIODS:] = values["loadings"][own, None] * np.eye(PERIODS)
    walk = 1 + np.minimum(*np.indices((PERIODS, PERIODS)))
    own_walks = np.kron(np.diag(trending.model.priors.trend.own**2), walk)
    cycle = process_covariances(values, "factor")[factor]
    covariance = block_diag(prior["variance"] * np.eye(size), walk, own_walks, cycle)
    mean = np.pad(np.full(size, prior["mean"]), (0, len(covariance) - size))
    rows, design = trending.inside.ravel(), design[trending.inside]
    weighted = np.linalg.solve(trending.noise[np.ix_(rows, rows)], design).T
    precision = np.linalg.inv(covariance) + weighted @ design
    slope = (
        np.linalg.solve(covariance, mean - read()) + weighted @ values["errors"][trending.inside]
    )

    ours, plane = trending.moments(block, read, factor)
    assert np.linalg.matrix_rank(plane, 1e-9) == PERIODS + 1
    assert_same([plane], [plane @ precision @ plane])
    np.testing.assert_allclose(ours - read(), plane @ slope, rtol=1e-8, atol=1e-10)


def test_missing_and_presample_errors(case):
    errors = case.paths("errors")
    seen = np.pad(case.observed, ((0, 0), (errors.shape[1] - PERIODS, 0))).ravel()
    prior = block_diag(*process_covariances(case.values, "error"))
    expected = condition(
        np.zeros(len(seen)), prior, np.eye(len(seen))[seen], 0, errors.ravel()[seen]
    )
    assert_same(case.moments(MISSING, lambda: case.paths("errors").ravel()), expected)


def test_log_likelihood(case):
    covariances = process_covariances(case.values, "factor")
    loadings = np.zeros((len(covariances), *case.observed.shape))
    loadings[case.factor, case.series] = case.values["loadings"]
    covariance = case.noise.copy()
    for own, factor in zip(loadings, covariances, strict=True):
        design = np.vstack([np.diag(path) for path in own])
        covariance += design @ factor[-PERIODS:, -PERIODS:] @ design.T
    seen = case.observed.ravel()
    data = (case.model.panel - case.values["intercept"]).to_numpy().T.ravel()[seen]
    expected = multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(data)
    draw = {name: case.values[name] for name in case.model.dimensions}
    assert log_likelihood(case.model, draw) == pytest.approx(expected, rel=1e-11)
