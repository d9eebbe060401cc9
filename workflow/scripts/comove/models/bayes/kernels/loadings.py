"""Block III: the loadings, b, and the variance of their steps, σ_η² (sections 3.1 and 3.3).

The intercept, a, is here too, since constant loadings are drawn with it (appendix A.1).
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import OVERRELAXATION, Block, relaxation, watch
from comove.models.bayes.kernels.structures import Orders, PackedModel, State, Work
from comove.models.kernels.banded import dot, draw_gaussian, eliminate, multiply, substitute
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import exp, log, splat, total, where
from comove.models.kernels.variates import draw_variance, fill_normals, fill_uniforms
from comove.models.kernels.views import carve, item, local

DRIFT_STEPS = 10  # of a random walk in log σ_η, which cost little once the sums are known


@kernel
def set_exposure(model: PackedModel, state: State, work: Work, pack: int) -> None:
    """Copy each factor into the lanes of the series that load on it."""
    periods = model.data.shape[1]
    for factor in range(len(model.slot)):
        if model.span[factor, 0] <= pack < model.span[factor, 1]:
            path = item(state.factors.values, factor)[-periods:]
            exposure = work.exposure[pack, model.slot[factor, pack]]
            member = model.member[factor, pack]
            for period in range(periods):
                exposure[period] = where(member, path[period], exposure[period])


@kernel
def loading_system(
    model: PackedModel, state: State, work: Work, orders: Orders, pack: int, gain: float
) -> tuple[Array, Array]:
    """The precision of a pack's loading paths, from period 0 on, and `gain` times the gradient.

    They are as `eliminate` leaves them.
    """
    p, slots = orders.error_lags, model.slots[pack]
    if slots == 1:  # the usual sizes are spelled out, so that their loops are unrolled
        return system_of_size(model, state, work, pack, gain, p, 1)
    if slots == 2:
        return system_of_size(model, state, work, pack, gain, p, 2)
    if slots == 3:
        return system_of_size(model, state, work, pack, gain, p, 3)
    return system_of_size(model, state, work, pack, gain, p, slots)


@kernel
def system_of_size(
    model: PackedModel, state: State, work: Work, pack: int, gain: float, p: int, slots: int
) -> tuple[Array, Array]:
    width = max(slots * (p + 1) - 1, slots)
    periods, exposure, paths = model.data.shape[1], work.exposure[pack], state.loadings[pack]
    rows, precision = (periods + 1) * slots, work.error_precision[pack, p:]
    band, vector = carve(work.band, rows, width + 1), work.vector[:rows]
    weighted = work.spare[:periods]
    multiply(precision, state.errors.values[pack, p:], weighted, p)

    step_precision = local(vector, slots)
    behind = local(vector, slots)  # the last step, times that precision
    for slot in range(slots):
        step_precision[slot] = 1.0 / state.loading_drift[pack, slot]
        prior = model.levels.precision[pack, 1 + slot]
        for gap in range(width + 1):
            band[slot, gap] = splat(0.0)
        band[slot, 0] = prior + step_precision[slot]
        behind[slot] = step_precision[slot] * (paths[1, slot] - paths[0, slot])
        off = model.levels.mean[pack, 1 + slot] - paths[0, slot]
        vector[slot] = gain * (prior * off + behind[slot])
    for period in range(periods):
        neighbours, later = (2.0, period + 2) if period + 1 < periods else (1.0, period + 1)
        for slot in range(slots):
            row, own = (period + 1) * slots + slot, exposure[slot, period]
            ahead = step_precision[slot] * (paths[later, slot] - paths[period + 1, slot])
            vector[row] = gain * (own * weighted[period] - behind[slot] + ahead)
            behind[slot] = ahead
            for gap in range(width + 1):
                lag = (gap + slots - 1 - slot) // slots
                entry = splat(0.0)
                if lag <= p and lag <= period:
                    other = exposure[lag * slots + slot - gap, period - lag]
                    entry = own * precision[period, lag] * other
                if gap == 0:
                    entry += neighbours * step_precision[slot]
                elif gap == slots:
                    entry -= step_precision[slot]
                band[row, gap] = entry
    eliminate(band, vector, width)
    return band, vector


@kernel
def draw_loadings(
    model: PackedModel,
    state: State,
    work: Work,
    orders: Orders,
    rng: Generator,
    pack: int,
    relaxed: tuple[float, float],
) -> None:
    """Draw the change in all the loading paths of each series of a pack, in one block."""
    (gain, spread), slots = relaxed, model.slots[pack]
    band, move = loading_system(model, state, work, orders, pack, gain)
    fill_normals(rng, work.noise[: len(move)], model.free[pack, 1 : 1 + slots])
    substitute(band, move, work.noise, band.shape[1] - 1)
    loadings, exposure = state.loadings[pack], work.exposure[pack]
    errors = state.errors.values[pack, orders.error_lags :]
    for slot in range(slots):
        loadings[0, slot] += spread * move[slot]
    for period in range(len(errors)):
        error = errors[period]
        for slot in range(slots):
            step = spread * move[(period + 1) * slots + slot]
            loadings[period + 1, slot] += step
            error -= step * exposure[slot, period]
        errors[period] = error
    watch(work, Block.LOADINGS, pack, move[0])


@kernel
def draw_drift(model: PackedModel, state: State, work: Work, rng: Generator, pack: int) -> None:
    """Draw σ_η² from the steps of each loading."""
    loadings, drift, periods = state.loadings[pack], state.loading_drift[pack], model.data.shape[1]
    df = model.loading_drift.df + periods
    for slot in range(model.slots[pack]):
        squares = model.loading_drift.squares[pack, slot]
        for period in range(periods):
            step = loadings[period + 1, slot] - loadings[period, slot]
            squares += step * step
        drift[slot] = draw_variance(rng, drift[slot], df, squares, model.free[pack, 1 + slot])
        watch(work, Block.LOADING_DRIFT, pack, squares)


@kernel
def interweave_drift(
    model: PackedModel,
    state: State,
    work: Work,
    orders: Orders,
    rng: Generator,
    pack: int,
    slot: int,
) -> None:
    """Multiply σ_η by c, and with it a loading's departures from its mean (Yu and Meng 2011).

    Given the path, its many steps pin σ_η. This way only the data do. The mean is weighted by what
    they say of each period, so that they mind as little as they can.
    """
    p, periods, prior = orders.error_lags, model.data.shape[1], model.loading_drift
    path, factor = state.loadings[pack], work.exposure[pack, slot]
    errors, precision = state.errors.values[pack, p:], work.error_precision[pack, p:]
    free = model.free[pack, 1 + slot]
    if not total(free):
        return
    change, weighted = work.vector[:periods], work.spare[:periods]
    mean, mass = splat(0.0), splat(1e-300)
    for period in range(periods):
        weight = factor[period] * factor[period] * precision[period, 0]
        mean, mass = mean + weight * path[period + 1, slot], mass + weight
    mean /= mass
    for period in range(periods):
        change[period] = (path[period + 1, slot] - mean) * factor[period]
    multiply(precision, change, weighted, p)
    first = path[0, slot] - mean
    of_prior = model.levels.precision[pack, 1 + slot] * first
    curvature = dot(weighted, change) + of_prior * first
    slope = of_prior * (model.levels.mean[pack, 1 + slot] - path[0, slot]) + dot(weighted, errors)

    drift, uniforms = state.loading_drift[pack], work.noise[: 2 * DRIFT_STEPS]
    squares, span = prior.squares[pack, slot] / drift[slot], 4 / math.sqrt(prior.df + 3)
    log_scale, density = splat(0.0), -0.5 * squares
    fill_uniforms(rng, uniforms)
    for step in range(DRIFT_STEPS):
        tried = log_scale + span * free * (uniforms[step] - 0.5)
        c = exp(tried)
        found = (c - 1) * (slope - 0.5 * curvature * (c - 1))
        found -= prior.df * tried + 0.5 * squares / (c * c)
        accept = found - density > log(uniforms[DRIFT_STEPS + step])
        log_scale, density = where(accept, tried, log_scale), where(accept, found, density)

    c = exp(log_scale)
    drift[slot] *= c * c
    path[0, slot] += (c - 1) * first
    for period in range(periods):
        path[period + 1, slot] += (c - 1) * (path[period + 1, slot] - mean)
        errors[period] -= (c - 1) * change[period]


@kernel
def draw_levels(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw the change in the intercept, and in the loadings if they are constant.

    It is a regression of the errors on 1 / w and the factors.
    """
    p, periods = orders.error_lags, model.data.shape[1]
    gain, spread = relaxation(work, OVERRELAXATION)
    slots = 0 if model.has.drifting_loadings else model.slots[pack]
    loadings, exposure = state.loadings[pack], work.exposure[pack]
    errors, precision = state.errors.values[pack, p:], work.error_precision[pack, p:]
    band, shift = carve(work.band, slots + 1, slots + 1), local(errors, slots)
    constant, weighted = work.vector[:periods], work.spare[:periods]

    for period in range(periods):
        constant[period] = model.free[pack, 0] * (1.0 / state.period_scale[period])
    for row in range(slots + 1):
        multiply(precision, exposure[row - 1] if row else constant, weighted, p)
        for column in range(row + 1):
            band[row, row - column] = dot(weighted, exposure[column - 1] if column else constant)
        prior = model.levels.precision[pack, row]
        off = model.levels.mean[pack, row] - (
            loadings[0, row - 1] if row else state.intercept[pack]
        )
        band[row, 0] += prior
        shift[row] = gain * (dot(weighted, errors) + prior * off)
    fill_normals(rng, work.noise[: slots + 1], model.free[pack])
    draw_gaussian(band, shift, work.noise, slots)
    for row in range(slots + 1):
        shift[row] *= spread

    state.intercept[pack] += shift[0]
    for slot in range(slots):
        loadings[0, slot] += shift[slot + 1]
    for period in range(periods):
        change = shift[0] * constant[period]
        for slot in range(slots):
            loadings[period + 1, slot] += shift[slot + 1]
            change += shift[slot + 1] * exposure[slot, period]
        errors[period] -= change
    watch(work, Block.INTERCEPT, pack, dot(shift, shift))
