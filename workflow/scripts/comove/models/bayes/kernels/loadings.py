"""Block III: the drifting loadings, b (section 3.3)."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import fill_normals
from comove.models.kernels.banded import draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import splat
from comove.models.kernels.views import carve, lanes, local


@kernel
def loading_system(
    problem: Problem, state: State, work: Work, shape: Shape, pack: int, gain: float
) -> tuple[Array, Array]:
    """The precision of a pack's loading paths, from period 0 on, and `gain` times the gradient."""
    p, slots, width = shape.error_lags, shape.slots, shape.loading_width
    periods = problem.data.shape[1]
    rows = (periods + 1) * slots
    exposure, paths = lanes(work.exposure)[pack], lanes(state.loadings)[pack]
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    band, vector = carve(lanes(work.band), rows, width + 1), lanes(work.vector)[:rows]
    weighted = lanes(work.spare)[:periods]
    multiply(precision, errors, weighted, p)

    stiffness, pull = local(vector, slots), local(vector, slots)  # of the last step
    for slot in range(slots):
        stiffness[slot] = 1.0 / lanes(state.loading_drift)[pack, slot]
        prior = lanes(problem.levels.precision)[pack, 1 + slot]
        for gap in range(width + 1):
            band[slot, gap] = splat(0.0)
        band[slot, 0] = prior + stiffness[slot]
        pull[slot] = stiffness[slot] * (paths[1, slot] - paths[0, slot])
        off = lanes(problem.levels.mean)[pack, 1 + slot] - paths[0, slot]
        vector[slot] = gain * (prior * off + pull[slot])
    for period in range(periods):
        neighbours, later = (2.0, period + 2) if period + 1 < periods else (1.0, period + 1)
        for slot in range(slots):
            row, own = (period + 1) * slots + slot, exposure[slot, period]
            ahead = stiffness[slot] * (paths[later, slot] - paths[period + 1, slot])
            vector[row], pull[slot] = gain * (own * weighted[period] - pull[slot] + ahead), ahead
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
    problem: Problem,
    state: State,
    work: Work,
    shape: Shape,
    rng: Generator,
    pack: int,
    relaxation: tuple[float, float],
) -> None:
    """Draw the change in all the loading paths of each series of a pack, in one block."""
    (gain, spread), slots = relaxation, shape.slots
    band, move = loading_system(problem, state, work, shape, pack, gain)
    fill_normals(rng, work.noise[: len(move)], problem.free[pack, 1:])
    draw_gaussian(band, move, lanes(work.noise), shape.loading_width)
    loadings, exposure = lanes(state.loadings)[pack], lanes(work.exposure)[pack]
    errors = lanes(state.errors.values)[pack, shape.error_lags :]
    for slot in range(slots):
        loadings[0, slot] += spread * move[slot]
    for period in range(len(errors)):
        error = errors[period]
        for slot in range(slots):
            step = spread * move[(period + 1) * slots + slot]
            loadings[period + 1, slot] += step
            error -= step * exposure[slot, period]
        errors[period] = error
    faults.watch(work.fault, faults.LOADINGS, pack, move[0])
