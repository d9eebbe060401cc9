"""Extraordinary periods: w multiplies all that the factors and the errors add to a period.

It scales the observations and not the shocks, so the AR terms never see the spike. Given the
factors and the errors, the data fix w. So a change of w rescales them too, and leaves the fit as it
is. The outliers are integrated out, as they could otherwise stand in for w for good, and
must be drawn next.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.elementary import log
from comove.models.bayes.kernels.outliers import mixture
from comove.models.bayes.kernels.structures import Law, Problem, Process, Shape, State, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, total, where
from comove.models.kernels.views import lanes

TRIES = 3  # for each period of a spell, in a sweep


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
    """How the log density changes if a period's values, where `moved`, are times `shrink`."""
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
    return total(found + log(ratio))


@kernel
def draw_period_scale(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, period: int
) -> None:
    """One step of a random walk in log w, which is reflected at 0."""
    prior, p, q = problem.extras.scales, shape.error_lags, shape.factor_lags
    errors, factors = lanes(state.errors.values), lanes(state.factors.values)
    old = math.log(state.period_scale[period])
    new = abs(old + prior.stride * math.exp(2.0 * rng.random() - 1.0) * rng.standard_normal())
    shrink, log_ratio = math.exp(old - new), 0.5 * (old * old - new * new) / prior.log_variance
    for pack in range(len(errors)):
        missing = lanes(problem.cells)[pack, p + period]
        seen = where(missing, 0.0, lanes(problem.errors.live)[pack])
        log_ratio += log_ratio_of(problem.errors, state.errors, work, pack, period, shrink, seen, p)
    for pack in range(len(factors)):
        live = lanes(problem.factors.live)[pack]
        log_ratio += log_ratio_of(
            problem.factors, state.factors, work, pack, period, shrink, live, q
        )
    if log_ratio > -rng.standard_exponential():
        state.period_scale[period] = math.exp(new)
        for pack in range(len(errors)):
            errors[pack, p + period] *= where(lanes(problem.cells)[pack, p + period], 1.0, shrink)
        for pack in range(len(factors)):
            factors[pack, q + period] *= shrink
