"""The drifting level of each series: its intercept, its own random walk τ, and v times each κ.

A factor can have a common trend, κ. Without it, a slowdown that all series share would cost a step
in every one of their trends, and the factor would take it as a cycle for less.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import Block, watch, watch_one
from comove.models.bayes.kernels.structures import (
    Orders,
    PackedModel,
    State,
    Work,
    loadings_on,
    packs_of,
)
from comove.models.kernels.banded import draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, total
from comove.models.kernels.variates import fill_normals
from comove.models.kernels.views import carve, item


@kernel
def trend_weight(model: PackedModel, factor: int, pack: int) -> Lanes:
    """v: what a step of 1 in a factor's common trend adds to each series."""
    return model.member[factor, pack] * model.trend_weights[pack, model.slot[factor, pack]]


@kernel
def set_trends(model: PackedModel, state: State, work: Work, pack: int) -> None:
    """Add up `work.trend`."""
    trend = work.trend[pack]
    for period in range(len(trend)):
        trend[period] = state.trend[pack, period + 1]
    for factor in range(len(model.slot)):
        if model.span[factor, 0] <= pack < model.span[factor, 1]:
            weight, common = trend_weight(model, factor, pack), item(state.common_trend, factor)
            for period in range(len(trend)):
                trend[period] += weight * common[period + 1]


