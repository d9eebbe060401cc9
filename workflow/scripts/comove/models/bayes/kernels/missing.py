"""The errors of the cells with no observation of their own (appendix A.5).

Those are the pre-sample values, the missing cells, and the tied cells behind slower values. Tied
cells are drawn along the stencils, the directions that keep those values. To every other block they
are data.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import fill_precision, fill_weights, initial_terms
from comove.models.bayes.kernels.control import Block, watch
from comove.models.bayes.kernels.structures import STENCIL, TERMS, Orders, PackedModel, State, Work
from comove.models.kernels.banded import dot, draw_gaussian, eliminate, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, exp, log, splat, where
from comove.models.kernels.variates import accepts, fill_normals
from comove.models.kernels.views import carve, local

STRIDE = 0.5  # the longest, for a slower series' AR coefficient and log σ²
LOW_FREQUENCY = math.pi / 6  # in radians a period: one that slower values still show


@kernel
def reset_errors(model: PackedModel, state: State, work: Work, orders: Orders, pack: int) -> None:
    """Work out the observed errors from the data again, so that rounding cannot build up."""
    data, errors = model.data[pack], state.errors.values[pack, orders.error_lags :]
    loadings, exposure = state.loadings[pack], work.exposure[pack]
    for period in range(len(data)):
        error = data[period] - state.intercept[pack] - work.trend[pack, period]
        error *= 1.0 / state.period_scale[period]
        for slot in range(model.slots[pack]):
            error -= loadings[period + 1, slot] * exposure[slot, period]
        errors[period] = where(model.unobserved[pack, period], errors[period], error)


@kernel
def draw_missing(
    model: PackedModel, state: State, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw a pack's missing and pre-sample errors jointly, given the observed ones.

    An observed cell stays in the system as a row of the identity, so that all lanes share a band.
    """
    errors, missing = state.errors.values[pack], model.cells[pack]
    rows = min(len(errors), model.reach[pack, 1] + lags)
    band, vector = carve(work.band, rows, lags + 1), work.vector[:rows]
    fill_weights(work.spare, state.errors, pack, lags)
    fill_precision(band, state.errors, pack, work.spare, lags)

    known = work.spare[:rows]
    for row in range(rows):
        known[row] = where(missing[row], 0.0, -errors[row])
    multiply(band, known, vector, lags)
    for row in range(rows):
        band[row, 0] = where(missing[row], band[row, 0], 1.0)
        for lag in range(1, min(lags, row) + 1):
            band[row, lag] = where(missing[row] * missing[row - lag], band[row, lag], 0.0)
    fill_normals(rng, work.noise[:rows], missing)
    draw_gaussian(band, vector, work.noise, lags)

    for row in range(rows):
        errors[row] = where(missing[row], vector[row], errors[row])
    watch(work, Block.MISSING_CELLS, pack, dot(vector, vector))


@kernel
def tied_system(
    model: PackedModel, state: State, work: Work, orders: Orders, pack: int
) -> tuple[Array, Array, Lanes]:
    """The precision of the steps along the stencils, it times their mean, and ε'Ωε.

    A period in which no stencil starts gets a row of the identity. This also brings the weights in
    step with σ², and leaves 1 / w in row 0 of `work.scalars`.
    """
    p, periods, errors = orders.error_lags, model.data.shape[1], state.errors
    stencils, units = model.stencils[pack], work.scalars[0]
    floor = model.error_prior.floor[pack] / errors.variance[pack]
    for period in range(periods):
        units[period] = 1.0 / state.period_scale[period]
        size = exp(2.0 * errors.log_volatility[pack, period + 1]) + floor
        errors.weight[pack, period + 1] = 1.0 / (size * errors.outlier_variance[pack, period])
    whole, weighted = work.error_precision[pack], work.spare
    fill_weights(weighted, errors, pack, p)
    fill_precision(whole, errors, pack, weighted, p)
    multiply(whole, errors.values[pack], weighted, p)

    width, last, precision = p + STENCIL - 1, STENCIL - 1, whole[p:]
    band, steps = carve(work.band, periods, width + 1), work.vector[:periods]
    for row in range(periods):
        # Ω times this stencil's change in the errors, from p periods before it to its end.
        product, steps[row] = local(steps, width), splat(0.0)
        for k in range(last + 1):
            if row + k < periods:
                change = stencils[row, k] * units[row + k]
                steps[row] -= change * weighted[p + row + k]
                for lag in range(p + 1):
                    product[p + k - lag] += change * precision[row + k, lag]
                    if lag and k + lag <= last and row + k + lag < periods:
                        product[p + k + lag] += change * precision[row + k + lag, lag]
        for place in range(width + 1):
            inside = 0 <= row + place - p < periods
            product[place] *= units[row + place - p] if inside else 0.0
        for gap in range(width + 1):
            entry = splat(0.0)
            for k in range(last + 1):
                if gap <= row and p + k >= gap:
                    entry += stencils[row - gap, k] * product[p + k - gap]
            band[row, gap] = entry
        band[row, 0] += 1.0 - stencils[row, 0]
    return band, steps, dot(errors.values[pack], weighted)


