"""One Gibbs sweep of Del Negro and Otrok (2008, section 3), and the loop that repeats it."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import draw_ar
from comove.models.bayes.kernels.extras import (
    draw_common_trends,
    draw_period_scales,
    draw_scales_of_loadings,
    set_tendencies,
)
from comove.models.bayes.kernels.factors import draw_factors
from comove.models.bayes.kernels.flips import flip_factor
from comove.models.bayes.kernels.outliers import draw_outliers
from comove.models.bayes.kernels.precision import set_factor_precision
from comove.models.bayes.kernels.ridges import move_along_ridges
from comove.models.bayes.kernels.series import (
    AFTER_FACTORS,
    BEFORE_FACTORS,
    draw_series,
    take_packs,
)
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import NUMBER, due
from comove.models.bayes.kernels.volatility import draw_volatility
from comove.models.kernels.board import still_open
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat
from comove.models.kernels.references import refer
from comove.models.kernels.stored import stored_kernel


@kernel
def sweep(problem: Problem, state: State, work: Work, shape: Shape, rng: Generator) -> None:
    """Draw all the factors', loadings' and volatilities' paths, and the blocks that are due."""
    q, factors, extras = shape.factor_lags, state.factors, problem.extras
    set_tendencies(extras, problem, state, rng)
    if due(work, 2, 0):
        draw_period_scales(extras, problem, state, work, shape, rng)
    draw_series(problem, state, work, shape, rng, BEFORE_FACTORS)

    set_factor_precision(factors, work, q)
    draw_factors(problem, state, work, shape, rng)
    if due(work, 4, 1):
        draw_common_trends(extras, problem, state, work, shape, rng)
    scaled = draw_scales_of_loadings(extras, problem, state, work, shape, rng)
    move_along_ridges(problem, state, work, shape, rng, scaled)
    if problem.flip_chance and rng.random() < problem.flip_chance:
        flip_factor(problem, state, work, shape, rng)

    draw_series(problem, state, work, shape, rng, AFTER_FACTORS)

    for pack in range(len(factors.values)):
        sound = draw_ar(problem.factors, factors, work, rng, pack, q)
        faults.watch(work.fault, faults.FACTOR_AR, pack, sound)
        if problem.stochastic:
            given = 0.0, splat(0.0)  # a factor has no σ to draw
            sound = draw_volatility(problem.factors, factors, work, rng, pack, q, given, None)
            faults.watch(work.fault, faults.FACTOR_VOLATILITY, pack, sound)
        if problem.factors.outliers.sizes and not len(state.period_scale):
            draw_outliers(problem.factors, factors, work, rng, pack, q)
    work.turn[NUMBER] += 1


@stored_kernel
def sweep_or_help(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, helping: bool
) -> None:
    """A thread that helps takes packs from the one that sweeps, until the board is closed."""
    if not helping:
        sweep(problem, state, work, shape, rng)
    while helping and still_open(work.board):
        take_packs(problem, state, work, shape)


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

    Returns the number of sweeps that ended without a fault. With a `thin` of -1, it only helps.
    """
    given, now, space = refer(problem), refer(state), refer(work)
    for draw in range(len(kept)):
        for step in range(abs(thin)):
            sweep_or_help(given, now, space, shape, rng, thin < 0)
            if work.fault[0] >= 0:
                return draw * thin + step
        for column in range(len(places)):
            kept[draw, column] = memory[places[column]]
    return len(kept) * thin
