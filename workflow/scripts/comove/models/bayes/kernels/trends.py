"""The drifting level of each series: its intercept, its own random walk τ, and v times each κ.

A factor can have a common trend, κ. Without it, a slowdown that all series share would cost a step
in every one of their trends, and the factor would take it as a cycle for less.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import Block, watch
from comove.models.bayes.kernels.structures import (
    Orders,
    PackedModel,
    State,
    Work,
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
def level_system(
    model: PackedModel, state: State, work: Work, pack: int, target: Array, lags: int
) -> tuple[Array, Array]:
    """The precision of a pack's levels from period 0 on, and the pull on them of these errors."""
    periods, precision = model.data.shape[1], work.error_precision[pack, lags:]
    width, units, weighted = max(lags, 1), work.scalars[0], work.spare[:periods]
    band, pull = carve(work.band, periods + 1, width + 1), work.vector[: periods + 1]
    step_precision = model.trend_precision[pack]
    multiply(precision, target, weighted, lags)
    for gap in range(width + 1):
        band[0, gap] = splat(0.0)
    band[0, 0], pull[0] = model.levels.precision[pack, 0], splat(0.0)
    for period in range(periods):
        row, units[period] = period + 1, 1.0 / state.period_scale[period]
        for gap in range(width + 1):
            band[row, gap] = splat(0.0)
            if gap <= lags and gap <= period:
                band[row, gap] = (units[period] * units[period - gap]) * precision[period, gap]
        band[row, 0] += step_precision
        band[row, 1] -= step_precision
        band[period, 0] += step_precision
        pull[row] = units[period] * weighted[period]
    return band, pull


@kernel
def draw_own_trends(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw the change in a pack's own trends, as whole paths that start at the intercept."""
    p, periods, own = orders.error_lags, model.data.shape[1], state.trend[pack]
    errors = state.errors.values[pack, p:]
    band, move = level_system(model, state, work, pack, errors, p)
    move[0] = model.levels.precision[pack, 0] * (model.levels.mean[pack, 0] - state.intercept[pack])
    for period in range(periods):
        step = model.trend_precision[pack] * (own[period + 1] - own[period])
        move[period + 1] -= step
        move[period] += step
    fill_normals(rng, work.noise[: periods + 1], model.error_prior.live[pack : pack + 1])
    draw_gaussian(band, move, work.noise, max(p, 1))

    state.intercept[pack] += move[0]
    for period in range(periods):
        own[period + 1] += move[period + 1] - move[0]
        errors[period] -= move[period + 1] * (1.0 / state.period_scale[period])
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
