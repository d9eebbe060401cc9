"""The cells behind slower values, drawn in the directions that keep those values.

To every other block these cells are data.
"""

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat
from comove.models.kernels.views import carve, lanes, local


@kernel
def draw_tied(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """Draw all the steps along a pack's stencils jointly.

    A period in which no stencil starts stays in the system as a row of the identity.
    """
    p, periods, ties = shape.error_lags, problem.data.shape[1], problem.extras.ties
    errors, precision = lanes(state.errors.values)[pack, p:], lanes(work.error_precision)[pack, p:]
    stencils, width, last = lanes(ties.stencils)[pack], ties.width, ties.last
    band, steps = carve(lanes(work.band), periods, width + 1), lanes(work.vector)[:periods]
    weighted, units = lanes(work.spare)[:periods], work.scalars[0]
    multiply(precision, errors, weighted, p)
    for period in range(periods):
        units[period] = 1.0 / state.period_scale[period]

    for row in range(periods):
        # Ω times this stencil's change in the errors, from p periods before it to its end.
        pull, steps[row] = local(errors, width), splat(0.0)
        for k in range(last + 1):
            if row + k < periods:
                change = stencils[row, k] * units[row + k]
                steps[row] -= change * weighted[row + k]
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
        for index in range(WIDTH):
            work.noise[row, index] = (
                rng.standard_normal() if ties.stencils[pack, row, 0, index] else 0.0
            )
    draw_gaussian(band, steps, lanes(work.noise), width)

    for row in range(periods):
        for k in range(last + 1):
            if row + k < periods:
                errors[row + k] += steps[row] * stencils[row, k] * units[row + k]
    faults.watch(work.fault, faults.MISSING, pack, dot(steps, steps))
