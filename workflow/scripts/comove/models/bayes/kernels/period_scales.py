"""Extraordinary periods: w multiplies all that the factors and the errors add to a period.

It scales the observations and not the shocks, so the AR terms never see the spike. Given the
factors and the errors, the data fix w. So a change of w rescales them too, and leaves the fit as it
is. The outliers are integrated out, as they could otherwise stand in for w for good, and
must be drawn next.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.outliers import mixture
from comove.models.bayes.kernels.structures import Law, Problem, Process, Scales, Shape, State, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, total, where
from comove.models.kernels.views import lanes

LEAVE = 0.3  # the chance of proposing 1, from any other state
REACH = 3  # states to either side, for the other proposals


@kernel
def first_above(values: Array, limit: float) -> int:
    """By bisection, in rising values. The last if none is."""
    low, high = 0, len(values) - 1
    while low < high:
        middle = (low + high) // 2
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def state_of(prior: Scales, state: State, period: int) -> int:
    return first_above(prior.sizes, 0.99 * state.period_scale[period])


@kernel
def propose(prior: Scales, rng: Generator, old: int) -> tuple[int, float]:
    """A new state, and the log of the chance of the way back over that of the way there."""
    if old == 0:
        new, left = 0, rng.random()
        while left > 0.0 and new + 1 < len(prior.sizes):
            new += 1
            left -= prior.entries[new]
        return new, math.log(LEAVE / prior.entries[new])
    if rng.random() < LEAVE:
        return 0, math.log(prior.entries[old] / LEAVE)
    step = 1 + int(rng.random() * REACH)
    new = old + step if rng.random() < 0.5 else old - step
    return (new if 0 < new < len(prior.sizes) else old), 0.0


@kernel
def log_ratio_of(
    law: Law,
    process: Process,
    work: Work,
    pack: int,
    period: int,
    shrink: float,
    moved: Lanes,
    lags: int,
) -> float:
    """How the log density changes if a period's values, where `moved`, are multiplied by `shrink`."""
    values, ar = lanes(process.values)[pack], lanes(process.ar)[pack]
    chance, scale = lanes(process.outlier_probability)[pack], 1.0 / lanes(process.variance)[pack]
    change = moved * (shrink - 1.0) * values[lags + period]
    found, ratio = moved * math.log(shrink), splat(1.0)
    for later in range(period, min(period + lags + 1, len(values) - lags)):
        old = values[lags + later]
        for lag in range(lags):
            old -= ar[lag] * values[lags + later - 1 - lag]
        new = old + change if later == period else old - ar[later - period - 1] * change
        weight = scale * lanes(process.weight)[pack, later + 1]
        weight *= lanes(process.outlier_variance)[pack, later]
        if law.outliers.sizes:
            ratio *= mixture(law.outliers, weight * new * new, chance, lanes(work.band))[0]
            ratio /= mixture(law.outliers, weight * old * old, chance, lanes(work.band))[0]
        else:
            found -= 0.5 * weight * (new * new - old * old)
    return total(found + math.log(ratio))


@kernel
def draw_period_scales(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator
) -> None:
    """Try to change w in some periods, mostly those where the data are far out."""
    prior, p, q = problem.extras.scales, shape.error_lags, shape.factor_lags
    for _ in range(prior.tries):
        period = first_above(prior.periods, rng.random())
        old = state_of(prior, state, period)
        new, log_ratio = propose(prior, rng, old)
        if new == old:
            continue
        before = state_of(prior, state, period - 1) if period else 0
        log_ratio += prior.log_moves[before, new] - prior.log_moves[before, old]
        if period + 1 < len(state.period_scale):
            after = state_of(prior, state, period + 1)
            log_ratio += prior.log_moves[new, after] - prior.log_moves[old, after]
        shrink = prior.sizes[old] / prior.sizes[new]
        for pack in range(len(state.errors.values)):
            missing = lanes(problem.cells)[pack, p + period]
            seen = where(missing, 0.0, lanes(problem.errors.live)[pack])
            log_ratio += log_ratio_of(
                problem.errors, state.errors, work, pack, period, shrink, seen, p
            )
        for pack in range(len(state.factors.values)):
            live = lanes(problem.factors.live)[pack]
            log_ratio += log_ratio_of(
                problem.factors, state.factors, work, pack, period, shrink, live, q
            )
        if log_ratio > -rng.standard_exponential():
            state.period_scale[period] = prior.sizes[new]
            errors, factors = lanes(state.errors.values), lanes(state.factors.values)
            for pack in range(len(errors)):
                errors[pack, p + period] *= where(
                    lanes(problem.cells)[pack, p + period], 1.0, shrink
                )
            for pack in range(len(factors)):
                factors[pack, q + period] *= shrink
