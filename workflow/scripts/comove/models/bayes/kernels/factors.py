"""Block II: the factors, f (section 3.2)."""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.structures import Problem, Shape, State, Work
from comove.models.bayes.kernels.turns import OVERRELAXATION, relaxation
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, total, where
from comove.models.kernels.views import carve, lanes, local

AT_ONCE = 4  # packs, whose sums stay in registers; with more, the processor cannot read ahead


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
def add_period(
    problem: Problem,
    state: State,
    work: Work,
    shape: Shape,
    first: int,
    packs: range,
    period: int,
    sums: Array,
) -> None:
    """Add what these packs say of the factors from `first` on, in one period.

    `sums` has a row for each factor: that of the precision's band, and then the gradient.
    """
    p, together, row = shape.error_lags, shape.together, shape.error_lags + period
    for pack in packs:
        precision, errors = lanes(work.error_precision)[pack], lanes(state.errors.values)[pack]
        paths, member = lanes(state.loadings)[pack], lanes(problem.member)[first:, pack]
        weighted = precision[row, 0] * errors[row]
        for lag in range(1, p + 1):
            weighted += precision[row, lag] * errors[row - lag]
            if row + lag < len(errors):
                weighted += precision[row + lag, lag] * errors[row + lag]
        for k in range(together):
            loading = member[k] * paths[period + 1, problem.slot[first + k]]
            sums[k, together * (p + 1)] += loading * weighted
            for lag in range(p + 1):
                before = max(period + 1 - lag, 0)  # before the sample, the precision is zero
                for other in range(together):
                    gap = lag * together + k - other
                    if gap >= 0:
                        earlier = member[other] * paths[before, problem.slot[first + other]]
                        sums[k, gap] += loading * precision[row, lag] * earlier


@kernel
def sum_over_series(
    problem: Problem, state: State, work: Work, shape: Shape, first: int, band: Array, vector: Array
) -> None:
    """Add the data's part to a block's precision and gradient, whose rows start at period 1."""
    together, columns = shape.together, shape.together * (shape.error_lags + 1)
    start, stop = problem.span[first, 0], problem.span[first, 1]
    for factor in range(first + 1, first + together):
        start, stop = min(start, problem.span[factor, 0]), max(stop, problem.span[factor, 1])
    for pack in range(start, stop, AT_ONCE):
        packs = range(pack, min(pack + AT_ONCE, stop))
        for period in range(problem.data.shape[1]):
            space = local(lanes(work.band), together * (columns + 1) - 1)
            sums = carve(space, together, columns + 1)
            add_period(problem, state, work, shape, first, packs, period, sums)
            for k in range(together):
                vector[period * together + k] += total(sums[k, columns])
                for gap in range(columns):
                    band[period * together + k, gap] += total(sums[k, gap])
    if not math.isfinite(dot(vector, vector)):
        for pack in range(start, stop):
            errors = lanes(state.errors.values)[pack, shape.error_lags :]
            for slot in range(shape.slots):
                both = dot(errors, lanes(state.loadings)[pack, 1:, slot])
                faults.watch(work.fault, faults.FACTOR_EVIDENCE, pack, both)


@kernel
def draw_factor_block(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, first: int
) -> None:
    """Draw the change in the paths of `shape.together` factors, pre-sample values included."""
    q, together, width = shape.factor_lags, shape.together, shape.factor_width
    length = state.factors.values.shape[1]
    rows, early = length * together, q * together
    band = carve(work.scalars[0], rows, width + 1)
    vector, noise, own = work.scalars[1, :rows], work.scalars[2, :rows], work.scalars[3, :length]
    for k in range(together):
        pack, lane = (first + k) // WIDTH, (first + k) % WIDTH
        prior = work.factor_precision[pack, :, :, lane]
        multiply(prior, state.factors.values[pack, :, lane], own, q)
        for step in range(length):
            row = step * together + k
            for gap in range(width + 1):
                band[row, gap] = 0.0
            for lag in range(q + 1):
                band[row, lag * together] = prior[step, lag]
            vector[row] = -own[step]
    sum_over_series(problem, state, work, shape, first, band[early:], vector[early:])
    gain, spread = relaxation(work, OVERRELAXATION)
    for row in range(rows):
        vector[row], noise[row] = gain * vector[row], rng.standard_normal()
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
