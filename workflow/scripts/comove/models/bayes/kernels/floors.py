"""Errors whose innovations have the variance σ² exp(2h) + c², and so never fall below c².

An interpolated or pegged stretch would otherwise let a series' own variance fall to nothing, and a
factor would gain without limit by becoming that series.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels import faults
from comove.models.bayes.kernels.autoregression import initial_terms, square_innovations
from comove.models.bayes.kernels.exponential import exp
from comove.models.bayes.kernels.structures import Problem, Process, Work
from comove.models.bayes.kernels.variates import accepts, fill_normals
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import lanes

STRIDES = (1.0, 4.0)  # the second is for a series whose floor leaves σ² to its prior
TRADES = 3
RUN = 16  # terms in a product, before it could leave the range of a double


@kernel
def expand_floored(
    band: Array,
    gradient: Array,
    path: Array,
    weight: Array,
    squares: Array,
    stiffness: Lanes,
    floor: Lanes,
) -> Lanes:
    """As `volatility.expand`, with `floor` as c² / σ². The curvature is kept above zero."""
    density, product = splat(0.0), splat(1.0)
    for row in range(len(squares)):
        shock, step = squares[row] * weight[row + 1], path[row + 1] - path[row]
        part = 1.0 - floor * weight[row + 1]  # of the variance, that h moves
        density -= 0.5 * (shock + stiffness * step * step)
        product *= weight[row + 1]
        if row % RUN == RUN - 1:
            density, product = density + 0.5 * math.log(product), splat(1.0)
        slope = part * (shock - 1.0) - stiffness * step
        curvature = 2.0 * part * part * shock + stiffness
        if row + 2 < len(path):
            slope += stiffness * (path[row + 2] - path[row + 1])
            curvature += stiffness
        gradient[row], band[row, 0], band[row, 1] = slope, curvature, -stiffness
    if len(path) > len(squares) + 1:
        step = path[-1] - path[-2]
        density -= 0.5 * stiffness * step * step
    return density + 0.5 * math.log(product)


@kernel
def log_density(squares: Array, growth: Array, variance: Lanes, floor: Lanes) -> Lanes:
    """Of innovations with these squares, given σ² and each period's exp(2h)."""
    density, product, relative = splat(0.0), splat(1.0), floor / variance
    for period in range(len(squares)):
        weight = 1.0 / (growth[period] + relative)
        density += squares[period] * weight
        product *= weight
        if period % RUN == RUN - 1:
            density, product = density - variance * math.log(product), splat(1.0)
    return 0.5 * (math.log(product) - density / variance - len(squares) * math.log(variance))


@kernel
def trade_over_ramp(
    problem: Problem,
    errors: Process,
    work: Work,
    rng: Generator,
    pack: int,
    df: float,
    known: Lanes,
) -> None:
    """Divide σ by e^c, and raise h by c along a ramp. After the ramp, no volatility changes.

    h starts at 0, so σ could otherwise move no faster than the first steps of h. That is slowest in
    a long monthly series, and in one that starts late. `work.spare` has the squared innovations and
    `work.vector` exp(2h), which is kept in step. `df` and `known` are all else that bears on σ².
    """
    path, live = lanes(errors.log_volatility)[pack], problem.errors.live
    squares, growth = lanes(work.spare), lanes(work.vector)
    drift, floor = lanes(errors.volatility_drift)[pack], lanes(problem.floor)[pack]
    # About the length that costs the least: in its steps, and in the shocks under it.
    usual = problem.errors.volatility_drift.df / problem.errors.volatility_drift.squares[pack, 0]
    ramp = min(1 + int(math.sqrt(usual) * (0.5 + 1.5 * rng.random())), len(path) - 1)
    fill_normals(rng, work.noise[:1], live[pack : pack + 1])
    shift = 2.0 / math.sqrt(1.0 / (ramp * drift) + 0.5 * ramp + 2.0 * df) * lanes(work.noise)[0]
    variance, rise = lanes(errors.variance)[pack], exp(2.0 * shift / ramp)
    lowered, raised = variance * exp(-2.0 * shift), lanes(work.band)[:ramp]
    gain = splat(1.0)
    for period in range(ramp):
        gain *= rise
        raised[period] = gain * growth[period]
    log_ratio = log_density(squares[:ramp], raised, lowered, floor)
    log_ratio -= log_density(squares[:ramp], growth, variance, floor)
    log_ratio += df * shift - 0.5 * known * (1.0 / lowered - 1.0 / variance)
    log_ratio -= shift * (path[ramp] + 0.5 * shift) / (ramp * drift)
    accept = accepts(rng, work.noise, log_ratio, live[pack])
    lanes(errors.variance)[pack] = where(accept, lowered, variance)
    shift, gain = where(accept, shift, 0.0), where(accept, gain, 1.0)
    for period in range(len(path) - 1):
        path[period + 1] += shift * min((period + 1) / ramp, 1.0)
        if period < ramp:
            growth[period] = where(accept, raised[period], growth[period])
        else:
            growth[period] *= gain


@kernel
def draw_floored_variance(
    problem: Problem, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Trade σ² against h, and then draw it by steps of a random walk in its logarithm."""
    values, prior, live = lanes(errors.values)[pack], problem.error_variance, problem.errors.live
    periods, floor = len(values) - lags, lanes(problem.floor)[pack]
    squares, growth = lanes(work.spare)[:periods], lanes(work.vector)[:periods]
    inflation, weight = lanes(errors.outlier_variance)[pack], lanes(errors.weight)[pack, 1:]
    square_innovations(squares, errors, pack, lags)
    for period in range(periods):
        squares[period] /= inflation[period]
        growth[period] = exp(2.0 * lanes(errors.log_volatility)[pack, period + 1])
    known = (
        lanes(prior.squares)[pack]
        + initial_terms(values, lanes(errors.ar)[pack], work.band, lags)[1]
    )
    df = prior.df + lags
    for _ in range(TRADES if problem.stochastic else 0):
        trade_over_ramp(problem, errors, work, rng, pack, df, known)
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
