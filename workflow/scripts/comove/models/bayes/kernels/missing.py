"""The errors of the cells with no observation, pre-sample values among them (appendix A.5)."""

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.precision import fill_precision, fill_weights
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.units import cycle, unknown
from comove.models.bayes.kernels.variates import fill_normals
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import where
from comove.models.kernels.views import carve, lanes


@kernel
def reset_errors(problem: Problem, state: State, work: Work, shape: Shape, pack: int) -> None:
    """Work out the observed errors from the data again, so that rounding cannot build up."""
    p, data = shape.error_lags, lanes(problem.data)[pack]
    errors = lanes(state.errors.values)[pack, p:]
    loadings, exposure = lanes(state.loadings)[pack], lanes(work.exposure)[pack]
    for period in range(len(data)):
        centred = data[period] - lanes(state.intercept)[pack]
        error = cycle(problem.extras, state, work, centred, pack, period)
        for slot in range(shape.slots):
            error -= loadings[period + 1, slot] * exposure[slot, period]
        missing = unknown(problem.extras, problem, pack, period, p)
        errors[period] = where(missing, errors[period], error)


@kernel
def draw_missing(
    problem: Problem, state: State, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw a pack's missing errors jointly, given the observed ones.

    An observed cell stays in the system as a row of the identity, so that all lanes share a band.
    """
    errors, missing = lanes(state.errors.values)[pack], lanes(problem.cells)[pack]
    rows = min(len(errors), problem.reach[pack, 1] + lags)
    band, vector = carve(lanes(work.band), rows, lags + 1), lanes(work.vector)[:rows]
    fill_weights(lanes(work.spare), state.errors, pack, lags)
    fill_precision(band, state.errors, pack, lanes(work.spare), lags)

    known = lanes(work.spare)[:rows]
    for row in range(rows):
        known[row] = where(missing[row], 0.0, -errors[row])
    multiply(band, known, vector, lags)
    for row in range(rows):
        band[row, 0] = where(missing[row], band[row, 0], 1.0)
        for lag in range(1, min(lags, row) + 1):
            band[row, lag] = where(missing[row] * missing[row - lag], band[row, lag], 0.0)
    fill_normals(rng, work.noise[:rows], problem.cells[pack])
    draw_gaussian(band, vector, lanes(work.noise), lags)

    for row in range(rows):
        errors[row] = where(missing[row], vector[row], errors[row])
    faults.watch(work.fault, faults.MISSING, pack, dot(vector, vector))
