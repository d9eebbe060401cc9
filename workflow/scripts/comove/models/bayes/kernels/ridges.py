"""Moves along the directions in which the fit stays the same, or nearly.

Factors given loadings, and loadings given factors, are each known far better than their product
is split between them, so the Gibbs blocks alone creep along these ridges. Each move here draws a
step along one from its conditional distribution (Liu and Sabatti 2000), and leaves the posterior
unchanged. The paper has none of them.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import due
from comove.models.bayes.kernels.units import unit
from comove.models.kernels.banded import dot, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total, where
from comove.models.kernels.views import lanes

SCALE_STEPS = 4
STRETCH_COVER = 2  # how many times over a sweep's stretches cover the sample
STRETCH_STIFFNESS = 50.0  # a typical squared ratio of a loading to its steps, which sets the stride


@kernel
def prior_forms(
    state: State, work: Work, factor: int, path: Array, lags: int
) -> tuple[float, float]:
    """x'Ωx and x'Ωf, for a path x, a factor f and its prior precision Ω."""
    weighted = work.scalars[1, : len(path)]
    multiply(work.factor_precision[factor // WIDTH, :, :, factor % WIDTH], path, weighted, lags)
    own = state.factors.values[factor // WIDTH, :, factor % WIDTH]
    return dot(weighted, path), dot(weighted, own)


@kernel
def shift_factor(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, factor: int
) -> None:
    """Add a constant to a factor, and take it, times mid-sample loadings, from the intercepts."""
    p, periods, slot = shape.error_lags, problem.data.shape[1], problem.slot[factor]
    path, intercept = (
        state.factors.values[factor // WIDTH, :, factor % WIDTH],
        lanes(state.intercept),
    )
    uneven = problem.drifting or len(state.period_scale) > 0  # then the errors take up the rest
    ones = work.scalars[3, : len(path)]
    for row in range(len(path)):
        ones[row] = 1.0
    precision, overlap = prior_forms(state, work, factor, ones, shape.factor_lags)
    linear = -overlap
    rest, weighted = lanes(work.vector)[:periods], lanes(work.spare)[:periods]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, loadings = lanes(problem.member)[factor, pack], lanes(state.loadings)[pack]
        middle = member * loadings[periods // 2, slot]
        prior = middle * lanes(problem.levels.precision)[pack, 0]
        precision += total(prior * middle)
        linear += total(prior * (intercept[pack] - lanes(problem.levels.mean)[pack, 0]))
        if uneven:
            for period in range(periods):
                taken = middle * unit(problem.extras, state, period)
                rest[period] = member * loadings[period + 1, slot] - taken
            multiply(lanes(work.error_precision)[pack, p:], rest, weighted, p)
            precision += total(dot(weighted, rest))
            linear += total(dot(weighted, lanes(state.errors.values)[pack, p:]))

    step = linear / precision + rng.standard_normal() / math.sqrt(precision)
    for row in range(len(path)):
        path[row] += step
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        moved, loadings = step * lanes(problem.member)[factor, pack], lanes(state.loadings)[pack]
        errors, middle = lanes(state.errors.values)[pack, p:], loadings[periods // 2, slot]
        intercept[pack] -= moved * middle
        if uneven:
            for period in range(periods):
                taken = middle * unit(problem.extras, state, period)
                errors[period] -= moved * (loadings[period + 1, slot] - taken)


@kernel
def shear_factors(
    problem: Problem, state: State, work: Work, rng: Generator, pair: int, lags: int
) -> None:
    """Add a multiple of a broad factor to one nested in it, and mend the loadings on the broad."""
    broad, narrow = problem.nested[pair, 0], problem.nested[pair, 1]
    source = state.factors.values[broad // WIDTH, :, broad % WIDTH]
    target = state.factors.values[narrow // WIDTH, :, narrow % WIDTH]
    outer, inner = problem.slot[broad], problem.slot[narrow]
    precision, overlap = prior_forms(state, work, narrow, source, lags)
    linear = -overlap
    for pack in range(problem.span[narrow, 0], problem.span[narrow, 1]):
        member, loadings = lanes(problem.member)[narrow, pack], lanes(state.loadings)[pack]
        prior = member * loadings[0, inner] * lanes(problem.levels.precision)[pack, 1 + outer]
        precision += total(prior * loadings[0, inner])
        linear += total(prior * (loadings[0, outer] - lanes(problem.levels.mean)[pack, 1 + outer]))
        if problem.drifting:
            squares, products = splat(0.0), splat(0.0)
            for row in range(1, len(loadings)):
                change = loadings[row, inner] - loadings[row - 1, inner]
                squares += change * change
                products += change * (loadings[row, outer] - loadings[row - 1, outer])
            stiffness = member / lanes(state.loading_drift)[pack, outer]
            precision += total(stiffness * squares)
            linear += total(stiffness * products)

    step = linear / precision + rng.standard_normal() / math.sqrt(precision)
    for row in range(len(target)):
        target[row] += step * source[row]
    for pack in range(problem.span[narrow, 0], problem.span[narrow, 1]):
        moved, loadings = step * lanes(problem.member)[narrow, pack], lanes(state.loadings)[pack]
        for row in range(len(loadings)):
            loadings[row, outer] -= moved * loadings[row, inner]


@kernel
def scale_factor(
    problem: Problem, state: State, work: Work, rng: Generator, factor: int, lags: int
) -> None:
    """Multiply a factor by c, and divide its loadings and the size of their steps by c.

    The density of log c is c^power exp(-(rising c² + falling / c²) / 2 + linear / c), which a few
    random-walk steps sample.
    """
    path, slot = state.factors.values[factor // WIDTH, :, factor % WIDTH], problem.slot[factor]
    rising = prior_forms(state, work, factor, path, lags)[0]
    falling, linear, members = 0.0, 0.0, 0.0
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, first = lanes(problem.member)[factor, pack], lanes(state.loadings)[pack, 0, slot]
        prior = member * first * lanes(problem.levels.precision)[pack, 1 + slot]
        falling += total(prior * first)
        linear += total(prior * lanes(problem.levels.mean)[pack, 1 + slot])
        members += total(member)
        if problem.drifting:
            squares = member * lanes(problem.loading_drift.squares)[pack, slot]
            rising += total(squares / lanes(state.loading_drift)[pack, slot])
    weight = len(path) + (members * problem.loading_drift.df if problem.drifting else 0.0)
    power, stride = weight - members, 1.7 / math.sqrt(weight + members)

    log_scale, scale, density = 0.0, 1.0, linear - 0.5 * (rising + falling)
    for _ in range(SCALE_STEPS):
        new_log = log_scale + stride * rng.standard_normal()
        c = math.exp(new_log)
        new_density = power * new_log - 0.5 * (rising * c * c + falling / (c * c)) + linear / c
        if new_density - density > -rng.standard_exponential():
            log_scale, scale, density = new_log, c, new_density
    rescale(problem, state, factor, scale)


@kernel
def rescale(problem: Problem, state: State, factor: int, scale: float) -> None:
    path, slot = state.factors.values[factor // WIDTH, :, factor % WIDTH], problem.slot[factor]
    for row in range(len(path)):
        path[row] *= scale
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        shrink = where(lanes(problem.member)[factor, pack], 1.0 / scale, 1.0)
        loadings = lanes(state.loadings)[pack]
        for row in range(len(loadings)):
            loadings[row, slot] *= shrink
        if problem.drifting:
            lanes(state.loading_drift)[pack, slot] *= shrink * shrink


@kernel
def stretch_factor(
    problem: Problem, state: State, work: Work, rng: Generator, factor: int, half: float, lags: int
) -> None:
    """Multiply a factor by a bump, `half` periods to either side, and divide its loadings by it.

    This is a Metropolis step on the bump's height, whose logarithm falls off in a straight line.
    """
    periods, slot = problem.data.shape[1], problem.slot[factor]
    path = state.factors.values[factor // WIDTH, :, factor % WIDTH]
    band = work.factor_precision[factor // WIDTH, :, :, factor % WIDTH]
    members = 0.0
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        members += total(lanes(problem.member)[factor, pack])
    centre = rng.random() * (periods - 1)
    height = 2.0 * rng.standard_normal() / math.sqrt(2 * STRETCH_STIFFNESS * members / half + half)
    first, stop = max(int(centre - half + 1), 0), min(int(centre + half) + 1, periods)
    shrink, change = work.scalars[0], work.scalars[1]  # by period + 1, and by period
    shrink[first] = shrink[stop + 1] = 1.0

    log_ratio = 0.0
    for period in range(first, stop):
        log_scale, row = height * (1.0 - abs(period - centre) / half), lags + period
        shrink[period + 1] = math.exp(-log_scale)
        change[period] = path[row] * (1.0 / shrink[period + 1] - 1.0)
        pull = band[row, 0] * (path[row] + 0.5 * change[period])
        for lag in range(1, lags + 1):
            earlier = change[period - lag] if period - lag >= first else 0.0
            pull += band[row, lag] * (path[row - lag] + earlier)
            if row + lag < len(path):
                pull += band[row + lag, lag] * path[row + lag]
        log_ratio += (1.0 - members) * log_scale - change[period] * pull
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        loadings, squares = lanes(state.loadings)[pack, :, slot], splat(0.0)
        for row in range(first + 1, min(stop + 1, periods) + 1):
            old = loadings[row] - loadings[row - 1]
            new = loadings[row] * shrink[row] - loadings[row - 1] * shrink[row - 1]
            squares += new * new - old * old
        stiffness = lanes(problem.member)[factor, pack] / lanes(state.loading_drift)[pack, slot]
        log_ratio -= 0.5 * total(stiffness * squares)

    if log_ratio > -rng.standard_exponential():
        for period in range(first, stop):
            path[lags + period] += change[period]
            for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
                own = where(lanes(problem.member)[factor, pack], shrink[period + 1], 1.0)
                lanes(state.loadings)[pack, period + 1, slot] *= own


@kernel
def move_along_ridges(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, scaled: bool
) -> None:
    """Make every move. Loadings whose prior is `scaled` by λ have their own move of scale."""
    for pair in range(len(problem.nested)):
        shear_factors(problem, state, work, rng, pair, shape.factor_lags)
    for factor in range(len(problem.slot)):
        if problem.intercepts and due(work, 4, 1):
            shift_factor(problem, state, work, shape, rng, factor)
        if not scaled:
            scale_factor(problem, state, work, rng, factor, shape.factor_lags)
        # Only the priors tell a larger factor from larger loadings. That ridge is the slowest
        # direction under constant volatility, and around an outlier, which pins the loadings.
        pinned = problem.factors.outliers.sizes > 0 and not len(state.period_scale)
        if problem.drifting and (not problem.stochastic or pinned):
            periods, covered = problem.data.shape[1], 0.0
            while covered < STRETCH_COVER * periods:
                half = 2.0 * (0.25 * periods) ** rng.random()
                stretch_factor(problem, state, work, rng, factor, half, shape.factor_lags)
                covered += half
