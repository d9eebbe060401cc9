"""The drifting level of each series: its intercept, its own random walk, and v times each κ.

A factor can have a common trend, κ. Without it, a slowdown that all series share would cost a step
in every one of their trends, and the factor would take it as a cycle for less.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import fill_normals
from comove.models.kernels.banded import draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total
from comove.models.kernels.views import carve, lanes


@kernel
def set_trends(problem: Problem, state: State, work: Work, pack: int) -> None:
    """Add up `work.trend`."""
    periods, trend = problem.data.shape[1], lanes(work.trend)
    for period in range(periods):
        trend[pack, period] = lanes(state.own_trend)[pack, period + 1]
    for factor in range(len(problem.slot)):
        common = state.common_trend[factor // WIDTH, 1:, factor % WIDTH]
        if problem.span[factor, 0] <= pack < problem.span[factor, 1]:
            weight = lanes(problem.extras.trends.weights)[pack, problem.slot[factor]]
            weight *= lanes(problem.member)[factor, pack]
            for period in range(periods):
                trend[pack, period] += weight * common[period]


@kernel
def draw_own_trends(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """Draw the change in a pack's own trends, as whole paths that start at the intercept."""
    p, periods, prior = shape.error_lags, problem.data.shape[1], problem.extras.trends
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    width, units = max(p, 1), work.scalars[0]
    band, move = carve(lanes(work.band), periods + 1, width + 1), lanes(work.vector)[: periods + 1]
    own, stiffness = lanes(state.own_trend)[pack], lanes(prior.stiffness)[pack]
    weighted, intercept = lanes(work.spare)[:periods], lanes(state.intercept)
    multiply(precision, errors, weighted, p)
    for gap in range(width + 1):
        band[0, gap] = splat(0.0)
    band[0, 0] = lanes(problem.levels.precision)[pack, 0]
    move[0] = band[0, 0] * (lanes(problem.levels.mean)[pack, 0] - intercept[pack])
    for period in range(periods):
        row, units[period] = period + 1, 1.0 / state.period_scale[period]
        for gap in range(width + 1):
            band[row, gap] = splat(0.0)
            if gap <= p and gap <= period:
                band[row, gap] = (units[period] * units[period - gap]) * precision[period, gap]
        pull = stiffness * (own[row] - own[period])
        band[row, 0] += stiffness
        band[row, 1] -= stiffness
        band[period, 0] += stiffness
        move[row] = units[period] * weighted[period] - pull
        move[period] += pull
    fill_normals(rng, work.noise[: periods + 1], problem.errors.live[pack : pack + 1])
    draw_gaussian(band, move, lanes(work.noise), width)

    intercept[pack] += move[0]
    for period in range(periods):
        own[period + 1] += move[period + 1] - move[0]
        errors[period] -= units[period] * move[period + 1]
    faults.watch(work.fault, faults.TRENDS, pack, move[0])


