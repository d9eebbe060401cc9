"""The cells behind slower values, drawn in the directions that keep those values.

To every other block these cells are data. They would pin a slower series' φ and σ², of which its
own values say little. So those two first take a step with the cells integrated out.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import initial_terms
from comove.models.bayes.kernels.elementary import exp, log
from comove.models.bayes.kernels.precision import fill_precision, fill_weights
from comove.models.bayes.kernels.structures import STENCIL, Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import accepts, fill_normals
from comove.models.kernels.banded import dot, draw_gaussian, eliminate, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import carve, lanes, local

STRIDE = 0.5  # the longest, for an AR coefficient and for log σ²
PASSED = math.pi / 6  # a frequency, in radians a period, that slower values still show
RUN = 8  # terms in a product, before it could leave the range of a double


@kernel
def tied_system(problem: Problem, state: State, work: Work, shape: Shape, pack: int) -> Lanes:
    """Put the precision of the steps along the stencils in `work.band`, and it times their mean in
    `work.vector`. A period in which no stencil starts gets a row of the identity.

    Returns ε'Ωε, and brings the weights in step with σ².
    """
    p, periods, ties = shape.error_lags, problem.data.shape[1], problem.extras.ties
    errors, stencils, units = state.errors, lanes(ties.stencils)[pack], work.scalars[0]
    floor = lanes(problem.floor)[pack] / lanes(errors.variance)[pack]
    for period in range(periods):
        units[period] = 1.0 / state.period_scale[period]
        size = exp(2.0 * lanes(errors.log_volatility)[pack, period + 1]) + floor
        size *= lanes(errors.outlier_variance)[pack, period]
        lanes(errors.weight)[pack, period + 1] = 1.0 / size
    whole, weighted = lanes(work.error_precision)[pack], lanes(work.spare)
    fill_weights(weighted, errors, pack, p)
    fill_precision(whole, errors, pack, weighted, p)
    multiply(whole, lanes(errors.values)[pack], weighted, p)

    width, last, precision = p + STENCIL - 1, STENCIL - 1, whole[p:]
    band, steps = carve(lanes(work.band), periods, width + 1), lanes(work.vector)
    for row in range(periods):
        # Ω times this stencil's change in the errors, from p periods before it to its end.
        pull, steps[row] = local(steps, width), splat(0.0)
        for k in range(last + 1):
            if row + k < periods:
                change = stencils[row, k] * units[row + k]
                steps[row] -= change * weighted[p + row + k]
                for lag in range(p + 1):
                    pull[p + k - lag] += change * precision[row + k, lag]
                    if lag and k + lag <= last and row + k + lag < periods:
                        pull[p + k + lag] += change * precision[row + k + lag, lag]
        for place in range(width + 1):
            inside = 0 <= row + place - p < periods
            pull[place] *= units[row + place - p] if inside else 0.0
        for gap in range(width + 1):
            entry = splat(0.0)
            for k in range(last + 1):
                if gap <= row and p + k >= gap:
                    entry += stencils[row - gap, k] * pull[p + k - gap]
            band[row, gap] = entry
        band[row, 0] += 1.0 - stencils[row, 0]
    return dot(lanes(errors.values)[pack], weighted)


@kernel
def log_posterior(problem: Problem, state: State, work: Work, shape: Shape, pack: int) -> Lanes:
    """Of φ and log σ², with the steps along the stencils integrated out."""
    p, periods, width = shape.error_lags, problem.data.shape[1], shape.error_lags + STENCIL - 1
    errors, law, prior = state.errors, problem.errors, problem.error_variance
    ar, variance = lanes(errors.ar)[pack], lanes(errors.variance)[pack]
    determinant = initial_terms(lanes(errors.values)[pack], ar, work.band, p)[0]
    found = (1.0 + 2.0 * law.damping) * log(determinant)
    found -= (prior.df + p + periods) * log(variance) + lanes(prior.squares)[pack] / variance
    for lag in range(p):
        off = ar[lag] - lanes(law.ar.mean)[pack, lag]
        found -= lanes(law.ar.precision)[pack, lag] * off * off

    found -= tied_system(problem, state, work, shape, pack)
    band, steps = carve(lanes(work.band), periods, width + 1), lanes(work.vector)[:periods]
    eliminate(band, steps, width)
    product = splat(1.0)
    for row in range(periods):
        found += steps[row] * steps[row] * band[row, 0]
        product *= band[row, 0] * lanes(errors.weight)[pack, row + 1]
        if row % RUN == RUN - 1:
            found, product = found + log(product), splat(1.0)
    return 0.5 * (found + log(product))


@kernel
def damping_of_slow_waves(ar: Array, lags: int) -> Lanes:
    """σ² over this is the errors' spectrum at the frequency PASSED."""
    real, imaginary = splat(1.0), splat(0.0)
    for lag in range(lags):
        real -= ar[lag] * math.cos(PASSED * (lag + 1))
        imaginary += ar[lag] * math.sin(PASSED * (lag + 1))
    return real * real + imaginary * imaginary


@kernel
def step_tied_dynamics(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """A random walk in φ, while σ² follows so that the slower values are about as large.

    The cells must be drawn next.
    """
    p, live, variance = shape.error_lags, problem.errors.live, lanes(state.errors.variance)
    ar, noise = lanes(state.errors.ar)[pack], lanes(work.noise)
    old, size = local(ar, p), variance[pack]
    log_ratio = -log_posterior(problem, state, work, shape, pack)
    fill_normals(rng, work.noise[: p + 1], live[pack : pack + 1])
    stride = STRIDE * 0.3 ** rng.random()
    for lag in range(p):
        old[lag] = ar[lag]
        ar[lag] += stride * noise[lag] / (lag + 1)
    ratio = damping_of_slow_waves(ar, p) / damping_of_slow_waves(old, p)
    variance[pack] *= ratio * exp(0.5 * stride * noise[p])
    log_ratio += log_posterior(problem, state, work, shape, pack)
    accept = accepts(rng, work.noise, log_ratio, live[pack])
    variance[pack] = where(accept, variance[pack], size)
    for lag in range(p):
        ar[lag] = where(accept, ar[lag], old[lag])


@kernel
def draw_tied(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """Draw all the steps along a pack's stencils jointly."""
    periods, ties, width = (
        problem.data.shape[1],
        problem.extras.ties,
        shape.error_lags + STENCIL - 1,
    )
    errors, stencils = lanes(state.errors.values)[pack, -periods:], lanes(ties.stencils)[pack]
    tied_system(problem, state, work, shape, pack)
    band, steps = carve(lanes(work.band), periods, width + 1), lanes(work.vector)[:periods]
    fill_normals(rng, work.noise[:periods], ties.slower[pack : pack + 1])
    draw_gaussian(band, steps, lanes(work.noise), width)
    for row in range(periods):
        for k in range(STENCIL):
            if row + k < periods:
                errors[row + k] += steps[row] * stencils[row, k] * work.scalars[0, row + k]
    faults.watch(work.fault, faults.MISSING, pack, dot(steps, steps))
