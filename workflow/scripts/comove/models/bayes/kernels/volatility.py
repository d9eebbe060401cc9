"""Block IV: the log volatilities, h, and the variance of their steps, σ_ζ² (section 3.4).

The paper approximates the likelihood by a normal mixture. Here a Metropolis-Hastings step uses the
exact one, with one Newton step as its proposal.
"""

import math
from typing import Any

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import initial_terms, square_innovations
from comove.models.bayes.kernels.exponential import exp
from comove.models.bayes.kernels.floors import expand_floored
from comove.models.bayes.kernels.structures import InverseGamma, Law, Process, Work
from comove.models.bayes.kernels.turns import due
from comove.models.bayes.kernels.variates import accepts, draw_variance, fill_normals
from comove.models.kernels.banded import TRIDIAGONAL, dot, draw_gaussian, eliminate
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, splat, where
from comove.models.kernels.views import carve, lanes

# The proposal's error grows with the stretch's length times σ_ζ², so that product is capped.
STRETCH_VARIANCE = 0.5
# Far from the mode a Newton step on a long stretch is always refused. Shorter ones get back.
SHORT_STRETCH_CHANCE = 0.125  # in every fourth sweep


@kernel
def weight_at(log_volatility: Lanes, floors: Any, floor: Lanes) -> Lanes:
    if floors is None:
        return exp(-2.0 * log_volatility)
    return 1.0 / (exp(2.0 * log_volatility) + floor)


@kernel
def relative_floor(floors: Any, process: Process, pack: int) -> Lanes:
    if floors is None:
        return splat(0.0)
    return lanes(floors)[pack] / lanes(process.variance)[pack]


@kernel
def expand(
    band: Array,
    gradient: Array,
    path: Array,
    weight: Array,
    squares: Array,
    stiffness: Lanes,
    floors: Any,
    floor: Lanes,
) -> Lanes:
    """The log density of a stretch, with its gradient and negative Hessian.

    `path` and `weight` begin one period before the stretch, and end one after if there is one.
    """
    if floors is not None:
        return expand_floored(band, gradient, path, weight, squares, stiffness, floor)
    density = splat(0.0)
    for row in range(len(squares)):
        shock, step = squares[row] * weight[row + 1], path[row + 1] - path[row]
        density -= path[row + 1] + 0.5 * (shock + stiffness * step * step)
        slope, curvature = shock - 1.0 - stiffness * step, 2.0 * shock + stiffness
        if row + 2 < len(path):
            slope += stiffness * (path[row + 2] - path[row + 1])
            curvature += stiffness
        gradient[row], band[row, 0], band[row, 1] = slope, curvature, -stiffness
    if len(path) > len(squares) + 1:
        step = path[-1] - path[-2]
        density -= 0.5 * stiffness * step * step
    return density


@kernel
def inverse_determinant(band: Array, stiffness: Lanes) -> Lanes:
    """1 / |A / stiffness| of a factorised band. The division keeps the product within range."""
    product = splat(1.0)
    for row in range(len(band)):
        product *= band[row, 0] * stiffness
    return product


@kernel
def draw_stretch(
    law: Law,
    process: Process,
    work: Work,
    rng: Generator,
    pack: int,
    squares: Array,
    start: int,
    floors: Any,
) -> Lanes:
    """Update h for the periods of `squares`, from `start` on. Returns the old log density."""
    rows = len(squares)
    path = lanes(process.log_volatility)[pack, start : start + rows + 2]
    weight = lanes(process.weight)[pack, start : start + rows + 2]
    stiffness = 1.0 / lanes(process.volatility_drift)[pack]
    floor = relative_floor(floors, process, pack)
    band, space = carve(lanes(work.band), rows, 2), carve(lanes(work.vector), 4, len(path))
    move, gradient, new_path, new_weight = space[0, :rows], space[1, :rows], space[2], space[3]

    density = expand(band, move, path, weight, squares, stiffness, floors, floor)
    noise = lanes(work.noise)[:rows]
    fill_normals(rng, work.noise[:rows], law.live[pack : pack + 1])
    draw_gaussian(band, move, noise, TRIDIAGONAL)
    spread = inverse_determinant(band, stiffness)
    new_path[0], new_path[-1] = path[0], path[-1]
    for row in range(rows):
        new_path[row + 1] = path[row + 1] + move[row]
        new_weight[row + 1] = weight_at(new_path[row + 1], floors, floor)

    # The way back is -move, under N(A⁻¹g, A⁻¹) with A and g taken at the proposal.
    new_density = expand(band, gradient, new_path, new_weight, squares, stiffness, floors, floor)
    distance, before = splat(0.0), splat(0.0)
    for row in range(rows):
        distance += move[row] * (
            band[row, 0] * move[row] + 2.0 * (gradient[row] - stiffness * before)
        )
        before = move[row]
    eliminate(band, gradient, TRIDIAGONAL)
    for row in range(rows):
        distance += gradient[row] * gradient[row] * band[row, 0]
    spread /= inverse_determinant(band, stiffness)

    log_ratio = new_density - density + 0.5 * (math.log(spread) - distance + dot(noise, noise))
    accept = accepts(rng, work.noise, log_ratio, law.live[pack])
    for row in range(1, rows + 1):
        path[row] = where(accept, new_path[row], path[row])
        weight[row] = where(accept, new_weight[row], weight[row])
    lanes(process.accepted)[pack, 1] += accept * (rows / (process.weight.shape[1] - 1))
    return density


