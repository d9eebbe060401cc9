"""What a sweep does for each pack of series. Given the factors, the packs are independent.

So threads share them out. Each pack has its own random numbers, whichever thread takes it.
"""

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import before_the_sample, draw_ar
from comove.models.bayes.kernels.drifts import draw_loading_drift, scale_loading_drift
from comove.models.bayes.kernels.extras import (
    draw_ties,
    draw_trends,
    draw_variances,
    prepare_outliers,
)
from comove.models.bayes.kernels.factors import set_exposure
from comove.models.bayes.kernels.generator import random_word
from comove.models.bayes.kernels.levels import draw_levels
from comove.models.bayes.kernels.loadings import draw_loadings
from comove.models.bayes.kernels.missing import draw_missing, reset_errors
from comove.models.bayes.kernels.outliers import draw_outliers
from comove.models.bayes.kernels.precision import set_error_precision
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import OVERRELAXATION, STAGE, due, relaxation
from comove.models.bayes.kernels.volatility import draw_volatility
from comove.models.kernels.board import await_all, finish, post, take
from comove.models.kernels.jit import kernel

BEFORE_FACTORS, AFTER_FACTORS = range(2)  # the stages


@kernel
def before_factors(problem: Problem, state: State, work: Work, shape: Shape, pack: int) -> None:
    p, rng = shape.error_lags, work.rng
    if due(work, 2, 0):
        prepare_outliers(problem.extras, problem, state, work, shape, rng, pack)
        if problem.errors.outliers.sizes:
            draw_outliers(problem.errors, state.errors, work, rng, pack, p)
    set_error_precision(problem, state.errors, work, pack, p)


@kernel
def after_factors(problem: Problem, state: State, work: Work, shape: Shape, pack: int) -> None:
    """Up to `draw_missing`, the cells before and after a series' data are integrated out."""
    p, rng, errors, extras = shape.error_lags, work.rng, state.errors, problem.extras
    set_exposure(problem, state, work, pack)
    if problem.drifting:
        draw_loadings(problem, state, work, shape, rng, pack, relaxation(work, OVERRELAXATION))
        draw_loading_drift(problem, state, work, rng, pack)
        for slot in range(shape.slots):
            scale_loading_drift(problem, state, work, shape, rng, pack, slot)
    if due(work, 2, 0) or not problem.drifting:
        draw_levels(problem, state, work, shape, rng, pack)
    if due(work, 4, 1):
        draw_trends(extras, problem, state, work, shape, rng, pack)
        reset_errors(problem, state, work, shape, pack)
    draw_missing(problem, state, work, rng, pack, p)
    draw_ties(extras, problem, state, work, shape, rng, pack)
    sound = draw_ar(problem.errors, errors, work, rng, pack, p)
    faults.watch(work.fault, faults.ERROR_AR, pack, sound)
    if due(work, 4, 0) or not problem.stochastic:
        draw_variances(extras, problem, state, work, rng, pack, p)
    if problem.stochastic:
        given = before_the_sample(problem.error_variance, errors, work, pack, p)
        sound = draw_volatility(problem.errors, errors, work, rng, pack, p, given, problem.floor)
        faults.watch(work.fault, faults.ERROR_VOLATILITY, pack, sound)


@kernel
def take_packs(problem: Problem, state: State, work: Work, shape: Shape) -> None:
    pack = take(work.board)
    while pack >= 0:
        for word in range(len(work.stream)):
            work.stream[word] = work.seeds[pack, word]
        if work.turn[STAGE] == BEFORE_FACTORS:
            before_factors(problem, state, work, shape, pack)
        else:
            after_factors(problem, state, work, shape, pack)
        finish(work.board)
        pack = take(work.board)


@kernel
def draw_series(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, stage: int
) -> None:
    """Take every pack through a stage."""
    for pack in range(len(work.seeds)):
        for word in range(len(work.stream)):
            work.seeds[pack, word] = random_word(rng)
    work.turn[STAGE] = stage
    post(work.board, len(work.seeds))
    take_packs(problem, state, work, shape)
    await_all(work.board)
