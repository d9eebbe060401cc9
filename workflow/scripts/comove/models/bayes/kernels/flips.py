"""A move between modes in which a factor has changed its sign from some period on.

Drifting loadings can all pass through zero, and the factor then means the opposite. The Gibbs
blocks seldom get from one reading to the other. This proposes the change outright, and accepts it
with the loadings integrated out, which are then drawn afresh.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.elementary import log
from comove.models.bayes.kernels.factors import set_exposure
from comove.models.bayes.kernels.loadings import draw_loadings, loading_system
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.kernels.banded import eliminate, substitute
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total, where
from comove.models.kernels.views import lanes


@kernel
def evidence(problem: Problem, state: State, work: Work, shape: Shape, factor: int) -> float:
    """What integrating out its members' loadings adds to the log density, but for a constant.

    Row 3 of `work.scalars` gets the chance of trying a turn in each period. It is high where the
    loadings' conditional means are all small against their steps, as a turn then bends them least.
    """
    periods, slot = problem.data.shape[1], problem.slot[factor]
    found, chances, zeros = splat(0.0), work.scalars[3, :periods], lanes(work.noise)
    for period in range(periods):
        chances[period] = 1.0
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        band, vector = loading_system(problem, state, work, shape, pack, 1.0)
        eliminate(band, vector, shape.loading_width)
        product = splat(1.0)
        for row in range(len(vector)):
            found, zeros[row] = found + vector[row] * vector[row] * band[row, 0], splat(0.0)
            product *= band[row, 0]
            if row % 8 == 7:  # before the product leaves the range of a double
                found, product = found + log(product), splat(1.0)
        found += log(product)
        substitute(band, vector, zeros, shape.loading_width)
        stiffness = lanes(problem.member)[factor, pack] / lanes(state.loading_drift)[pack, slot]
        for period in range(periods):
            mean = lanes(state.loadings)[pack, period, slot] + vector[period * shape.slots + slot]
            chances[period] += total(stiffness * mean * mean)
    mass = 0.0
    for period in range(periods):
        chances[period] = 1.0 / (chances[period] * chances[period])
        mass += chances[period]
    for period in range(periods):
        chances[period] /= mass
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
    factor, lags = int(rng.random() * len(problem.slot)), shape.factor_lags
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        set_exposure(problem, state, work, pack)
    log_ratio, chances = -evidence(problem, state, work, shape, factor), work.scalars[3]
    first, left = 0, rng.random()
    while left > chances[first] and first + 1 < problem.data.shape[1]:
        first, left = first + 1, left - chances[first]
    log_ratio -= math.log(chances[first])

    path, slot = state.factors.values[factor // WIDTH, :, factor % WIDTH], problem.slot[factor]
    band = work.factor_precision[factor // WIDTH, :, :, factor % WIDTH]
    for row in range(lags + first, min(2 * lags + first, len(path))):
        for lag in range(row - lags - first + 1, lags + 1):
            log_ratio += 2.0 * band[row, lag] * path[row] * path[row - lag]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        loadings = lanes(state.loadings)[pack, :, slot]
        stiffness = lanes(problem.member)[factor, pack] / lanes(state.loading_drift)[pack, slot]
        log_ratio -= 2.0 * total(stiffness * loadings[first] * loadings[first + 1])
    turn(problem, state, work, factor, first, lags)
    log_ratio += evidence(problem, state, work, shape, factor)
    if log_ratio + math.log(chances[first]) > -rng.standard_exponential():
        for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
            draw_loadings(problem, state, work, shape, rng, pack, (1.0, 1.0))
    else:
        turn(problem, state, work, factor, first, lags)
