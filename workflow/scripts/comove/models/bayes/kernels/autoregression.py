"""Block I: the AR coefficients, φ, and the error variances, σ² (appendices A.1 and A.2)."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.elementary import log
from comove.models.bayes.kernels.precision import add_stationary_precision
from comove.models.bayes.kernels.structures import InverseGamma, Law, Process, Work
from comove.models.bayes.kernels.turns import MILD, relaxation
from comove.models.bayes.kernels.variates import accepts, draw_variance, fill_normals
from comove.models.kernels.banded import dot, draw_gaussian, eliminate, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import carve, lanes, local


@kernel
def initial_terms(values: Array, ar: Array, space: Array, lags: int) -> tuple[Lanes, Lanes]:
    """|Σ⁻¹| and x'Σ⁻¹x for the pre-sample values x. The first is 0 unless `ar` is stationary."""
    band, product = carve(lanes(space), lags, lags + 1), local(ar, lags)[:lags]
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
def draw_ar(law: Law, process: Process, work: Work, rng: Generator, pack: int, lags: int) -> Lanes:
    """Propose φ from its weighted regression, and accept by the pre-sample density, Ψ.

    Returns a value that is finite if all went well.
    """
    values, ar = lanes(process.values)[pack], lanes(process.ar)[pack]
    weight, scale = lanes(process.weight)[pack, 1:], 1.0 / lanes(process.variance)[pack]
    band, proposal = carve(lanes(work.band), lags, lags + 1), lanes(work.vector)[:lags]
    for row in range(lags):
        sums = local(values, lags)
        for period in range(len(weight)):
            weighted = weight[period] * values[period + lags - 1 - row]
            for lag in range(lags + 1):
                sums[lag] += weighted * values[period + lags - lag]
        for column in range(row + 1):
            band[row, row - column] = scale * sums[column + 1]
        prior = lanes(law.ar.precision)[pack, row]
        band[row, 0] += prior
        proposal[row] = scale * sums[0] + prior * lanes(law.ar.mean)[pack, row]
    fill_normals(rng, work.noise[:lags], law.live[pack : pack + 1])
    (gain, spread), current = relaxation(work, MILD), local(ar, lags)[:lags]
    multiply(band, ar, current, lags)
    for lag in range(lags):
        proposal[lag] = gain * (proposal[lag] - current[lag])
    draw_gaussian(band, proposal, lanes(work.noise), lags)
    for lag in range(lags):
        proposal[lag] = ar[lag] + spread * proposal[lag]

    determinant, squares = initial_terms(values, ar, work.band, lags)
    new_determinant, new_squares = initial_terms(values, proposal, work.band, lags)
    log_ratio = (0.5 + law.damping) * log(new_determinant / determinant)
    log_ratio -= 0.5 * scale * (new_squares - squares)
    accept = accepts(rng, work.noise, log_ratio, law.live[pack])
    for lag in range(lags):
        ar[lag] = where(accept, proposal[lag], ar[lag])
    lanes(process.accepted)[pack, 0] += accept
    return dot(proposal, proposal) + squares / determinant


@kernel
def square_innovations(squares: Array, process: Process, pack: int, lags: int) -> None:
    """Fill `squares`, [period], with z² of equation 18."""
    values, ar = lanes(process.values)[pack], lanes(process.ar)[pack]
    for period in range(len(squares)):
        innovation = values[period + lags]
        for lag in range(lags):
            innovation -= ar[lag] * values[period + lags - 1 - lag]
        squares[period] = innovation * innovation


@kernel
def before_the_sample(
    prior: InverseGamma, errors: Process, work: Work, pack: int, lags: int
) -> tuple[float, Lanes]:
    """The degrees of freedom and the sum of squares that σ² has from its prior and those values."""
    squares = initial_terms(lanes(errors.values)[pack], lanes(errors.ar)[pack], work.band, lags)[1]
    return prior.df + lags, lanes(prior.squares)[pack] + squares


@kernel
def draw_error_variance(
    prior: InverseGamma, law: Law, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw σ² from the innovations and the pre-sample values."""
    weight = lanes(errors.weight)[pack, 1:]
    innovations = lanes(work.spare)[: len(weight)]
    square_innovations(innovations, errors, pack, lags)
    df, squares = before_the_sample(prior, errors, work, pack, lags)
    squares += dot(innovations, weight)
    draw_variance(rng, errors.variance[pack], df + len(weight), squares, law.live[pack])
    faults.watch(work.fault, faults.ERROR_VARIANCE, pack, squares)
