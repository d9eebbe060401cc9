"""Block II: the factors, f (section 3.2), drawn as whole paths from a banded precision matrix."""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.control import OVERRELAXATION, Block, relaxation, watch, watch_one
from comove.models.bayes.kernels.structures import Orders, PackedModel, State, Work, packs_of
from comove.models.kernels.banded import dot, draw_gaussian, multiply
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import total
from comove.models.kernels.views import carve, item, local

MOST_TOGETHER = 3  # a joint draw costs the cube of their number, so more are drawn one by one
AT_ONCE = 4  # packs, whose sums stay in registers; with more, the processor cannot read ahead


@kernel
def draw_factors(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, first: int
) -> None:
    """Draw the change in the paths of `model.together` factors, pre-sample values included."""
    if model.together == 1:  # each size is spelled out, so that its loops are unrolled
        draw_block(model, state, work, orders, rng, first, 1)
    elif model.together == 2:
        draw_block(model, state, work, orders, rng, first, 2)
    else:
        draw_block(model, state, work, orders, rng, first, MOST_TOGETHER)


@kernel
def draw_block(
    model: PackedModel,
    state: State,
    work: Work,
    orders: Orders,
    rng: Generator,
    first: int,
    together: int,
) -> None:
    p, q = orders.error_lags, orders.factor_lags
    width = max(together * (p + 1) - 1, together * q)
    length = state.factors.values.shape[1]
    rows, early = length * together, q * together
    band = carve(work.scalars[0], rows, width + 1)
    vector, noise, own = work.scalars[1, :rows], work.scalars[2, :rows], work.scalars[3, :length]
    for k in range(together):
        prior = item(work.factor_precision, first + k)
        multiply(prior, item(state.factors.values, first + k), own, q)
        for step in range(length):
            row = step * together + k
            for gap in range(width + 1):
                band[row, gap] = 0.0
            for lag in range(q + 1):
                band[row, lag * together] = prior[step, lag]
            vector[row] = -own[step]
    sum_over_series(model, state, work, first, band[early:], vector[early:], p, together)
    if not math.isfinite(dot(vector, vector)):
        find_series_at_fault(model, state, work, p)
    gain, spread = relaxation(work, OVERRELAXATION)
    for row in range(rows):
        vector[row], noise[row] = gain * vector[row], rng.standard_normal()
    draw_gaussian(band, vector, noise, width)
    for k in range(together):
        for step in range(length):
            own[step] = spread * vector[step * together + k]
        watch_one(work, Block.FACTORS, first + k, own[0])
        move_factor(model, state, first + k, own)


@kernel
def sum_over_series(
    model: PackedModel,
    state: State,
    work: Work,
    first: int,
    band: Array,
    vector: Array,
    p: int,
    together: int,
) -> None:
    """Add the data's part to a block's precision and gradient, whose rows start at period 1."""
    columns, start, stop = together * (p + 1), model.span[first, 0], model.span[first, 1]
    for factor in range(first + 1, first + together):
        start, stop = min(start, model.span[factor, 0]), max(stop, model.span[factor, 1])
    for pack in range(start, stop, AT_ONCE):
        packs = range(pack, min(pack + AT_ONCE, stop))
        for period in range(model.data.shape[1]):
            sums = carve(local(work.band, together * (columns + 1) - 1), together, columns + 1)
            add_period(model, state, work, first, packs, period, sums, p, together)
            for k in range(together):
                vector[period * together + k] += total(sums[k, columns])
                for gap in range(columns):
                    band[period * together + k, gap] += total(sums[k, gap])


@kernel
def find_series_at_fault(model: PackedModel, state: State, work: Work, p: int) -> None:
    for pack in range(len(model.data)):
        for slot in range(model.slots[pack]):
            both = dot(state.errors.values[pack, p:], state.loadings[pack, 1:, slot])
            watch(work, Block.FACTOR_EVIDENCE, pack, both)


@kernel
def add_period(
    model: PackedModel,
    state: State,
    work: Work,
    first: int,
    packs: range,
    period: int,
    sums: Array,
    p: int,
    together: int,
) -> None:
    """Add what these packs say of the factors from `first` on, in one period.

    `sums` has a row for each factor: that of the precision's band, and then the gradient.
    """
    row = p + period
    for pack in packs:
        precision, errors = work.error_precision[pack], state.errors.values[pack]
        paths, member = state.loadings[pack], model.member[first:, pack]
        weighted = precision[row, 0] * errors[row]
        for lag in range(1, p + 1):
            weighted += precision[row, lag] * errors[row - lag]
            if row + lag < len(errors):
                weighted += precision[row + lag, lag] * errors[row + lag]
        for k in range(together):
            loading = member[k] * paths[period + 1, model.slot[first + k, pack]]
            sums[k, together * (p + 1)] += loading * weighted
            for lag in range(p + 1):
                before = max(period + 1 - lag, 0)  # before the sample, the precision is zero
                for other in range(together):
                    gap = lag * together + k - other
                    if gap >= 0:
                        earlier = member[other] * paths[before, model.slot[first + other, pack]]
                        sums[k, gap] += loading * precision[row, lag] * earlier


@kernel
def move_factor(model: PackedModel, state: State, factor: int, steps: Array) -> None:
    """Add these steps to a factor's path, and take what they add to the fit from the errors."""
    periods = model.data.shape[1]
    path, seen = item(state.factors.values, factor), steps[-periods:]
    for row in range(len(path)):
        path[row] += steps[row]
    for pack in packs_of(model, factor):
        errors, loadings = state.errors.values[pack, -periods:], state.loadings[pack]
        member, slot = model.member[factor, pack], model.slot[factor, pack]
        for period in range(periods):
            errors[period] -= member * loadings[period + 1, slot] * seen[period]
