"""Block I: the AR coefficients, φ, and the error variances, σ² (appendices A.1 and A.2).

The other blocks see an autoregression through its banded precision matrix, which is made here too.
The pre-sample values are unknowns, with their stationary distribution.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import MILD, Block, relaxation, watch
from comove.models.bayes.kernels.structures import (
    EARLY,
    LATE,
    TERMS,
    InverseGamma,
    PackedModel,
    Process,
    ProcessPrior,
    Work,
)
from comove.models.kernels.banded import dot, draw_gaussian, eliminate, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, exp, log, splat, where
from comove.models.kernels.variates import accepts, draw_variance, fill_normals, normals
from comove.models.kernels.views import carve, local

STRIDES = (1.0, 4.0)  # of log σ²; the second is for a series whose floor leaves σ² to its prior

Known = tuple[float, Lanes]
"""The degrees of freedom and the sum of squares that bear on σ² before period 1."""


@kernel
def innovation(values: Array, ar: Array, row: int, lags: int) -> Lanes:
    """z of equation 18: a value less its prediction from those before it."""
    found = values[row]
    for lag in range(lags):
        found -= ar[lag] * values[row - 1 - lag]
    return found


@kernel
def square_innovations(squares: Array, process: Process, pack: int, lags: int) -> None:
    """Fill `squares`, [period], with z²."""
    values, ar = process.values[pack], process.ar[pack]
    for period in range(len(squares)):
        z = innovation(values, ar, lags + period, lags)
        squares[period] = z * z


@kernel
def add_stationary_precision(band: Array, ar: Array, scale: Lanes, lags: int) -> None:
    """Add the precision of `lags` successive values of a stationary AR, Σ⁻¹ of equation 22.

    This is the Gohberg-Semencul formula. The matrix is positive definite exactly when the
    coefficients are stationary.
    """
    polynomial = local(ar, lags)
    polynomial[0] = splat(1.0)
    for lag in range(lags):
        polynomial[lag + 1] = -ar[lag]
    for row in range(lags):
        for lag in range(row + 1):
            for k in range(row - lag + 1):
                ahead = polynomial[k] * polynomial[k + lag]
                behind = polynomial[lags - k] * polynomial[lags - k - lag]
                band[row, lag] += scale * (ahead - behind)


@kernel
def fill_weights(weights: Array, process: Process, pack: int, lags: int) -> None:
    """Fill in the precision of each row's innovation, with `lags` zeros on either side."""
    weight, scale = process.weight[pack, 1:], 1.0 / process.variance[pack]
    for lag in range(lags):
        weights[lag] = weights[lags + len(weight) + lag] = splat(0.0)
    for period in range(len(weight)):
        weights[lags + period] = scale * weight[period]


@kernel
def fill_precision(band: Array, process: Process, pack: int, weights: Array, lags: int) -> Lanes:
    """Fill as many rows of a pack's precision as the band has. Returns the diagonal's sum."""
    assert band.shape[1] == lags + 1
    ar = process.ar[pack]
    polynomial = local(ar, lags)
    polynomial[0] = splat(1.0)
    for lag in range(lags):
        polynomial[lag + 1] = -ar[lag]
    trace = splat(0.0)
    for row in range(len(band)):
        for lag in range(lags + 1):
            entry = splat(0.0)
            for k in range(lags + 1):
                if k + lag <= lags:
                    entry += weights[row + k] * (polynomial[k] * polynomial[k + lag])
            band[row, lag] = entry
        trace += band[row, 0]
    add_stationary_precision(band, ar, 1.0 / process.variance[pack], lags)
    return trace


@kernel
def set_factor_precision(factors: Process, work: Work, lags: int) -> None:
    """Set the prior precision of each factor's path."""
    for pack in range(len(factors.values)):
        fill_weights(work.spare, factors, pack, lags)
        trace = fill_precision(work.factor_precision[pack], factors, pack, work.spare, lags)
        watch(work, Block.FACTOR_PRECISION, pack, trace)


@kernel
def set_error_precision(
    model: PackedModel, errors: Process, work: Work, pack: int, lags: int
) -> None:
    """Set the precision of each series' errors between its first observation and its last.

    Cells outside that stretch are integrated out, which keeps the band: later ones by dropping
    their innovations, earlier ones by Gaussian elimination.
    """
    weights, band, cells = work.spare, work.error_precision[pack], model.cells[pack]
    fill_weights(weights, errors, pack, lags)
    for row in range(model.reach[pack, 1]):
        weights[row] = where(cells[row] == LATE, 0.0, weights[row])
    watch(work, Block.ERROR_PRECISION, pack, fill_precision(band, errors, pack, weights, lags))
    for row in range(model.reach[pack, 0]):
        early = cells[row] == EARLY
        inverse = where(early, 1.0 / band[row, 0], 0.0)
        below = min(lags, len(band) - 1 - row)
        for far in range(1, below + 1):
            multiplier = band[row + far, far] * inverse
            for near in range(1, far + 1):
                band[row + far, far - near] -= multiplier * band[row + near, near]
        for lag in range(below + 1):
            band[row + lag, lag] = where(early, 0.0, band[row + lag, lag])


@kernel
def initial_terms(values: Array, ar: Array, space: Array, lags: int) -> tuple[Lanes, Lanes]:
    """|Σ⁻¹| and x'Σ⁻¹x for the pre-sample values x. The first is 0 unless `ar` is stationary."""
    band, product = carve(space, lags, lags + 1), local(ar, lags)[:lags]
    for row in range(lags):
        for lag in range(lags + 1):
            band[row, lag] = splat(0.0)
    add_stationary_precision(band, ar, splat(1.0), lags)
    multiply(band, values[:lags], product, lags)
    squares = dot(product, values)
    eliminate(band, product, lags)
    determinant = splat(1.0)
    for row in range(lags):
        determinant = where(band[row, 0] > 0.0, determinant / band[row, 0], 0.0)
    return determinant, squares


