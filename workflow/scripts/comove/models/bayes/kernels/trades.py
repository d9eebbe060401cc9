"""Trades between a factor and its members' trends, which leave the fit nearly as it is.

A slow swing can be either. The data pin each given the other, so the Gibbs blocks alone hand it
back and forth by small steps. Here a whole path d is drawn from its conditional distribution: the
levels gain d times a lift, and the factor loses d times an offset, ρ.
"""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import Block, watch_one
from comove.models.bayes.kernels.structures import (
    Orders,
    PackedModel,
    State,
    Work,
    loadings_on,
    packs_of,
)
from comove.models.bayes.kernels.trends import level_system, trend_weight
from comove.models.kernels.banded import draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat, total
from comove.models.kernels.views import carve, item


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
def trade_common_trend(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Add d to κ, which lifts each series by its v."""
    periods, common = model.data.shape[1], item(state.common_trend, factor)
    offsets = best_offsets(model, state, work, orders, factor)
    for pack in packs_of(model, factor):
        for row in range(periods + 1):
            work.lift[pack, row] = trend_weight(model, factor, pack)
    band, move = trade_system(model, state, work, orders, factor, offsets)
    for period in range(periods):
        step = common[period + 1] - common[period]
        add_step(band, move, period, (1.0, 1.0, 1.0), (step, step))
    trade(model, state, work, orders, rng, factor, offsets, band, move)
    for period in range(periods):
        common[period + 1] += move[period + 1] - move[0]


@kernel
def trade_own_trends(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Add d to each member's own trend, times as much of its loading as a trend can follow."""
    p, periods = orders.error_lags, model.data.shape[1]
    offsets, target, zeros = work.scalars[3, :periods], work.noise[:periods], work.noise
    for period in range(periods):
        offsets[period] = 1.0 / state.period_scale[period]
    for pack in packs_of(model, factor):
        loadings = loadings_on(model, state, factor, pack)
        for period in range(periods):
            target[period] = model.member[factor, pack] * loadings[period + 1] * offsets[period]
        system, lift = level_system(model, state, work, pack, target, p)
        for row in range(periods + 1):
            zeros[row] = splat(0.0)
        draw_gaussian(system, lift, zeros, max(p, 1))
        for row in range(periods + 1):
            work.lift[pack, row] = lift[row]

    band, move = trade_system(model, state, work, orders, factor, offsets)
    for pack in packs_of(model, factor):
        own, lift, weight = state.trend[pack], work.lift[pack], model.trend_precision[pack]
        for period in range(periods):
            before, after, step = lift[period], lift[period + 1], own[period + 1] - own[period]
            early, late = weight * before, weight * after
            squares = total(early * before), total(early * after), total(late * after)
            add_step(band, move, period, squares, (total(early * step), total(late * step)))
    trade(model, state, work, orders, rng, factor, offsets, band, move)
    for pack in packs_of(model, factor):
        own, lift = state.trend[pack], work.lift[pack]
        for row in range(1, periods + 1):
            own[row] += lift[row] * move[row] - lift[0] * move[0]


@kernel
def add_step(
    band: Array,
    move: Array,
    period: int,
    squares: tuple[float, float, float],
    products: tuple[float, float],
) -> None:
    """Add the prior of a step s, which d changes by v d[period + 1] - u d[period].

    `squares` are u², u v and v², and `products` u s and v s, all over the step's variance.
    """
    band[period, 0] += squares[0]
    band[period + 1, 1] -= squares[1]
    band[period + 1, 0] += squares[2]
    move[period] += products[0]
    move[period + 1] -= products[1]


@kernel
def fill_net_effect(
    effect: Array,
    model: PackedModel,
    state: State,
    work: Work,
    offsets: Array,
    factor: int,
    pack: int,
) -> None:
    """Fill in what the errors lose if the levels rise by `work.lift` and the factor falls by ρ."""
    member, lift = model.member[factor, pack], work.lift[pack, 1:]
    loadings = loadings_on(model, state, factor, pack)[1:]
    for period in range(len(effect)):
        lost = member * loadings[period] * offsets[period]
        effect[period] = lift[period] * (1.0 / state.period_scale[period]) - lost


@kernel
def trade_system(
    model: PackedModel, state: State, work: Work, orders: Orders, factor: int, offsets: Array
) -> tuple[Array, Array]:
    """The precision and the gradient of d from period 0 on, but for the priors of the steps."""
    p, q, periods = orders.error_lags, orders.factor_lags, model.data.shape[1]
    sums = carve(work.band, periods, p + 2)  # a row of the band, then the linear term
    effect, weighted, width = work.vector[:periods], work.spare[:periods], max(p, q, 1)
    for period in range(periods):
        for column in range(p + 2):
            sums[period, column] = splat(0.0)
    first_precision, first_linear = 0.0, 0.0
    for pack in packs_of(model, factor):
        weight, precision = work.lift[pack, 0], work.error_precision[pack, p:]
        of_intercept = weight * model.levels.precision[pack, 0]
        first_precision += total(of_intercept * weight)
        first_linear += total(of_intercept * (model.levels.mean[pack, 0] - state.intercept[pack]))
        multiply(precision, state.errors.values[pack, p:], weighted, p)
        fill_net_effect(effect, model, state, work, offsets, factor, pack)
        for row in range(periods):
            sums[row, p + 1] += effect[row] * weighted[row]
            for lag in range(p + 1):
                if lag <= row:
                    sums[row, lag] += effect[row] * precision[row, lag] * effect[row - lag]

    path, prior = item(state.factors.values, factor), item(work.factor_precision, factor)
    band, move = carve(work.scalars[0], periods + 1, width + 1), work.scalars[1, : periods + 1]
    pull = work.scalars[2, : len(path)]
    multiply(prior, path, pull, q)
    for gap in range(width + 1):
        band[0, gap] = 0.0
    band[0, 0], move[0] = first_precision, first_linear
    for period in range(periods):
        row = period + 1
        for gap in range(width + 1):
            band[row, gap] = total(sums[period, gap]) if gap <= p else 0.0
            if gap <= q and gap <= period:
                band[row, gap] += offsets[period] * prior[q + period, gap] * offsets[period - gap]
        move[row] = total(sums[period, p + 1]) + offsets[period] * pull[q + period]
    return band, move


@kernel
def trade(
    model: PackedModel,
    state: State,
    work: Work,
    orders: Orders,
    rng: Generator,
    factor: int,
    offsets: Array,
    band: Array,
    move: Array,
) -> None:
    """Turn `move` into a draw of d, and apply it to the factor, the intercepts and the errors."""
    p, q, periods = orders.error_lags, orders.factor_lags, model.data.shape[1]
    noise, effect = work.scalars[2], work.vector[:periods]
    for row in range(periods + 1):
        noise[row] = rng.standard_normal()
    draw_gaussian(band, move, noise, max(p, q, 1))
    watch_one(work, Block.COMMON_TREND, factor, move[0])
    path = item(state.factors.values, factor)
    for period in range(periods):
        path[q + period] -= offsets[period] * move[period + 1]
    for pack in packs_of(model, factor):
        state.intercept[pack] += work.lift[pack, 0] * move[0]
        fill_net_effect(effect, model, state, work, offsets, factor, pack)
        for period in range(periods):
            state.errors.values[pack, p + period] -= effect[period] * move[period + 1]
