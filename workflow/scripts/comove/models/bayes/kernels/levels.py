"""Block I: the intercept, a, with any constant loadings (appendix A.1)."""

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import OVERRELAXATION, relaxation
from comove.models.bayes.kernels.units import unit
from comove.models.bayes.kernels.variates import fill_normals
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.views import carve, lanes, local


@kernel
def draw_levels(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """Draw the change in the intercept, and in the loadings if they are constant.

    It is a regression of the errors on a constant and the factors.
    """
    p, periods = shape.error_lags, problem.data.shape[1]
    gain, spread = relaxation(work, OVERRELAXATION)
    slots = 0 if problem.drifting else shape.slots
    loadings, exposure = lanes(state.loadings)[pack], lanes(work.exposure)[pack]
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    intercept = lanes(state.intercept)
    band, shift = carve(lanes(work.band), slots + 1, slots + 1), local(errors, slots)
    constant, weighted = lanes(work.vector)[:periods], lanes(work.spare)[:periods]

    for period in range(periods):
        constant[period] = lanes(problem.free)[pack, 0] * unit(problem.extras, state, period)
    for row in range(slots + 1):
        multiply(precision, exposure[row - 1] if row else constant, weighted, p)
        for column in range(row + 1):
            band[row, row - column] = dot(weighted, exposure[column - 1] if column else constant)
        prior = lanes(problem.levels.precision)[pack, row]
        current = loadings[0, row - 1] if row else intercept[pack]
        band[row, 0] += prior
        pull = prior * (lanes(problem.levels.mean)[pack, row] - current)
        shift[row] = gain * (dot(weighted, errors) + pull)
    fill_normals(rng, work.noise[: slots + 1], problem.free[pack])
    draw_gaussian(band, shift, lanes(work.noise), slots)
    for row in range(slots + 1):
        shift[row] *= spread

    intercept[pack] += shift[0]
    for slot in range(slots):
        loadings[0, slot] += shift[slot + 1]
    for period in range(periods):
        change = shift[0] * unit(problem.extras, state, period)
        for slot in range(slots):
            loadings[period + 1, slot] += shift[slot + 1]
            change += shift[slot + 1] * exposure[slot, period]
        errors[period] -= change
    faults.watch(work.fault, faults.LEVELS, pack, dot(shift, shift))
