"""One Gibbs sweep of Del Negro and Otrok (2008, section 3), and the loop that repeats it."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import draw_ar
from comove.models.bayes.kernels.extras import (
    draw_errors_outliers,
    draw_scales_of_loadings,
    draw_tails,
    draw_ties,
    draw_trends,
    draw_variances,
)
from comove.models.bayes.kernels.factors import draw_factors, set_exposure
from comove.models.bayes.kernels.flips import flip_factor
from comove.models.bayes.kernels.levels import draw_levels
from comove.models.bayes.kernels.loadings import draw_loading_drift, draw_loadings
from comove.models.bayes.kernels.missing import draw_missing, reset_errors
from comove.models.bayes.kernels.outliers import draw_outliers
from comove.models.bayes.kernels.precision import set_error_precision, set_factor_precision
from comove.models.bayes.kernels.ridges import move_along_ridges
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.volatility import draw_volatility, trade_level
from comove.models.kernels.jit import kernel
from comove.models.kernels.references import refer


@kernel
def sweep(problem: Problem, state: State, work: Work, shape: Shape, rng: Generator) -> None:
    """Draw every unknown once.

    The order matters: the blocks before `draw_missing` integrate out the cells before and after
    each series' observations, and the blocks after it condition on them.
    """
    p, q, errors, factors = shape.error_lags, shape.factor_lags, state.errors, state.factors
    extras = problem.extras
    set_error_precision(problem, errors, work, p)
    set_factor_precision(factors, work, q)
    draw_factors(problem, state, work, shape, rng)
    draw_trends(extras, problem, state, work, shape, rng)
    scaled = draw_scales_of_loadings(extras, problem, state, work, shape, rng)
    move_along_ridges(problem, state, work, shape, rng, scaled)
    set_exposure(problem, state, work)
    if problem.flip_chance and rng.random() < problem.flip_chance:
        flip_factor(problem, state, work, shape, rng)

    for pack in range(len(errors.values)):
        if problem.drifting:
            draw_loadings(problem, state, work, shape, rng, pack)
            draw_loading_drift(problem, state, work, rng, pack)
        draw_levels(problem, state, work, shape, rng, pack)
        reset_errors(problem, state, work, shape, pack)
        draw_missing(problem, state, work, rng, pack, p)
        draw_ties(extras, problem, state, work, shape, rng, pack)
        sound = draw_ar(problem.errors, errors, work, rng, pack, p)
        faults.watch(work.fault, faults.ERROR_AR, pack, sound)
        draw_variances(extras, problem, state, work, rng, pack, p)
        if problem.stochastic:
            sound = draw_volatility(problem.errors, errors, work, rng, pack, p, problem.floor)
            faults.watch(work.fault, faults.ERROR_VOLATILITY, pack, sound)
            trade_level(problem.error_variance, problem.errors, errors, work, rng, pack, p)
        if problem.errors.outliers.sizes:
            draw_errors_outliers(extras, problem, state, work, shape, rng, pack)
    draw_tails(extras, problem, state, work, shape, rng)

    for pack in range(len(factors.values)):
        sound = draw_ar(problem.factors, factors, work, rng, pack, q)
        faults.watch(work.fault, faults.FACTOR_AR, pack, sound)
        if problem.stochastic:
            sound = draw_volatility(problem.factors, factors, work, rng, pack, q, None)
            faults.watch(work.fault, faults.FACTOR_VOLATILITY, pack, sound)
        if problem.factors.outliers.sizes and not len(state.period_scale):
            draw_outliers(problem.factors, factors, work, rng, pack, q)


def run_sweeps(
    problem: Problem,
    state: State,
    work: Work,
    shape: Shape,
    rng: Generator,
    thin: int,
    memory: Array,
    places: Array,
    kept: Array,
) -> int:
    """Fill each row of `kept` from `memory`, the buffer behind the state, after `thin` more sweeps.

    Returns the number of sweeps that ended without a fault.
    """
    given, now, space = refer(problem), refer(state), refer(work)
    for draw in range(len(kept)):
        for step in range(thin):
            sweep(given, now, space, shape, rng)
            if work.fault[0] >= 0:
                return draw * thin + step
        for column in range(len(places)):
            kept[draw, column] = memory[places[column]]
    return len(kept) * thin
