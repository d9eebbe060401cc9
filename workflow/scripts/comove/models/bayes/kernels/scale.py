"""The size of a factor against that of its loadings, and λ, the scale of the loadings' priors.

With a fixed prior, many loadings outweigh the factor's unit shocks, and its variance comes out
wrong. With λ, only the shocks say how large the factor is. Each move here is a random walk in the
log of a multiplier c, whose steps cost next to nothing once some sums are known.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.autoregression import innovation, set_factor_precision
from comove.models.bayes.kernels.control import due
from comove.models.bayes.kernels.ridges import count_members, prior_forms
from comove.models.bayes.kernels.structures import Orders, PackedModel, State, Work, packs_of
from comove.models.kernels.banded import dot, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, total, where
from comove.models.kernels.variates import accepts_one
from comove.models.kernels.views import flat, item

STEPS_WITHOUT_LAMBDA, STEPS = 4, 6


@kernel
def rescale(model: PackedModel, state: State, factor: int, c: float) -> None:
    """Multiply a factor by c, and divide its loadings and the size of their steps by c."""
    path = item(state.factors.values, factor)
    for row in range(len(path)):
        path[row] *= c
    for pack in packs_of(model, factor):
        slot = model.slot[factor, pack]
        shrink, loadings = where(model.member[factor, pack], 1.0 / c, 1.0), state.loadings[pack]
        for row in range(len(loadings)):
            loadings[row, slot] *= shrink
        if model.has.drifting_loadings:
            state.loading_drift[pack, slot] *= shrink * shrink


@kernel
def scale_factor(
    model: PackedModel, state: State, work: Work, rng: Generator, factor: int, lags: int
) -> None:
    """Draw the c of `rescale`, in a model without λ.

    The density of log c is c^power exp(-(rising c² + falling / c²) / 2 + linear / c).
    """
    path = item(state.factors.values, factor)
    rising, falling, linear = prior_forms(state, work, factor, path, lags)[0], 0.0, 0.0
    for pack in packs_of(model, factor):
        slot = model.slot[factor, pack]
        member, first = model.member[factor, pack], state.loadings[pack, 0, slot]
        prior = member * first * model.levels.precision[pack, 1 + slot]
        falling += total(prior * first)
        linear += total(prior * model.levels.mean[pack, 1 + slot])
        if model.has.drifting_loadings:
            squares = member * model.loading_drift.squares[pack, slot]
            rising += total(squares / state.loading_drift[pack, slot])
    members = count_members(model, factor)
    weight = len(path) + (members * model.loading_drift.df if model.has.drifting_loadings else 0.0)
    power, stride = weight - members, 1.7 / math.sqrt(weight + members)

    log_scale, density = 0.0, linear - 0.5 * (rising + falling)
    for _ in range(STEPS_WITHOUT_LAMBDA):
        tried = log_scale + stride * rng.standard_normal()
        c = math.exp(tried)
        found = power * tried - 0.5 * (rising * c * c + falling / (c * c)) + linear / c
        if accepts_one(rng, found - density):
            log_scale, density = tried, found
    rescale(model, state, factor, math.exp(log_scale))


@kernel
def draw_loading_scales(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator
) -> None:
    """Draw each factor's λ, by two moves that take turns."""
    for factor in range(len(model.slot)):
        set_loading_priors(model, state, factor)
        if due(work, 2, 0):
            scale_against_factor(model, state, work, rng, factor, orders.factor_lags)
        if due(work, 2, 1):
            scale_with_drift(model, state, work, orders, rng, factor)
    if due(work, 2, 0):
        set_factor_precision(state.factors, work, orders.factor_lags)


@kernel
def log_prior(model: PackedModel, factor: int, log_scale: float) -> float:
    """The log density of log λ, but for a constant."""
    spread = model.loading_scale.upper_spread[factor] if log_scale > 0.0 else 1.0
    return -0.5 * (log_scale / spread) ** 2


@kernel
def set_loading_priors(model: PackedModel, state: State, factor: int) -> None:
    """Bring the priors that the other blocks read in step with λ."""
    base, square = model.loading_scale, flat(state.loading_scale)[factor] ** 2
    for pack in packs_of(model, factor):
        member, slot = model.member[factor, pack], model.slot[factor, pack]
        precision, squares = model.levels.precision[pack, 1:], model.loading_drift.squares[pack]
        precision[slot] = where(member, base.precision[pack, 1 + slot] / square, precision[slot])
        squares[slot] = where(member, base.squares[pack, slot] * square, squares[slot])


