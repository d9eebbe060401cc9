"""A move between modes in which a factor has changed its sign from some period on.

Drifting loadings can all pass through zero, and the factor then means the opposite. The Gibbs
blocks seldom get from one reading to the other. This proposes the change outright, and accepts it
with the loadings integrated out, which are then drawn afresh.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.factors import set_exposure
from comove.models.bayes.kernels.loadings import add_fit, draw_loadings, loading_system
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.kernels.banded import eliminate
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total, where
from comove.models.kernels.views import lanes


@kernel
def evidence(problem: Problem, state: State, work: Work, shape: Shape, factor: int) -> float:
    """The terms of the log density of a factor's members that depend on the factors."""
    found = splat(0.0)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        band, vector = loading_system(problem, state, work, shape, pack)
        eliminate(band, vector, shape.loading_width)
        product = splat(1.0)
        for row in range(len(vector)):
            found += vector[row] * vector[row] * band[row, 0]
            product *= band[row, 0]
            if row % 8 == 7:  # before the product leaves the range of a double
                found, product = found + math.log(product), splat(1.0)
        found += math.log(product)
    return 0.5 * total(found)


@kernel
def turn(problem: Problem, state: State, work: Work, factor: int, first: int, lags: int) -> None:
    """Negate a factor and its loadings from one period on, which leaves the fit as it is."""
    path = state.factors.values[factor // WIDTH, :, factor % WIDTH]
    for period in range(first, problem.data.shape[1]):
        path[lags + period] = -path[lags + period]
        for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
            sign = where(lanes(problem.member)[factor, pack], -1.0, 1.0)
            lanes(state.loadings)[pack, period + 1, problem.slot[factor]] *= sign
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        set_exposure(problem, state, work, pack)


@kernel
def flip_factor(problem: Problem, state: State, work: Work, shape: Shape, rng: Generator) -> None:
    """Try one factor and one period, both at random."""
    factor = int(rng.random() * len(problem.slot))
    first, lags = int(rng.random() * problem.data.shape[1]), shape.factor_lags
    path = state.factors.values[factor // WIDTH, :, factor % WIDTH]
    band = work.factor_precision[factor // WIDTH, :, :, factor % WIDTH]
    log_ratio = 0.0
    for row in range(lags + first, min(2 * lags + first, len(path))):
        for lag in range(row - lags - first + 1, lags + 1):
            log_ratio += 2.0 * band[row, lag] * path[row] * path[row - lag]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        set_exposure(problem, state, work, pack)
        add_fit(state, work, shape, pack, 1.0)
    log_ratio -= evidence(problem, state, work, shape, factor)
    turn(problem, state, work, factor, first, lags)
    log_ratio += evidence(problem, state, work, shape, factor)
    accept = log_ratio > -rng.standard_exponential()
    if not accept:
        turn(problem, state, work, factor, first, lags)
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        add_fit(state, work, shape, pack, -1.0)
        if accept:
            draw_loadings(problem, state, work, shape, rng, pack, 0.0)
