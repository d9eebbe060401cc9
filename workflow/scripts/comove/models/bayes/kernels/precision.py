"""The banded precision matrices of the autoregressions, with exact initial conditions."""

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import EARLY, LATE, Problem, Process, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import lanes, local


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
    """The precision of each row's innovation, with `lags` zeros on either side."""
    weight = lanes(process.weight)[pack, 1:]
    scale = 1.0 / lanes(process.variance)[pack]
    for lag in range(lags):
        weights[lag] = weights[lags + len(weight) + lag] = splat(0.0)
    for period in range(len(weight)):
        weights[lags + period] = scale * weight[period]


@kernel
def fill_precision(band: Array, process: Process, pack: int, weights: Array, lags: int) -> Lanes:
    """Fill as many rows of a pack's precision as the band has. Returns the diagonal's sum."""
    assert band.shape[1] == lags + 1
    ar = lanes(process.ar)[pack]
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
    add_stationary_precision(band, ar, 1.0 / lanes(process.variance)[pack], lags)
    return trace


@kernel
def set_factor_precision(factors: Process, work: Work, lags: int) -> None:
    """The prior precision of each factor's path."""
    weights = lanes(work.spare)
    for pack in range(len(factors.values)):
        fill_weights(weights, factors, pack, lags)
        trace = fill_precision(lanes(work.factor_precision)[pack], factors, pack, weights, lags)
        faults.watch(work.fault, faults.FACTOR_PRECISION, pack, trace)


@kernel
def set_error_precision(
    problem: Problem, errors: Process, work: Work, pack: int, lags: int
) -> None:
    """The precision of each series' errors between its first observation and its last.

    Cells outside that stretch are integrated out, which keeps the band: later ones by dropping
    their innovations, earlier ones by Gaussian elimination.
    """
    weights = lanes(work.spare)
    band, cells = lanes(work.error_precision)[pack], lanes(problem.cells)[pack]
    fill_weights(weights, errors, pack, lags)
    for row in range(problem.reach[pack, 1]):
        weights[row] = where(cells[row] == LATE, 0.0, weights[row])
    trace = fill_precision(band, errors, pack, weights, lags)
    faults.watch(work.fault, faults.ERROR_PRECISION, pack, trace)
    for row in range(problem.reach[pack, 0]):
        early = cells[row] == EARLY
        inverse = where(early, 1.0 / band[row, 0], 0.0)
        below = min(lags, len(band) - 1 - row)
        for far in range(1, below + 1):
            multiplier = band[row + far, far] * inverse
            for near in range(1, far + 1):
                band[row + far, far - near] -= multiplier * band[row + near, near]
        for lag in range(below + 1):
            band[row + lag, lag] = where(early, 0.0, band[row + lag, lag])