@kernel
def draw_volatility(
    law: Law, process: Process, work: Work, rng: Generator, pack: int, lags: int, floors: Any
) -> Lanes:
    """Draw h stretch by stretch, then σ_ζ². `floors` has c², or None.

    Returns a value that is finite if all went well.
    """
    periods, scale = process.weight.shape[1] - 1, 1.0 / lanes(process.variance)[pack]
    squares = lanes(work.spare)[:periods]
    square_innovations(squares, process, pack, lags)
    for period in range(periods):
        squares[period] *= scale
    weight, inflation = lanes(process.weight)[pack, 1:], lanes(process.outlier_variance)[pack]
    for period in range(periods if law.outliers.sizes else 0):  # the stretches see h alone
        squares[period] /= inflation[period]
        weight[period] *= inflation[period]
    loosest = 0.0
    for index in range(WIDTH):
        loosest = max(loosest, law.live[pack, index] * process.volatility_drift[pack, index])
    longest = min(STRETCH_VARIANCE / loosest, periods)
    if due(work, 4, 2) and rng.random() < SHORT_STRETCH_CHANCE:
        longest **= rng.random()
    length = max(int(longest), 1)
    # The first cut falls at random, so that no period is always beside one.
    offset = 0 if length == periods else int(length * rng.random())
    density = splat(0.0)
    for cut in range(-offset, periods, length):
        start = max(cut, 0)
        stretch = squares[start : cut + length]
        density += draw_stretch(law, process, work, rng, pack, stretch, start, floors)
    for period in range(periods if law.outliers.sizes else 0):
        weight[period] /= inflation[period]

    path, prior = lanes(process.log_volatility)[pack], law.volatility_drift
    steps = lanes(prior.squares)[pack]
    for period in range(periods):
        step = path[period + 1] - path[period]
        steps += step * step
    draw_variance(rng, process.volatility_drift[pack], prior.df + periods, steps, law.live[pack])
    return density + steps


@kernel
def trade_level(
    prior: InverseGamma, law: Law, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Add c to every h and divide σ by e^c, which leaves each period's volatility as it is.

    Under a loose prior on σ_ζ the two would otherwise pin each other. The proposal draws the first
    step of h from its prior, so only σ's prior and the pre-sample values remain in the ratio.
    """
    path, weight = lanes(errors.log_volatility)[pack], lanes(errors.weight)[pack]
    variance, values = lanes(errors.variance), lanes(errors.values)[pack]
    fill_normals(rng, work.noise[:1], law.live[pack : pack + 1])
    shift = math.sqrt(lanes(errors.volatility_drift)[pack]) * lanes(work.noise)[0] - path[1]
    shrink = exp(-2.0 * shift)
    squares = initial_terms(values, lanes(errors.ar)[pack], work.band, lags)[1]
    squares += lanes(prior.squares)[pack]
    log_ratio = (prior.df + lags) * shift - 0.5 * squares / variance[pack] * (1.0 / shrink - 1.0)
    accept = accepts(rng, work.noise, log_ratio, law.live[pack])
    shift, shrink = where(accept, shift, 0.0), where(accept, shrink, 1.0)
    variance[pack] *= shrink
    for row in range(1, len(path)):
        path[row] += shift
        weight[row] *= shrink