@kernel
def draw_ar(
    prior: ProcessPrior, process: Process, work: Work, rng: Generator, pack: int, lags: int
) -> Lanes:
    """Propose φ from its weighted regression, and accept by the pre-sample density, Ψ.

    Returns a value that is finite if all went well.
    """
    values, ar = process.values[pack], process.ar[pack]
    weight, scale = process.weight[pack, 1:], 1.0 / process.variance[pack]
    band, proposal = carve(work.band, lags, lags + 1), work.vector[:lags]
    for row in range(lags):
        sums = local(values, lags)
        for period in range(len(weight)):
            weighted = weight[period] * values[period + lags - 1 - row]
            for lag in range(lags + 1):
                sums[lag] += weighted * values[period + lags - lag]
        for column in range(row + 1):
            band[row, row - column] = scale * sums[column + 1]
        band[row, 0] += prior.ar.precision[pack, row]
        proposal[row] = scale * sums[0] + prior.ar.precision[pack, row] * prior.ar.mean[pack, row]
    fill_normals(rng, work.noise[:lags], prior.live[pack : pack + 1])
    (gain, spread), current = relaxation(work, MILD), local(ar, lags)[:lags]
    multiply(band, ar, current, lags)
    for lag in range(lags):
        proposal[lag] = gain * (proposal[lag] - current[lag])
    draw_gaussian(band, proposal, work.noise, lags)
    for lag in range(lags):
        proposal[lag] = ar[lag] + spread * proposal[lag]

    determinant, squares = initial_terms(values, ar, work.band, lags)
    new_determinant, new_squares = initial_terms(values, proposal, work.band, lags)
    log_ratio = (0.5 + prior.damping) * log(new_determinant / determinant)
    log_ratio -= 0.5 * scale * (new_squares - squares)
    accept = accepts(rng, log_ratio, prior.live[pack])
    for lag in range(lags):
        ar[lag] = where(accept, proposal[lag], ar[lag])
    process.accepted[pack, 0] += accept
    return dot(proposal, proposal) + squares / determinant


@kernel
def before_the_sample(
    prior: InverseGamma, errors: Process, work: Work, pack: int, lags: int
) -> Known:
    """What σ² has from its prior and the pre-sample values."""
    squares = initial_terms(errors.values[pack], errors.ar[pack], work.band, lags)[1]
    return prior.df + lags, prior.squares[pack] + squares


@kernel
def draw_error_variance(
    prior: ProcessPrior,
    errors: Process,
    work: Work,
    rng: Generator,
    pack: int,
    lags: int,
    known: Known,
) -> None:
    """Draw σ² from its inverse gamma distribution."""
    weight, variance = errors.weight[pack, 1:], errors.variance
    innovations = work.spare[: len(weight)]
    square_innovations(innovations, errors, pack, lags)
    df, squares = known[0] + len(weight), known[1] + dot(innovations, weight)
    variance[pack] = draw_variance(rng, variance[pack], df, squares, prior.live[pack])
    watch(work, Block.ERROR_VARIANCE, pack, squares)


@kernel
def floored_log_density(squares: Array, growth: Array, variance: Lanes, floor: Lanes) -> Lanes:
    """The log density of innovations with these squares, given σ², each exp(2h), and c²."""
    density, product, relative = splat(0.0), splat(1.0), floor / variance
    for period in range(len(squares)):
        weight = 1.0 / (growth[period] + relative)
        density += squares[period] * weight
        product *= weight
        if period % TERMS == TERMS - 1:
            density, product = density - variance * log(product), splat(1.0)
    return 0.5 * (log(product) - density / variance - len(squares) * log(variance))


@kernel
def draw_floored_variance(
    prior: ProcessPrior,
    errors: Process,
    work: Work,
    rng: Generator,
    pack: int,
    lags: int,
    known: Known,
) -> None:
    """Draw σ² by a random walk in its log, where an innovation's variance is σ² exp(2h) + c².

    Without the floor c², an interpolated or pegged stretch would let a series' own variance fall to
    nothing, and a factor would gain without limit by becoming that series.
    """
    inflation, weight = errors.outlier_variance[pack], errors.weight[pack, 1:]
    periods, floor, live = len(weight), prior.floor[pack], prior.live[pack]
    squares, growth = work.spare[:periods], work.vector[:periods]
    square_innovations(squares, errors, pack, lags)
    for period in range(periods):
        squares[period] /= inflation[period]
        growth[period] = exp(2.0 * errors.log_volatility[pack, period + 1])
    (df, earlier), variance = known, errors.variance[pack]
    density = floored_log_density(squares, growth, variance, floor) - 0.5 * earlier / variance
    for stride in STRIDES:
        step = 3.4 * stride / math.sqrt(df + periods) * normals(rng, live)
        tried = variance * exp(step)
        found = floored_log_density(squares, growth, tried, floor) - 0.5 * earlier / tried
        accept = accepts(rng, found - density - 0.5 * df * step, live)
        variance, density = where(accept, tried, variance), where(accept, found, density)
    errors.variance[pack] = variance
    for period in range(periods):
        weight[period] = 1.0 / ((growth[period] + floor / variance) * inflation[period])
    watch(work, Block.ERROR_VARIANCE, pack, density)
