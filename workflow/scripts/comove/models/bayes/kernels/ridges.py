"""Moves of a factor against its loadings, in directions in which the fit stays the same, or nearly.

Factors given loadings, and loadings given factors, are each known far better than their product
is split between them, so the Gibbs blocks alone creep along these ridges. Each move here draws a
step along one from its conditional distribution (Liu and Sabatti 2000), and leaves the posterior
unchanged. The paper has none of them. `scale.py` has those that rescale a whole factor.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.loadings import draw_loadings, loading_system, set_exposure
from comove.models.bayes.kernels.structures import (
    TERMS,
    Orders,
    PackedModel,
    State,
    Work,
    loadings_on,
    packs_of,
)
from comove.models.kernels.banded import dot, multiply, substitute
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, log, splat, total, where
from comove.models.kernels.variates import accepts_one, draw_normal
from comove.models.kernels.views import item

STRETCH_COVER = 2  # how many times over a sweep's stretches cover the sample
LOADING_TO_STEP = 50.0  # a typical ratio of their squares, which sets a stretch's stride


@kernel
def count_members(model: PackedModel, factor: int) -> float:
    members = 0.0
    for pack in packs_of(model, factor):
        members += total(model.member[factor, pack])
    return members


@kernel
def step_precision(model: PackedModel, state: State, factor: int, pack: int) -> Lanes:
    """1 / σ_η² of the loadings on a factor, and 0 for series that have none."""
    return model.member[factor, pack] / state.loading_drift[pack, model.slot[factor, pack]]


@kernel
def prior_forms(
    state: State, work: Work, factor: int, path: Array, lags: int
) -> tuple[float, float]:
    """x'Ωx and x'Ωf, for a path x, a factor f and its prior precision Ω."""
    weighted = work.scalars[1, : len(path)]
    multiply(item(work.factor_precision, factor), path, weighted, lags)
    return dot(weighted, path), dot(weighted, item(state.factors.values, factor))


@kernel
def shift_factor(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Add a constant to a factor, and take it, times mid-sample loadings, from the intercepts."""
    p, periods = orders.error_lags, model.data.shape[1]
    path, intercept = item(state.factors.values, factor), state.intercept
    uneven = model.has.drifting_loadings or len(model.spells) > 0  # then the errors take the rest
    ones = work.scalars[3, : len(path)]
    for row in range(len(path)):
        ones[row] = 1.0
    precision, overlap = prior_forms(state, work, factor, ones, orders.factor_lags)
    linear, rest, weighted = -overlap, work.vector[:periods], work.spare[:periods]
    for pack in packs_of(model, factor):
        member, loadings = model.member[factor, pack], loadings_on(model, state, factor, pack)
        middle = member * loadings[periods // 2]
        prior = middle * model.levels.precision[pack, 0]
        precision += total(prior * middle)
        linear += total(prior * (intercept[pack] - model.levels.mean[pack, 0]))
        if uneven:
            for period in range(periods):
                taken = middle * (1.0 / state.period_scale[period])
                rest[period] = member * loadings[period + 1] - taken
            multiply(work.error_precision[pack, p:], rest, weighted, p)
            precision += total(dot(weighted, rest))
            linear += total(dot(weighted, state.errors.values[pack, p:]))

    step = draw_normal(rng, linear, precision)
    for row in range(len(path)):
        path[row] += step
    for pack in packs_of(model, factor):
        moved, loadings = step * model.member[factor, pack], loadings_on(model, state, factor, pack)
        errors, middle = state.errors.values[pack, p:], loadings[periods // 2]
        intercept[pack] -= moved * middle
        if uneven:
            for period in range(periods):
                taken = middle * (1.0 / state.period_scale[period])
                errors[period] -= moved * (loadings[period + 1] - taken)


@kernel
def shear_factors(
    model: PackedModel, state: State, work: Work, rng: Generator, pair: int, lags: int
) -> None:
    """Add a multiple of a broad factor to one nested in it, and mend the loadings on the broad."""
    broad, narrow = model.nested[pair, 0], model.nested[pair, 1]
    source, target = item(state.factors.values, broad), item(state.factors.values, narrow)
    precision, overlap = prior_forms(state, work, narrow, source, lags)
    linear = -overlap
    for pack in packs_of(model, narrow):
        member, loadings = model.member[narrow, pack], state.loadings[pack]
        outer, inner = model.slot[broad, pack], model.slot[narrow, pack]
        prior = member * loadings[0, inner] * model.levels.precision[pack, 1 + outer]
        precision += total(prior * loadings[0, inner])
        linear += total(prior * (loadings[0, outer] - model.levels.mean[pack, 1 + outer]))
        if model.has.drifting_loadings:
            squares, products = splat(0.0), splat(0.0)
            for row in range(1, len(loadings)):
                change = loadings[row, inner] - loadings[row - 1, inner]
                squares += change * change
                products += change * (loadings[row, outer] - loadings[row - 1, outer])
            weight = member / state.loading_drift[pack, outer]
            precision += total(weight * squares)
            linear += total(weight * products)

    step = draw_normal(rng, linear, precision)
    for row in range(len(target)):
        target[row] += step * source[row]
    for pack in packs_of(model, narrow):
        moved, loadings = step * model.member[narrow, pack], state.loadings[pack]
        outer, inner = model.slot[broad, pack], model.slot[narrow, pack]
        for row in range(len(loadings)):
            loadings[row, outer] -= moved * loadings[row, inner]


@kernel
def stretch_factor(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Rescale a factor against its drifting loadings, over stretches of random place and length.

    Only the priors tell a larger factor from larger loadings. That is the slowest direction under
    constant volatility, and around a huge shock.
    """
    periods, covered = model.data.shape[1], 0.0
    while covered < STRETCH_COVER * periods:
        half = 2.0 * (0.25 * periods) ** rng.random()
        stretch_once(model, state, work, rng, factor, half, orders.factor_lags)
        covered += half


@kernel
def stretch_once(
    model: PackedModel,
    state: State,
    work: Work,
    rng: Generator,
    factor: int,
    half: float,
    lags: int,
) -> None:
    """Multiply a factor by a bump, `half` periods to either side, and divide its loadings by it.

    This is a Metropolis step on the bump's height, whose logarithm falls off in a straight line.
    """
    periods, members = model.data.shape[1], count_members(model, factor)
    path, band = item(state.factors.values, factor), item(work.factor_precision, factor)
    centre = rng.random() * (periods - 1)
    height = 2.0 * rng.standard_normal() / math.sqrt(2 * LOADING_TO_STEP * members / half + half)
    first, stop = max(int(centre - half + 1), 0), min(int(centre + half) + 1, periods)
    shrink, change = work.scalars[0], work.scalars[1]  # by period + 1, and by period
    shrink[first] = shrink[stop + 1] = 1.0

    log_ratio = 0.0
    for period in range(first, stop):
        log_scale, row = height * (1.0 - abs(period - centre) / half), lags + period
        shrink[period + 1] = math.exp(-log_scale)
        change[period] = path[row] * (1.0 / shrink[period + 1] - 1.0)
        slope = band[row, 0] * (path[row] + 0.5 * change[period])
        for lag in range(1, lags + 1):
            earlier = change[period - lag] if period - lag >= first else 0.0
            slope += band[row, lag] * (path[row - lag] + earlier)
            if row + lag < len(path):
                slope += band[row + lag, lag] * path[row + lag]
        log_ratio += (1.0 - members) * log_scale - change[period] * slope
    for pack in packs_of(model, factor):
        loadings, squares = loadings_on(model, state, factor, pack), splat(0.0)
        for row in range(first + 1, min(stop + 1, periods) + 1):
            old = loadings[row] - loadings[row - 1]
            new = loadings[row] * shrink[row] - loadings[row - 1] * shrink[row - 1]
            squares += new * new - old * old
        log_ratio -= 0.5 * total(step_precision(model, state, factor, pack) * squares)

    if accepts_one(rng, log_ratio):
        for period in range(first, stop):
            path[lags + period] += change[period]
        for pack in packs_of(model, factor):
            loadings, member = loadings_on(model, state, factor, pack), model.member[factor, pack]
            for row in range(first + 1, stop + 1):
                loadings[row] *= where(member, shrink[row], 1.0)


@kernel
def flip_factor(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator
) -> None:
    """Propose to change a factor's sign from some period on. Both are picked at random.

    Drifting loadings can all pass through zero, and the factor then means the opposite. The Gibbs
    blocks seldom get from one such mode to the other. This is accepted with the loadings integrated
    out, which are then drawn afresh.
    """
    factor, lags = int(rng.random() * len(model.slot)), orders.factor_lags
    log_ratio, chances = -log_marginal(model, state, work, orders, factor), work.scalars[3]
    first, left = 0, rng.random()
    while left > chances[first] and first + 1 < model.data.shape[1]:
        first, left = first + 1, left - chances[first]
    log_ratio -= math.log(chances[first])

    path, band = item(state.factors.values, factor), item(work.factor_precision, factor)
    for row in range(lags + first, min(2 * lags + first, len(path))):
        for lag in range(row - lags - first + 1, lags + 1):
            log_ratio += 2.0 * band[row, lag] * path[row] * path[row - lag]
    for pack in packs_of(model, factor):
        loadings = loadings_on(model, state, factor, pack)
        weight = step_precision(model, state, factor, pack)
        log_ratio -= 2.0 * total(weight * loadings[first] * loadings[first + 1])
    negate_from(model, state, factor, first, lags)
    log_ratio += log_marginal(model, state, work, orders, factor)
    if accepts_one(rng, log_ratio + math.log(chances[first])):
        for pack in packs_of(model, factor):
            draw_loadings(model, state, work, orders, rng, pack, (1.0, 1.0))
    else:
        negate_from(model, state, factor, first, lags)


@kernel
def negate_from(model: PackedModel, state: State, factor: int, first: int, lags: int) -> None:
    """Negate a factor and its loadings from one period on, which leaves the fit as it is."""
    periods, path = model.data.shape[1], item(state.factors.values, factor)
    for period in range(first, periods):
        path[lags + period] = -path[lags + period]
    for pack in packs_of(model, factor):
        loadings = loadings_on(model, state, factor, pack)[1:]
        sign = where(model.member[factor, pack], -1.0, 1.0)
        for period in range(first, periods):
            loadings[period] *= sign


@kernel
def log_marginal(
    model: PackedModel, state: State, work: Work, orders: Orders, factor: int
) -> float:
    """What integrating out its members' loadings adds to the log density, but for a constant.

    Row 3 of `work.scalars` gets the chance of trying a flip in each period. It is high where the
    loadings' conditional means are all small against their steps, as a flip then costs least.
    """
    periods = model.data.shape[1]
    found, chances, zeros = splat(0.0), work.scalars[3, :periods], work.noise
    for period in range(periods):
        chances[period] = 1.0
    for pack in packs_of(model, factor):
        set_exposure(model, state, work, pack)
        band, vector = loading_system(model, state, work, orders, pack, 1.0)
        product = splat(1.0)
        for row in range(len(vector)):
            found, zeros[row] = found + vector[row] * vector[row] * band[row, 0], splat(0.0)
            product *= band[row, 0]
            if row % TERMS == TERMS - 1:
                found, product = found + log(product), splat(1.0)
        found += log(product)
        substitute(band, vector, zeros, band.shape[1] - 1)
        slot, slots = model.slot[factor, pack], model.slots[pack]
        weight = step_precision(model, state, factor, pack)
        for period in range(periods):
            mean = state.loadings[pack, period, slot] + vector[period * slots + slot]
            chances[period] += total(weight * mean * mean)
    mass = 0.0
    for period in range(periods):
        chances[period] = 1.0 / (chances[period] * chances[period])
        mass += chances[period]
    for period in range(periods):
        chances[period] /= mass
    return 0.5 * total(found)
