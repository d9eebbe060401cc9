"""One Gibbs sweep of Del Negro and Otrok (2008, section 3), and the loop that repeats it.

Every model has this one sweep. Its switches leave out the blocks that it lacks.
"""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import (
    autoregression,
    factors,
    loadings,
    missing,
    outliers,
    ridges,
    scale,
    trades,
    trends,
    volatility,
)
from comove.models.bayes.kernels.control import (
    OVERRELAXATION,
    Block,
    due,
    is_early,
    relaxation,
    watch,
)
from comove.models.bayes.kernels.structures import Orders, PackedModel, State, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat, total
from comove.models.kernels.stored import stored_kernel
from comove.models.kernels.views import refer


@stored_kernel
def sweep(model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator) -> None:
    if model.tendency_variance:
        volatility.draw_tendencies(model, state, rng)
    if due(work, 2, 0):
        update_outliers(model, state, work, orders, rng)
    update_factors(model, state, work, orders, rng)
    for pack in range(len(model.data)):  # given the factors, the series are independent
        update_loadings_and_level(model, state, work, orders, rng, pack)
        update_errors(model, state, work, orders, rng, pack)
    for pack in range(len(state.factors.values)):
        update_factor_dynamics(model, state, work, orders, rng, pack)
    work.sweeps[0] += 1


@kernel
def update_outliers(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator
) -> None:
    """Draw the s², each after the moves that integrate it out: of w, a loading, or an error's h."""
    p, q = orders.error_lags, orders.factor_lags
    for index in range(len(model.spells)):
        outliers.draw_period_scale(model, state, work, orders, rng, model.spells[index])
    if model.has.outliers and not model.has.huge_shocks:
        for pack in range(len(state.factors.values)):
            outliers.draw_outliers(model.factor_prior, state.factors, work, rng, pack, q)
    for pack in range(len(model.data)):
        if model.has.huge_shocks:
            loadings.set_exposure(model, state, work, pack)
            outliers.refit_loading(model, state, work, orders, rng, pack)
        if model.has.volatility_shifts:
            volatility.shift_volatility(model, state.errors, work, rng, pack, p)
        if model.has.outliers:
            outliers.draw_outliers(model.error_prior, state.errors, work, rng, pack, p)


@kernel
def update_factors(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator
) -> None:
    """Draw the factors' paths and common trends, then move them against their loadings."""
    count, q = len(model.slot), orders.factor_lags
    for pack in range(len(model.data)):
        autoregression.set_error_precision(model, state.errors, work, pack, orders.error_lags)
    autoregression.set_factor_precision(state.factors, work, q)
    for first in range(0, count, model.together):
        factors.draw_factors(model, state, work, orders, rng, first)

    if model.has.trends and due(work, 4, 1):
        for factor in range(count):
            if trends.draw_common_given_whole(model, state, work, rng, factor):
                trades.trade_common_trend(model, state, work, orders, rng, factor)
            trades.trade_own_trends(model, state, work, orders, rng, factor)
    if model.has.loading_scales:
        scale.draw_loading_scales(model, state, work, orders, rng)

    for pair in range(len(model.nested)):
        ridges.shear_factors(model, state, work, rng, pair, q)
    for factor in range(count):
        if model.has.intercepts and due(work, 4, 1):
            ridges.shift_factor(model, state, work, orders, rng, factor)
        if not model.has.loading_scales:
            scale.scale_factor(model, state, work, rng, factor, q)
        if model.has.stretch_moves:
            ridges.stretch_factor(model, state, work, orders, rng, factor)
    if model.flip_chance and rng.random() < model.flip_chance:
        ridges.flip_factor(model, state, work, orders, rng)


@kernel
def update_loadings_and_level(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw b, σ_η², a and τ. The cells before and after a series' data are integrated out."""
    loadings.set_exposure(model, state, work, pack)
    if model.has.drifting_loadings:
        over = relaxation(work, OVERRELAXATION)
        loadings.draw_loadings(model, state, work, orders, rng, pack, over)
    # Until h has settled, a loading whose steps could grow would fit its series' turbulent years.
    if model.has.drifting_loadings and not is_early(work):
        loadings.draw_drift(model, state, work, rng, pack)
        for slot in range(model.slots[pack]):
            loadings.interweave_drift(model, state, work, orders, rng, pack, slot)
    if due(work, 2, 0) or not model.has.drifting_loadings:
        loadings.draw_levels(model, state, work, orders, rng, pack)
    if due(work, 4, 1):
        if model.has.trends:
            trends.draw_own_trends(model, state, work, orders, rng, pack)
            trends.set_trends(model, state, work, pack)
        missing.reset_errors(model, state, work, orders, pack)


@kernel
def update_errors(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw the errors of the cells with no observation, then the errors' φ, σ², h and σ_ζ²."""
    p, prior, errors = orders.error_lags, model.error_prior, state.errors
    missing.draw_missing(model, state, work, rng, pack, p)
    if total(model.slower[pack]):
        missing.step_tied_dynamics(model, state, work, orders, rng, pack)
        missing.draw_tied(model, state, work, orders, rng, pack)
    check = autoregression.draw_ar(prior, errors, work, rng, pack, p)
    watch(work, Block.ERROR_AUTOREGRESSION, pack, check)

    known = autoregression.before_the_sample(model.error_variance, errors, work, pack, p)
    if due(work, 4, 0) or not model.has.stochastic_volatility:
        if model.has.floor:
            autoregression.draw_floored_variance(prior, errors, work, rng, pack, p, known)
        else:
            autoregression.draw_error_variance(prior, errors, work, rng, pack, p, known)
    if model.has.stochastic_volatility:
        check = volatility.draw_volatility(prior, errors, work, rng, pack, p, known)
        watch(work, Block.ERROR_VOLATILITY, pack, check)


@kernel
def update_factor_dynamics(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw the factors' φ, h and σ_ζ². They have no σ² to draw."""
    q, prior = orders.factor_lags, model.factor_prior
    check = autoregression.draw_ar(prior, state.factors, work, rng, pack, q)
    watch(work, Block.FACTOR_AUTOREGRESSION, pack, check)
    if model.has.stochastic_volatility:
        known = 0.0, splat(0.0)
        check = volatility.draw_volatility(prior, state.factors, work, rng, pack, q, known)
        watch(work, Block.FACTOR_VOLATILITY, pack, check)
    if model.has.huge_shocks:  # whose sizes mix slowly, and so are drawn in every sweep
        outliers.draw_outliers(prior, state.factors, work, rng, pack, q)


def run_sweeps(
    model: PackedModel,
    state: State,
    work: Work,
    orders: Orders,
    rng: Generator,
    thin: int,
    memory: Array,
    places: Array,
    kept: Array,
) -> int:
    """Fill each row of `kept` from `memory`, the buffer behind the state, after `thin` more sweeps.

    Returns the number of sweeps that ended without a fault.
    """
    given, now, space = refer(model), refer(state), refer(work)
    for draw in range(len(kept)):
        for step in range(thin):
            sweep(given, now, space, orders, rng)
            if work.fault[0] >= 0:
                return draw * thin + step
        for column in range(len(places)):
            kept[draw, column] = memory[places[column]]
    return len(kept) * thin
