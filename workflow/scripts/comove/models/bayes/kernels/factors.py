"""Block II: the factors, f (section 3.2)."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import OVERRELAXATION, relaxation
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, splat, total, where
from comove.models.kernels.views import carve, lanes


@kernel
def move_factor(problem: Problem, state: State, factor: int, steps: Array) -> None:
    """Add these steps to a factor's path, and take what they add to the fit from the errors."""
    periods, slot = problem.data.shape[1], problem.slot[factor]
    path, seen = state.factors.values[factor // WIDTH, :, factor % WIDTH], steps[-periods:]
    for row in range(len(path)):
        path[row] += steps[row]
    for pack in range(problem.span[factor, 0], problem.span[factor, 1]):
        errors, loadings = lanes(state.errors.values)[pack, -periods:], lanes(state.loadings)[pack]
        member = lanes(problem.member)[factor, pack]
        for period in range(periods):
            errors[period] -= member * loadings[period + 1, slot] * seen[period]


@kernel
def sum_over_series(problem: Problem, state: State, work: Work, shape: Shape, first: int) -> None:
    """What the data say of the block of factors from `first` on, not yet summed over the lanes.

    Row period * together + k of `work.band` gets that row of the precision's band, and then the
    gradient.
    """
    p, together, periods = shape.error_lags, shape.together, problem.data.shape[1]
    columns = together * (p + 1)
    sums = carve(lanes(work.band), periods * together, columns + 1)
    loadings = carve(lanes(work.spare), p + periods, together)  # zeros before the sample
    weighted = lanes(work.vector)[:periods]
    for row in range(len(sums)):
        for column in range(columns + 1):
            sums[row, column] = splat(0.0)
    for row in range(p * together):
        lanes(work.spare)[row] = splat(0.0)
    start, stop = problem.span[first, 0], problem.span[first, 1]
    for factor in range(first + 1, first + together):
        start, stop = min(start, problem.span[factor, 0]), max(stop, problem.span[factor, 1])
    for pack in range(start, stop):
        precision = lanes(work.error_precision)[pack, p:]
        multiply(precision, lanes(state.errors.values)[pack, p:], weighted, p)
        paths = lanes(state.loadings)[pack]
        for k in range(together):
            member, slot = lanes(problem.member)[first + k, pack], problem.slot[first + k]
            for period in range(periods):
                loadings[p + period, k] = member * paths[period + 1, slot]
        assert precision.shape[1] == p + 1
        for period in range(periods):
            for k in range(together):
                row, loading = period * together + k, loadings[p + period, k]
                sums[row, columns] += loading * weighted[period]
                for lag in range(p + 1):
                    entry = loading * precision[period, lag]
                    for other in range(together):
                        gap = lag * together + k - other
                        if gap >= 0:
                            sums[row, gap] += entry * loadings[p + period - lag, other]
        faults.watch(
            work.fault,
            faults.FACTOR_EVIDENCE,
            pack,
            dot(weighted, lanes(work.spare)[p * together :]),
        )


@kernel
def draw_factor_block(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, first: int
) -> None:
    """Draw the change in the paths of `shape.together` factors, pre-sample values included."""
    q, together, width = shape.factor_lags, shape.together, shape.factor_width
    length = state.factors.values.shape[1]
    rows, columns = length * together, together * (shape.error_lags + 1)
    band = carve(work.scalars[0], rows, width + 1)
    vector, noise = work.scalars[1, :rows], work.scalars[2, :rows]
    sum_over_series(problem, state, work, shape, first)
    sums, own = carve(lanes(work.band), rows - q * together, columns + 1), work.scalars[3, :length]
    gain, spread = relaxation(work, OVERRELAXATION)
    for k in range(together):
        pack, lane = (first + k) // WIDTH, (first + k) % WIDTH
        prior = work.factor_precision[pack, :, :, lane]
        multiply(prior, state.factors.values[pack, :, lane], own, q)
        for step in range(length):
            row = step * together + k
            for gap in range(width + 1):
                seen = step >= q and gap < columns
                band[row, gap] = total(sums[row - q * together, gap]) if seen else 0.0
            for lag in range(q + 1):
                band[row, lag * together] += prior[step, lag]
            slope = total(sums[row - q * together, columns]) if step >= q else 0.0
            vector[row] = gain * (slope - own[step])
    for row in range(rows):
        noise[row] = rng.standard_normal()
    draw_gaussian(band, vector, noise, width)
    for k in range(together):
        for step in range(length):
            own[step] = spread * vector[step * together + k]
        faults.watch_one(work.fault, faults.FACTORS, first + k, own[0])
        move_factor(problem, state, first + k, own)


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
