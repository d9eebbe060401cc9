"""λ, the scale of a factor's loadings and of their drift.

With a fixed prior, many loadings outweigh the factor's unit shocks, and its variance comes out
wrong. With λ, only the shocks say how large the factor is.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.ridges import prior_forms, rescale
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.kernels.banded import dot, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, splat, total, where
from comove.models.kernels.views import lanes

STEPS = 6  # of a random walk, which cost nothing once the sums are known


@kernel
def log_prior(problem: Problem, factor: int, log_scale: float) -> float:
    spread = problem.extras.loading_scales.upper_spread[factor] if log_scale > 0.0 else 1.0
    return -0.5 * (log_scale / spread) ** 2


@kernel
def set_loading_priors(problem: Problem, state: State, factor: int) -> None:
    """Bring the priors that the other blocks read in step with λ."""
    base, slot = problem.extras.loading_scales, problem.slot[factor]
    square = state.loading_scale[factor // WIDTH, factor % WIDTH] ** 2
    precision, squares = lanes(problem.levels.precision), lanes(problem.loading_drift.squares)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, scaled = lanes(problem.member)[factor, pack], lanes(base.precision)[pack, 1 + slot]
        precision[pack, 1 + slot] = where(member, scaled / square, precision[pack, 1 + slot])
        scaled = lanes(base.squares)[pack, slot]
        squares[pack, slot] = where(member, scaled * square, squares[pack, slot])


@kernel
def trade_scale(
    problem: Problem, state: State, work: Work, rng: Generator, factor: int, lags: int
) -> None:
    """Multiply a factor by c, and divide its loadings, their drift and λ by c.

    Its log volatility rises by log c too, over the first periods. Only their shocks then change.
    """
    pack, lane, process = factor // WIDTH, factor % WIDTH, state.factors
    path, logs = process.values[pack, :, lane], process.log_volatility[pack, :, lane]
    weight, stiffness = process.weight[pack, 1:, lane], 1.0 / process.volatility_drift[pack, lane]
    # A ramp of this length costs the least: in its steps, and in the shocks under it.
    ramp = min(1 + int(math.sqrt(1.5 * stiffness)), len(weight)) if problem.stochastic else 0
    shocks, first = work.scalars[0], prior_forms(state, work, factor, path, lags)[0]
    for period in range(len(weight) if ramp else 0):
        innovation = path[lags + period]
        for lag in range(lags):
            innovation -= process.ar[pack, lag, lane] * path[lags + period - 1 - lag]
        shocks[period] = weight[period] * innovation * innovation
        first -= shocks[period]
    count = lags if ramp else len(path)  # the values in `first`, which no volatility follows

    start = math.log(state.loading_scale[pack, lane])
    stride = 1.7 / math.sqrt(count + 0.7 * ramp)
    log_scale, density = 0.0, log_prior(problem, factor, start)
    for _ in range(STEPS):
        tried = log_scale + stride * rng.standard_normal()
        found = count * tried - 0.5 * first * math.expm1(2 * tried)
        found += log_prior(problem, factor, start - tried)
        if ramp:
            growth, rate = 1.0, math.exp(2 * tried / ramp)  # of a shock's square, from the end back
            for back in range(ramp):
                found += tried * back / ramp - 0.5 * shocks[ramp - 1 - back] * (growth - 1.0)
                growth *= rate
            risen = logs[ramp] - ramp * problem.factors.tendency[pack, lane]
            found -= stiffness * tried * (risen + 0.5 * tried) / ramp
        if found - density > -rng.standard_exponential():
            log_scale, density = tried, found

    shrink, rate = 1.0, math.exp(-2.0 * log_scale / max(ramp, 1))
    for period in range(len(weight) if ramp else 0):
        if period < ramp:
            shrink *= rate
        logs[period + 1] += log_scale * min((period + 1) / ramp, 1.0)
        weight[period] *= shrink
    rescale(problem, state, factor, math.exp(log_scale))
    state.loading_scale[pack, lane] *= math.exp(-log_scale)
    set_loading_priors(problem, state, factor)


@kernel
def path_mean(state: State, pack: int, slot: int) -> Lanes:
    loadings, found = lanes(state.loadings)[pack], splat(0.0)
    for row in range(len(loadings)):
        found += loadings[row, slot]
    return found / len(loadings)


@kernel
def draw_loading_scale(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, factor: int
) -> None:
    """Multiply λ by c, and with it the loadings' drift and their departures from their means.

    Given the paths, their many steps would pin λ. This way only the data and the first loadings do.
    """
    p, periods, slot = shape.error_lags, problem.data.shape[1], problem.slot[factor]
    path = state.factors.values[factor // WIDTH, -periods:, factor % WIDTH]
    change, weighted = lanes(work.vector)[:periods], lanes(work.spare)[:periods]
    curvature, slope, means, products, members = 0.0, 0.0, 0.0, 0.0, 0.0
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, loadings = lanes(problem.member)[factor, pack], lanes(state.loadings)[pack]
        mean = path_mean(state, pack, slot)
        prior = member * lanes(problem.levels.precision)[pack, 1 + slot] * mean
        means, products = (
            means + total(prior * mean),
            products + total(prior * (loadings[0, slot] - mean)),
        )
        members += total(member)
        if problem.drifting:
            for period in range(periods):
                change[period] = member * (loadings[period + 1, slot] - mean) * path[period]
            multiply(lanes(work.error_precision)[pack, p:], change, weighted, p)
            curvature += total(dot(weighted, change))
            slope += total(dot(weighted, lanes(state.errors.values)[pack, p:]))

    start = math.log(state.loading_scale[factor // WIDTH, factor % WIDTH])
    log_scale, density = 0.0, log_prior(problem, factor, start) - 0.5 * means - products
    for step in range(STEPS):
        # The stride may not depend on the state, so it takes in what the data may add.
        stride = 1.7 / math.sqrt(members * (2.0 + (step % 2) * 0.05 * periods))
        tried = log_scale + stride * rng.standard_normal()
        c = math.exp(tried)
        found = (c - 1) * (slope - 0.5 * curvature * (c - 1)) - members * tried - products / c
        found += log_prior(problem, factor, start + tried) - 0.5 * means / (c * c)
        if found - density > -rng.standard_exponential():
            log_scale, density = tried, found

    c = math.exp(log_scale)
    state.loading_scale[factor // WIDTH, factor % WIDTH] *= c
    set_loading_priors(problem, state, factor)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1] if problem.drifting else 0):
        growth, loadings = (
            (c - 1) * lanes(problem.member)[factor, pack],
            lanes(state.loadings)[pack],
        )
        errors, mean = lanes(state.errors.values)[pack, p:], path_mean(state, pack, slot)
        loadings[0, slot] += growth * (loadings[0, slot] - mean)
        for period in range(periods):
            moved = growth * (loadings[period + 1, slot] - mean)
            loadings[period + 1, slot] += moved
            errors[period] -= moved * path[period]
        lanes(state.loading_drift)[pack, slot] *= (1.0 + growth) * (1.0 + growth)