@kernel
def trade_trends(problem: Problem, state: State, work: Work, rng: Generator, factor: int) -> bool:
    """Draw κ given each series' whole trend, so that the own trends give up what κ gains.

    The data do not mind this, and each step is normal by itself. Returns whether any series has a
    part in this κ; if none has, it was drawn from its prior.
    """
    periods, slot, prior = problem.data.shape[1], problem.slot[factor], problem.extras.trends
    pulls, moves, precision = lanes(work.vector)[:periods], work.scalars[0], 1.0
    for period in range(periods):
        pulls[period] = splat(0.0)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        weight = lanes(problem.member)[factor, pack] * lanes(prior.weights)[pack, slot]
        pull, own = weight * lanes(prior.stiffness)[pack], lanes(state.own_trend)[pack]
        precision += total(pull * weight)
        for period in range(periods):
            pulls[period] += pull * (own[period + 1] - own[period])

    common, level = state.common_trend[factor // WIDTH, :, factor % WIDTH], 0.0
    for period in range(periods):
        step = common[period + 1] - common[period]
        level += (total(pulls[period]) - step) / precision
        level += rng.standard_normal() / math.sqrt(precision)
        moves[period] = level
    for period in range(periods):
        common[period + 1] += moves[period]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        weight = lanes(problem.member)[factor, pack] * lanes(prior.weights)[pack, slot]
        own = lanes(state.own_trend)[pack]
        for period in range(periods):
            own[period + 1] -= weight * moves[period]
    return precision > 1.0


@kernel
def set_offsets(problem: Problem, state: State, work: Work, shape: Shape, factor: int) -> None:
    """Fill row 3 of `work.scalars` with ρ: the fall in the factor that best undoes a rise in κ."""
    p, periods, slot = shape.error_lags, problem.data.shape[1], problem.slot[factor]
    sums = carve(lanes(work.vector), periods, 2)
    for period in range(periods):
        sums[period, 0] = sums[period, 1] = splat(0.0)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, weight = (
            lanes(problem.member)[factor, pack],
            lanes(problem.extras.trends.weights)[pack, slot],
        )
        for period in range(periods):
            loading = member * lanes(state.loadings)[pack, period + 1, slot]
            weighted = loading * lanes(work.error_precision)[pack, p + period, 0]
            sums[period, 0] += weighted * weight
            sums[period, 1] += weighted * loading
    for period in range(periods):
        # The constant keeps ρ small where the data say little of the factor.
        ratio = total(sums[period, 0]) / (total(sums[period, 1]) + 0.1)
        work.scalars[3, period] = ratio / state.period_scale[period]


@kernel
def draw_common_trend(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, factor: int
) -> None:
    """Draw a path d to add to κ, while ρ d comes off the factor.

    The data pin κ given the factor, and the factor given κ, but hardly mind this exchange.
    """
    p, q, periods = shape.error_lags, shape.factor_lags, problem.data.shape[1]
    slot, prior, width = problem.slot[factor], problem.extras.trends, max(p, q, 1)
    set_offsets(problem, state, work, shape, factor)
    offsets, intercept = work.scalars[3, :periods], lanes(state.intercept)
    sums = carve(lanes(work.band), periods, p + 2)  # a row of the band, then the linear term
    change, weighted = lanes(work.vector)[:periods], lanes(work.spare)[:periods]
    for period in range(periods):
        for column in range(p + 2):
            sums[period, column] = splat(0.0)
    first_precision, first_linear = 0.0, 0.0
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, loadings = lanes(problem.member)[factor, pack], lanes(state.loadings)[pack]
        weight, precision = (
            member * lanes(prior.weights)[pack, slot],
            lanes(work.error_precision)[pack, p:],
        )
        of_intercept = weight * lanes(problem.levels.precision)[pack, 0]
        first_precision += total(of_intercept * weight)
        first_linear += total(
            of_intercept * (lanes(problem.levels.mean)[pack, 0] - intercept[pack])
        )
        multiply(precision, lanes(state.errors.values)[pack, p:], weighted, p)
        for period in range(periods):
            lost = member * loadings[period + 1, slot] * offsets[period]
            change[period] = weight * (1.0 / state.period_scale[period]) - lost
            sums[period, p + 1] += change[period] * weighted[period]
            for lag in range(p + 1):
                if lag <= period:
                    sums[period, lag] += (
                        change[period] * precision[period, lag] * change[period - lag]
                    )

    path = state.factors.values[factor // WIDTH, :, factor % WIDTH]
    common = state.common_trend[factor // WIDTH, :, factor % WIDTH]
    own = work.factor_precision[factor // WIDTH, :, :, factor % WIDTH]
    band, move = carve(work.scalars[0], periods + 1, width + 1), work.scalars[1, : periods + 1]
    noise = work.scalars[2, : len(path) + 1]
    multiply(own, path, noise[: len(path)], q)
    for gap in range(width + 1):
        band[0, gap] = 0.0
    band[0, 0], move[0] = first_precision, first_linear
    for period in range(periods):
        row, pull = period + 1, common[period + 1] - common[period]
        for gap in range(width + 1):
            band[row, gap] = total(sums[period, gap]) if gap <= p else 0.0
            if gap <= q and gap <= period:
                band[row, gap] += offsets[period] * own[q + period, gap] * offsets[period - gap]
        band[row, 0] += 1.0
        band[row, 1] -= 1.0
        band[period, 0] += 1.0
        move[row] = total(sums[period, p + 1]) + offsets[period] * noise[q + period] - pull
        move[period] += pull
    for row in range(periods + 1):
        noise[row] = rng.standard_normal()
    draw_gaussian(band, move, noise, width)
    faults.watch_one(work.fault, faults.COMMON_TREND, factor, move[0])

    for period in range(periods):
        common[period + 1] += move[period + 1] - move[0]
        path[q + period] -= offsets[period] * move[period + 1]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        member, loadings = lanes(problem.member)[factor, pack], lanes(state.loadings)[pack]
        weight, errors = (
            member * lanes(prior.weights)[pack, slot],
            lanes(state.errors.values)[pack, p:],
        )
        intercept[pack] += weight * move[0]
        for period in range(periods):
            lost = member * loadings[period + 1, slot] * offsets[period]
            errors[period] -= (weight * (1.0 / state.period_scale[period]) - lost) * move[
                period + 1
            ]