@kernel
def draw_tied(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Draw all the steps along a pack's stencils jointly."""
    p, periods = orders.error_lags, model.data.shape[1]
    errors, stencils = state.errors.values[pack, p:], model.stencils[pack]
    band, steps, _ = tied_system(model, state, work, orders, pack)
    fill_normals(rng, work.noise[:periods], model.slower[pack : pack + 1])
    draw_gaussian(band, steps, work.noise, p + STENCIL - 1)
    for row in range(periods):
        for k in range(STENCIL):
            if row + k < periods:
                errors[row + k] += steps[row] * stencils[row, k] * work.scalars[0, row + k]
    watch(work, Block.MISSING_CELLS, pack, dot(steps, steps))


@kernel
def log_posterior(model: PackedModel, state: State, work: Work, orders: Orders, pack: int) -> Lanes:
    """The log posterior of φ and log σ², with the steps along the stencils integrated out."""
    p, periods, errors = orders.error_lags, model.data.shape[1], state.errors
    ar, variance, prior = errors.ar[pack], errors.variance[pack], model.error_prior
    determinant = initial_terms(errors.values[pack], ar, work.band, p)[0]
    found = (1.0 + 2.0 * prior.damping) * log(determinant)
    found -= (model.error_variance.df + p + periods) * log(variance)
    found -= model.error_variance.squares[pack] / variance
    for lag in range(p):
        off = ar[lag] - prior.ar.mean[pack, lag]
        found -= prior.ar.precision[pack, lag] * off * off

    band, steps, squares = tied_system(model, state, work, orders, pack)
    eliminate(band, steps, p + STENCIL - 1)
    found, product = found - squares, splat(1.0)
    for row in range(periods):
        found += steps[row] * steps[row] * band[row, 0]
        product *= band[row, 0] * errors.weight[pack, row + 1]
        if row % TERMS == TERMS - 1:
            found, product = found + log(product), splat(1.0)
    return 0.5 * (found + log(product))


@kernel
def squared_gain(ar: Array, lags: int) -> Lanes:
    """The AR polynomial's squared modulus at LOW_FREQUENCY. σ² over it is the spectrum there."""
    real, imaginary = splat(1.0), splat(0.0)
    for lag in range(lags):
        real -= ar[lag] * math.cos(LOW_FREQUENCY * (lag + 1))
        imaginary += ar[lag] * math.sin(LOW_FREQUENCY * (lag + 1))
    return real * real + imaginary * imaginary


@kernel
def step_tied_dynamics(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Take a random step in φ, while σ² follows so that the slower values are about as large.

    The tied cells would pin φ and σ², of which a slower series' own values say little. So they are
    integrated out, and must be drawn next.
    """
    p, live, variance = orders.error_lags, model.error_prior.live, state.errors.variance
    ar, noise = state.errors.ar[pack], work.noise
    old, size = local(ar, p), variance[pack]
    log_ratio = -log_posterior(model, state, work, orders, pack)
    fill_normals(rng, noise[: p + 1], live[pack : pack + 1])
    stride = STRIDE * 0.3 ** rng.random()
    for lag in range(p):
        old[lag] = ar[lag]
        ar[lag] += stride * noise[lag] / (lag + 1)
    variance[pack] *= squared_gain(ar, p) / squared_gain(old, p) * exp(0.5 * stride * noise[p])
    log_ratio += log_posterior(model, state, work, orders, pack)
    accept = accepts(rng, log_ratio, live[pack])
    variance[pack] = where(accept, variance[pack], size)
    for lag in range(p):
        ar[lag] = where(accept, ar[lag], old[lag])