@kernel
def draw_own_trends(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw the change in a pack's own trends, as whole paths that start at the intercept."""
    p, periods = orders.error_lags, model.data.shape[1]
    errors, precision = state.errors.values[pack, p:], work.error_precision[pack, p:]
    width, units, weighted = max(p, 1), work.scalars[0], work.spare[:periods]
    band, move = carve(work.band, periods + 1, width + 1), work.vector[: periods + 1]
    own, step_precision = state.trend[pack], model.trend_precision[pack]
    multiply(precision, errors, weighted, p)
    for gap in range(width + 1):
        band[0, gap] = splat(0.0)
    band[0, 0] = model.levels.precision[pack, 0]
    move[0] = band[0, 0] * (model.levels.mean[pack, 0] - state.intercept[pack])
    for period in range(periods):
        row, units[period] = period + 1, 1.0 / state.period_scale[period]
        for gap in range(width + 1):
            band[row, gap] = splat(0.0)
            if gap <= p and gap <= period:
                band[row, gap] = (units[period] * units[period - gap]) * precision[period, gap]
        step = step_precision * (own[row] - own[period])
        band[row, 0] += step_precision
        band[row, 1] -= step_precision
        band[period, 0] += step_precision
        move[row] = units[period] * weighted[period] - step
        move[period] += step
    fill_normals(rng, work.noise[: periods + 1], model.error_prior.live[pack : pack + 1])
    draw_gaussian(band, move, work.noise, width)

    state.intercept[pack] += move[0]
    for period in range(periods):
        own[period + 1] += move[period + 1] - move[0]
        errors[period] -= units[period] * move[period + 1]
    watch(work, Block.TREND, pack, move[0])


@kernel
def draw_common_given_whole(
    model: PackedModel, state: State, work: Work, rng: Generator, factor: int
) -> bool:
    """Draw κ given each series' whole trend, so that the own trends give up what κ gains.

    The data do not mind this, and each step is normal by itself. Returns whether any series has a
    part in this κ; if none has, it was drawn from its prior.
    """
    periods = model.data.shape[1]
    linear, moves, precision = work.vector[:periods], work.scalars[0], 1.0
    for period in range(periods):
        linear[period] = splat(0.0)
    for pack in packs_of(model, factor):
        weight, own = trend_weight(model, factor, pack), state.trend[pack]
        weighted = weight * model.trend_precision[pack]
        precision += total(weighted * weight)
        for period in range(periods):
            linear[period] += weighted * (own[period + 1] - own[period])

    common, level = item(state.common_trend, factor), 0.0
    for period in range(periods):
        step = common[period + 1] - common[period]
        level += (total(linear[period]) - step) / precision
        level += rng.standard_normal() / math.sqrt(precision)
        moves[period] = level
    for period in range(periods):
        common[period + 1] += moves[period]
    for pack in packs_of(model, factor):
        weight, own = trend_weight(model, factor, pack), state.trend[pack]
        for period in range(periods):
            own[period + 1] -= weight * moves[period]
    return precision > 1.0


@kernel
def best_offsets(
    model: PackedModel, state: State, work: Work, orders: Orders, factor: int
) -> Array:
    """ρ [period], in row 3 of `work.scalars`: the fall in a factor that best undoes a rise in κ."""
    p, periods = orders.error_lags, model.data.shape[1]
    sums, offsets = carve(work.vector, periods, 2), work.scalars[3, :periods]
    for period in range(periods):
        sums[period, 0] = sums[period, 1] = splat(0.0)
    for pack in packs_of(model, factor):
        slot = model.slot[factor, pack]
        member, weight = model.member[factor, pack], model.trend_weights[pack, slot]
        for period in range(periods):
            loading = member * state.loadings[pack, period + 1, slot]
            weighted = loading * work.error_precision[pack, p + period, 0]
            sums[period, 0] += weighted * weight
            sums[period, 1] += weighted * loading
    for period in range(periods):
        # The constant keeps ρ small where the data say little of the factor.
        ratio = total(sums[period, 0]) / (total(sums[period, 1]) + 0.1)
        offsets[period] = ratio / state.period_scale[period]
    return offsets


@kernel
def fill_net_effect(
    effect: Array, model: PackedModel, state: State, offsets: Array, factor: int, pack: int
) -> None:
    """Fill in what the errors lose if κ rises by 1 and the factor falls by ρ, [period]."""
    member, weight = model.member[factor, pack], trend_weight(model, factor, pack)
    loadings = loadings_on(model, state, factor, pack)[1:]
    for period in range(len(effect)):
        lost = member * loadings[period] * offsets[period]
        effect[period] = weight * (1.0 / state.period_scale[period]) - lost


@kernel
def draw_common_against_factor(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Draw a path d to add to κ, while ρ d comes off the factor.

    The data pin κ given the factor, and the factor given κ, but hardly mind this exchange.
    """
    p, q, periods = orders.error_lags, orders.factor_lags, model.data.shape[1]
    offsets, width = best_offsets(model, state, work, orders, factor), max(p, q, 1)
    sums = carve(work.band, periods, p + 2)  # a row of the band, then the linear term
    effect, weighted = work.vector[:periods], work.spare[:periods]
    for period in range(periods):
        for column in range(p + 2):
            sums[period, column] = splat(0.0)
    first_precision, first_linear = 0.0, 0.0
    for pack in packs_of(model, factor):
        weight, precision = trend_weight(model, factor, pack), work.error_precision[pack, p:]
        of_intercept = weight * model.levels.precision[pack, 0]
        first_precision += total(of_intercept * weight)
        first_linear += total(of_intercept * (model.levels.mean[pack, 0] - state.intercept[pack]))
        multiply(precision, state.errors.values[pack, p:], weighted, p)
        fill_net_effect(effect, model, state, offsets, factor, pack)
        for row in range(periods):
            sums[row, p + 1] += effect[row] * weighted[row]
            for lag in range(p + 1):
                if lag <= row:
                    sums[row, lag] += effect[row] * precision[row, lag] * effect[row - lag]

    path, common = item(state.factors.values, factor), item(state.common_trend, factor)
    prior, noise = item(work.factor_precision, factor), work.scalars[2, : len(path) + 1]
    band, move = carve(work.scalars[0], periods + 1, width + 1), work.scalars[1, : periods + 1]
    multiply(prior, path, noise[: len(path)], q)
    for gap in range(width + 1):
        band[0, gap] = 0.0
    band[0, 0], move[0] = first_precision, first_linear
    for period in range(periods):
        row, step = period + 1, common[period + 1] - common[period]
        for gap in range(width + 1):
            band[row, gap] = total(sums[period, gap]) if gap <= p else 0.0
            if gap <= q and gap <= period:
                band[row, gap] += offsets[period] * prior[q + period, gap] * offsets[period - gap]
        band[row, 0] += 1.0
        band[row, 1] -= 1.0
        band[period, 0] += 1.0
        move[row] = total(sums[period, p + 1]) + offsets[period] * noise[q + period] - step
        move[period] += step
    for row in range(periods + 1):
        noise[row] = rng.standard_normal()
    draw_gaussian(band, move, noise, width)
    watch_one(work, Block.COMMON_TREND, factor, move[0])

    for period in range(periods):
        common[period + 1] += move[period + 1] - move[0]
        path[q + period] -= offsets[period] * move[period + 1]
    for pack in packs_of(model, factor):
        state.intercept[pack] += trend_weight(model, factor, pack) * move[0]
        fill_net_effect(effect, model, state, offsets, factor, pack)
        for period in range(periods):
            state.errors.values[pack, p + period] -= effect[period] * move[period + 1]