@kernel
def scale_against_factor(
    model: PackedModel, state: State, work: Work, rng: Generator, factor: int, lags: int
) -> None:
    """Multiply a factor by c, and divide its loadings, their drift and λ by c.

    Its log volatility rises by log c too, over the first periods. Only their shocks then change.
    """
    process, scales, ramp = state.factors, flat(state.loading_scale), 0
    path, logs = item(process.values, factor), item(process.log_volatility, factor)
    weight, ar = item(process.weight, factor)[1:], item(process.ar, factor)
    step_precision = 1.0 / flat(process.volatility_drift)[factor]
    shocks, first = work.scalars[0], prior_forms(state, work, factor, path, lags)[0]
    if model.has.stochastic_volatility:
        # A ramp of this length costs the least: in its steps, and in the shocks under it.
        ramp = min(1 + int(math.sqrt(1.5 * step_precision)), len(weight))
        for period in range(len(weight)):
            z = innovation(path, ar, lags + period, lags)
            shocks[period] = weight[period] * z * z
            first -= shocks[period]
    count = lags if ramp else len(path)  # the values in `first`, which no volatility follows

    start, stride = math.log(scales[factor]), 1.7 / math.sqrt(count + 0.7 * ramp)
    log_scale, density = 0.0, log_prior(model, factor, start)
    for _ in range(STEPS):
        tried = log_scale + stride * rng.standard_normal()
        found = count * tried - 0.5 * first * math.expm1(2 * tried)
        found += log_prior(model, factor, start - tried)
        if ramp:
            growth, rate = 1.0, math.exp(2 * tried / ramp)  # of a shock's square, from the end back
            for back in range(ramp):
                found += tried * back / ramp - 0.5 * shocks[ramp - 1 - back] * (growth - 1.0)
                growth *= rate
            risen = logs[ramp] - ramp * flat(model.factor_prior.tendency)[factor]
            found -= step_precision * tried * (risen + 0.5 * tried) / ramp
        if accepts_one(rng, found - density):
            log_scale, density = tried, found

    if ramp:
        shrink, rate = 1.0, math.exp(-2.0 * log_scale / ramp)
        for period in range(len(weight)):
            if period < ramp:
                shrink *= rate
            logs[period + 1] += log_scale * min((period + 1) / ramp, 1.0)
            weight[period] *= shrink
    rescale(model, state, factor, math.exp(log_scale))
    scales[factor] *= math.exp(-log_scale)
    set_loading_priors(model, state, factor)


@kernel
def mean_loading(state: State, pack: int, slot: int) -> Lanes:
    loadings, found = state.loadings[pack], splat(0.0)
    for row in range(len(loadings)):
        found += loadings[row, slot]
    return found / len(loadings)


@kernel
def scale_with_drift(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, factor: int
) -> None:
    """Multiply λ by c, and with it the loadings' drift and their departures from their means.

    Given the paths, their many steps would pin λ. This way only the data and the first loadings do.
    """
    p, periods = orders.error_lags, model.data.shape[1]
    path, scales = item(state.factors.values, factor)[-periods:], flat(state.loading_scale)
    change, weighted = work.vector[:periods], work.spare[:periods]
    curvature, slope, means, products = 0.0, 0.0, 0.0, 0.0
    for pack in packs_of(model, factor):
        slot = model.slot[factor, pack]
        member, loadings = model.member[factor, pack], state.loadings[pack]
        mean = mean_loading(state, pack, slot)
        prior = member * model.levels.precision[pack, 1 + slot] * mean
        means += total(prior * mean)
        products += total(prior * (loadings[0, slot] - mean))
        if model.has.drifting_loadings:
            for period in range(periods):
                change[period] = member * (loadings[period + 1, slot] - mean) * path[period]
            multiply(work.error_precision[pack, p:], change, weighted, p)
            curvature += total(dot(weighted, change))
            slope += total(dot(weighted, state.errors.values[pack, p:]))

    start, members = math.log(scales[factor]), count_members(model, factor)
    log_scale, density = 0.0, log_prior(model, factor, start) - 0.5 * means - products
    for step in range(STEPS):
        # The stride may not depend on the state, so it takes in what the data may add.
        stride = 1.7 / math.sqrt(members * (2.0 + (step % 2) * 0.05 * periods))
        tried = log_scale + stride * rng.standard_normal()
        c = math.exp(tried)
        found = (c - 1) * (slope - 0.5 * curvature * (c - 1)) - members * tried - products / c
        found += log_prior(model, factor, start + tried) - 0.5 * means / (c * c)
        if accepts_one(rng, found - density):
            log_scale, density = tried, found

    c = math.exp(log_scale)
    scales[factor] *= c
    set_loading_priors(model, state, factor)
    if not model.has.drifting_loadings:
        return
    for pack in packs_of(model, factor):
        slot = model.slot[factor, pack]
        growth, loadings = (c - 1) * model.member[factor, pack], state.loadings[pack]
        errors, mean = state.errors.values[pack, p:], mean_loading(state, pack, slot)
        loadings[0, slot] += growth * (loadings[0, slot] - mean)
        for period in range(periods):
            moved = growth * (loadings[period + 1, slot] - mean)
            loadings[period + 1, slot] += moved
            errors[period] -= moved * path[period]
        state.loading_drift[pack, slot] *= (1.0 + growth) * (1.0 + growth)
