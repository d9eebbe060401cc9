"""Block II: the factors, f (section 3.2)."""

from numpy.random import Generator

from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import relaxation
from comove.models.kernels.banded import dot, draw_overrelaxed, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total, where
from comove.models.kernels.views import carve, lanes


@kernel
def add_to_errors(problem: Problem, state: State, factor: int, sign: float) -> None:
    """Add a factor's part of the fit to its members' errors, or take it away."""
    periods, slot = problem.data.shape[1], problem.slot[factor]
    path = state.factors.values[factor // WIDTH, -periods:, factor % WIDTH]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        errors, loadings = lanes(state.errors.values)[pack, -periods:], lanes(state.loadings)[pack]
        member = sign * lanes(problem.member)[factor, pack]
        for period in range(periods):
            errors[period] += member * loadings[period + 1, slot] * path[period]


@kernel
def sum_over_series(problem: Problem, state: State, work: Work, shape: Shape, first: int) -> None:
    """What the data say of the block of factors from `first` on, not yet summed over the lanes.

    Row period * together + k of `work.band` gets that row of the precision's band, and then its
    linear term.
    """
    p, together, periods = shape.error_lags, shape.together, problem.data.shape[1]
    columns = together * (p + 1)
    sums = carve(lanes(work.band), periods * together, columns + 1)
    loadings = lanes(work.spare)[: periods * together]
    weighted = lanes(work.vector)[:periods]
    for row in range(len(sums)):
        for column in range(columns + 1):
            sums[row, column] = splat(0.0)
    start, stop = problem.span[first, 0], problem.span[first, 1]
    for factor in range(first + 1, first + together):
        start, stop = min(start, problem.span[factor, 0]), max(stop, problem.span[factor, 1])
    for pack in range(start, stop):
        precision = lanes(work.error_precision)[pack, p:]
        multiply(precision, lanes(state.errors.values)[pack, p:], weighted, p)
        faults.watch(work.fault, faults.FACTOR_EVIDENCE, pack, dot(weighted, weighted))
        paths, member = lanes(state.loadings)[pack], lanes(problem.member)
        for period in range(periods):
            for k in range(together):
                row = period * together + k
                loading = member[first + k, pack] * paths[period + 1, problem.slot[first + k]]
                loadings[row] = loading
                sums[row, columns] += loading * weighted[period]
                for lag in range(p + 1):
                    entry = loading * precision[period, lag]
                    for other in range(together):
                        gap = lag * together + k - other
                        if gap >= 0 and lag <= period:
                            sums[row, gap] += entry * loadings[row - gap]


@kernel
def draw_factor_block(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, first: int
) -> None:
    """Draw the whole paths of `shape.together` factors, pre-sample values included."""
    q, together, width = shape.factor_lags, shape.together, shape.factor_width
    length = state.factors.values.shape[1]
    rows, columns = length * together, together * (shape.error_lags + 1)
    band = carve(work.scalars[0], rows, width + 1)
    vector, noise = work.scalars[1, :rows], work.scalars[2, :rows]
    for k in range(together):
        add_to_errors(problem, state, first + k, 1.0)
    sum_over_series(problem, state, work, shape, first)
    sums = carve(lanes(work.band), rows - q * together, columns + 1)
    for step in range(length):
        for k in range(together):
            row, factor = step * together + k, first + k
            for gap in range(width + 1):
                seen = step >= q and gap < columns
                band[row, gap] = total(sums[row - q * together, gap]) if seen else 0.0
            vector[row] = total(sums[row - q * together, columns]) if step >= q else 0.0
            for lag in range(q + 1):
                prior = work.factor_precision[factor // WIDTH, step, lag, factor % WIDTH]
                band[row, lag * together] += prior
    for row in range(rows):
        noise[row] = rng.standard_normal()
    over = relaxation(work)
    draw_overrelaxed(band, vector, noise, width, over)
    for k in range(together):
        path, size = state.factors.values[(first + k) // WIDTH, :, (first + k) % WIDTH], 0.0
        for step in range(length):
            path[step] = vector[step * together + k] - over * path[step]
            size += path[step]
        faults.watch_one(work.fault, faults.FACTORS, first + k, size)
        add_to_errors(problem, state, first + k, -1.0)


@kernel
def draw_factors(problem: Problem, state: State, work: Work, shape: Shape, rng: Generator) -> None:
    """Draw each block of factors given the others."""
    for first in range(0, len(problem.slot), shape.together):
        draw_factor_block(problem, state, work, shape, rng, first)


@kernel
def set_exposure(problem: Problem, state: State, work: Work, pack: int) -> None:
    """Copy each factor into the lanes of the series that load on it."""
    periods = problem.data.shape[1]
    for factor in range(len(problem.slot)):
        path = state.factors.values[factor // WIDTH, -periods:, factor % WIDTH]
        if problem.span[factor, 0] <= pack < problem.span[factor, 1]:
            exposure = lanes(work.exposure)[pack, problem.slot[factor]]
            member = lanes(problem.member)[factor, pack]
            for period in range(periods):
                exposure[period] = where(member, path[period], exposure[period])
