"""Errors whose innovations have the variance σ² exp(2h) + c², and so never fall below c².

An interpolated or pegged stretch would otherwise let a series' own variance fall to nothing, and a
factor would gain without limit by becoming that series.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import before_the_sample, square_innovations
from comove.models.bayes.kernels.elementary import exp, log
from comove.models.bayes.kernels.structures import Problem, Process, Work
from comove.models.bayes.kernels.variates import accepts, fill_normals
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import lanes

STRIDES = (1.0, 4.0)  # the second is for a series whose floor leaves σ² to its prior
RUN = 16  # terms in a product, before it could leave the range of a double


@kernel
def log_density(squares: Array, growth: Array, variance: Lanes, floor: Lanes) -> Lanes:
    """Of innovations with these squares, given σ² and each period's exp(2h)."""
    density, product, relative = splat(0.0), splat(1.0), floor / variance
    for period in range(len(squares)):
        weight = 1.0 / (growth[period] + relative)
        density += squares[period] * weight
        product *= weight
        if period % RUN == RUN - 1:
            density, product = density - variance * log(product), splat(1.0)
    return 0.5 * (log(product) - density / variance - len(squares) * log(variance))


@kernel
def draw_floored_variance(
    problem: Problem, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw σ² by steps of a random walk in its logarithm."""
    values, prior, live = lanes(errors.values)[pack], problem.error_variance, problem.errors.live
    periods, floor = len(values) - lags, lanes(problem.floor)[pack]
    squares, growth = lanes(work.spare)[:periods], lanes(work.vector)[:periods]
    inflation, weight = lanes(errors.outlier_variance)[pack], lanes(errors.weight)[pack, 1:]
    square_innovations(squares, errors, pack, lags)
    for period in range(periods):
        squares[period] /= inflation[period]
        growth[period] = exp(2.0 * lanes(errors.log_volatility)[pack, period + 1])
    df, known = before_the_sample(prior, errors, work, pack, lags)
    variance = lanes(errors.variance)[pack]
    density = log_density(squares, growth, variance, floor) - 0.5 * known / variance
    for stride in STRIDES:
        fill_normals(rng, work.noise[:1], live[pack : pack + 1])
        step = 3.4 * stride / math.sqrt(df + periods) * lanes(work.noise)[0]
        tried = variance * exp(step)
        found = log_density(squares, growth, tried, floor) - 0.5 * known / tried
        accept = accepts(rng, work.noise, found - density - 0.5 * df * step, live[pack])
        variance, density = where(accept, tried, variance), where(accept, found, density)
    lanes(errors.variance)[pack] = variance
    for period in range(periods):
        weight[period] = 1.0 / ((growth[period] + floor / variance) * inflation[period])
    faults.watch(work.fault, faults.ERROR_VARIANCE, pack, density)
