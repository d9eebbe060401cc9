"""Block III: the drifting loadings, b (section 3.3)."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import fill_normals
from comove.models.kernels.banded import draw_overrelaxed, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat
from comove.models.kernels.views import carve, lanes, local


@kernel
def add_fit(state: State, work: Work, shape: Shape, pack: int, sign: float) -> None:
    """Add the factors' part of a pack's series to its errors, or take it off again."""
    loadings, exposure = lanes(state.loadings)[pack], lanes(work.exposure)[pack]
    errors = lanes(state.errors.values)[pack, shape.error_lags :]
    for period in range(len(errors)):
        for slot in range(shape.slots):
            errors[period] += (sign * loadings[period + 1, slot]) * exposure[slot, period]


@kernel
def loading_system(
    problem: Problem, state: State, work: Work, shape: Shape, pack: int
) -> tuple[Array, Array]:
    """The precision of a pack's loading paths, from period 0 on, and it times their mean.

    The errors must have the factors' part in them.
    """
    p, slots, width = shape.error_lags, shape.slots, shape.loading_width
    periods = problem.data.shape[1]
    rows = (periods + 1) * slots
    exposure = lanes(work.exposure)[pack]
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    band, vector = carve(lanes(work.band), rows, width + 1), lanes(work.vector)[:rows]
    weighted = lanes(work.spare)[:periods]
    multiply(precision, errors, weighted, p)

    stiffness = local(vector, slots)
    for slot in range(slots):
        stiffness[slot] = 1.0 / lanes(state.loading_drift)[pack, slot]
        prior = lanes(problem.levels.precision)[pack, 1 + slot]
        for gap in range(width + 1):
            band[slot, gap] = splat(0.0)
        band[slot, 0] = prior + stiffness[slot]
        vector[slot] = prior * lanes(problem.levels.mean)[pack, 1 + slot]
    for period in range(periods):
        neighbours = 2.0 if period + 1 < periods else 1.0
        for slot in range(slots):
            row, own = (period + 1) * slots + slot, exposure[slot, period]
            vector[row] = own * weighted[period]
            for gap in range(width + 1):
                lag = (gap + slots - 1 - slot) // slots
                entry = splat(0.0)
                if lag <= p and lag <= period:
                    other = exposure[lag * slots + slot - gap, period - lag]
                    entry = own * precision[period, lag] * other
                if gap == 0:
                    entry += neighbours * stiffness[slot]
                elif gap == slots:
                    entry -= stiffness[slot]
                band[row, gap] = entry
    return band, vector


@kernel
def draw_loadings(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int, over: float
) -> None:
    """Draw all the loading paths of each series of a pack in one block, overrelaxed by `over`."""
    add_fit(state, work, shape, pack, 1.0)
    band, vector = loading_system(problem, state, work, shape, pack)
    fill_normals(rng, work.noise[: len(vector)], problem.free[pack, 1:])
    draw_overrelaxed(band, vector, lanes(work.noise), shape.loading_width, over)
    loadings, size = lanes(state.loadings)[pack], splat(0.0)
    for row in range(len(loadings)):
        for slot in range(shape.slots):
            loadings[row, slot] = vector[row * shape.slots + slot] - over * loadings[row, slot]
            size += loadings[row, slot]
    add_fit(state, work, shape, pack, -1.0)
    faults.watch(work.fault, faults.LOADINGS, pack, size)
