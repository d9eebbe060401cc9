"""σ_η², the variance of the loadings' steps (section 3.1)."""

import math

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.elementary import exp, log
from comove.models.bayes.kernels.generator import fill_uniforms
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import draw_variance
from comove.models.kernels.banded import dot, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat, total, where
from comove.models.kernels.views import lanes

STEPS = 10  # of a random walk, which cost little once the sums are known


@kernel
def draw_loading_drift(
    problem: Problem, state: State, work: Work, rng: Generator, pack: int
) -> None:
    """Draw σ_η² from the steps of each loading."""
    loadings, prior = lanes(state.loadings)[pack], problem.loading_drift
    periods = problem.data.shape[1]
    for slot in range(loadings.shape[1]):
        squares = lanes(prior.squares)[pack, slot]
        for period in range(periods):
            step = loadings[period + 1, slot] - loadings[period, slot]
            squares += step * step
        free = problem.free[pack, 1 + slot]
        draw_variance(rng, state.loading_drift[pack, slot], prior.df + periods, squares, free)
        faults.watch(work.fault, faults.LOADING_DRIFT, pack, squares)


@kernel
def scale_loading_drift(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int, slot: int
) -> None:
    """Multiply σ_η by c, and with it a loading's departures from its mean (Yu and Meng 2011).

    Given the path, its many steps pin σ_η. This way only the data do. The mean is weighted by what
    they say of each period, so that they mind as little as they can.
    """
    p, periods, prior = shape.error_lags, problem.data.shape[1], problem.loading_drift
    path, factor = lanes(state.loadings)[pack], lanes(work.exposure)[pack, slot]
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    free = lanes(problem.free)[pack, 1 + slot]
    if not total(free):
        return
    change, weighted = lanes(work.vector)[:periods], lanes(work.spare)[:periods]
    mean, mass = splat(0.0), splat(1e-300)
    for period in range(periods):
        weight = factor[period] * factor[period] * precision[period, 0]
        mean, mass = mean + weight * path[period + 1, slot], mass + weight
    mean /= mass
    for period in range(periods):
        change[period] = (path[period + 1, slot] - mean) * factor[period]
    multiply(precision, change, weighted, p)
    first = path[0, slot] - mean
    pull = lanes(problem.levels.precision)[pack, 1 + slot] * first
    curvature = dot(weighted, change) + pull * first
    slope = pull * (lanes(problem.levels.mean)[pack, 1 + slot] - path[0, slot])
    slope += dot(weighted, errors)

    drift, uniforms = lanes(state.loading_drift)[pack], lanes(work.noise)[: 2 * STEPS]
    squares, span = lanes(prior.squares)[pack, slot] / drift[slot], 4 / math.sqrt(prior.df + 3)
    log_scale, density = splat(0.0), -0.5 * squares
    fill_uniforms(rng, uniforms)
    for step in range(STEPS):
        tried = log_scale + span * free * (uniforms[step] - 0.5)
        c = exp(tried)
        found = (c - 1) * (slope - 0.5 * curvature * (c - 1))
        found -= prior.df * tried + 0.5 * squares / (c * c)
        accept = found - density > log(uniforms[STEPS + step])
        log_scale, density = where(accept, tried, log_scale), where(accept, found, density)

    c = exp(log_scale)
    drift[slot] *= c * c
    path[0, slot] += (c - 1) * first
    for period in range(periods):
        path[period + 1, slot] += (c - 1) * (path[period + 1, slot] - mean)
        errors[period] -= (c - 1) * change[period]
