"""Block IV: the log volatilities, h, and the variance of their steps, σ_ζ² (section 3.4).

The paper approximates the likelihood by a normal mixture. Here a Metropolis-Hastings step uses the
exact one, with one Newton step as its proposal.
"""

from typing import Any

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import square_innovations
from comove.models.bayes.kernels.elementary import exp, log
from comove.models.bayes.kernels.floors import RUN
from comove.models.bayes.kernels.structures import Law, Process, Work
from comove.models.bayes.kernels.turns import MILD, due, relaxation, settling
from comove.models.bayes.kernels.variates import accepts, draw_variance, fill_normals
from comove.models.kernels.banded import TRIDIAGONAL, substitute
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
    vector: Array,
    path: Array,
    weight: Array,
    squares: Array,
    steps: tuple[Lanes, Lanes],
    df: float,
    floors: Any,
    floor: Lanes,
) -> tuple[Lanes, Lanes]:
    """A stretch's log density, and half the log determinant of σ_ζ² A, A its negative Hessian.

    `band` and `vector` get A and the gradient, as `eliminate` would leave them. Here the pivots
    come from the leading minors of σ_ζ² A, so that no row waits for a division.

    Row 0 is the period before the stretch. It stands for σ, with so many degrees of freedom; with
    none, it stays as it is. `path` ends one period after the stretch, if there is one. `steps` has
    the mean and the variance of its steps.
    """
    tendency, drift = steps
    stiffness, shock = 1.0 / drift, squares[0] * exp(-2.0 * path[0])
    density, product, step = -df * path[0] - 0.5 * shock, splat(1.0), path[1] - path[0] - tendency
    earlier, minor, ratio, value = splat(0.0), splat(1.0), splat(0.0), splat(0.0)
    if df:
        earlier, minor = minor, 1.0 + 2.0 * shock * drift
        ratio, value = earlier / minor, shock - df + stiffness * step
    band[0, 0], vector[0] = ratio * drift, value
    for row in range(1, len(squares)):
        shock = squares[row] * weight[row]
        density -= 0.5 * (shock + stiffness * step * step)
        if floors is None:
            density -= path[row]
            slope, curvature = shock - 1.0, 2.0 * shock
        else:
            part = 1.0 - floor * weight[row]  # of the variance, that h moves
            slope, curvature = part * (shock - 1.0), 2.0 * part * part * shock  # kept above zero
            product *= weight[row]
            if row % RUN == 0:
                density, product = density + 0.5 * log(product), splat(1.0)
        behind, step, neighbours = step, splat(0.0), 1.0
        if row + 1 < len(path):
            step, neighbours = path[row + 1] - path[row] - tendency, 2.0
        value = slope + stiffness * (step - behind) + ratio * value
        earlier, minor = minor, (neighbours + curvature * drift) * minor - earlier
        band[row, 1], ratio = -ratio, earlier / minor
        band[row, 0], vector[row] = ratio * drift, value
    return density + 0.5 * (log(product) - stiffness * step * step), 0.5 * log(minor)


@kernel
def draw_stretch(
    law: Law,
    process: Process,
    work: Work,
    rng: Generator,
    pack: int,
    squares: Array,
    start: int,
    df: float,
    floors: Any,
) -> Lanes:
    """Update h for the rows of `squares`, from `start` on. Returns the old log density."""
    rows = len(squares)
    path = lanes(process.log_volatility)[pack, start : start + rows + 1]
    weight = lanes(process.weight)[pack, start : start + rows]
    steps = lanes(law.tendency)[pack], lanes(process.volatility_drift)[pack]
    floor = relative_floor(floors, process, pack)
    band, space = carve(lanes(work.band), rows, 2), carve(lanes(work.vector), 4, len(path))
    move, back, new_path, new_weight = space[0, :rows], space[1, :rows], space[2], space[3]
    # Overrelaxing speeds the path but slows its squared steps, which set σ_ζ² under a weak prior.
    firm = law.volatility_drift.df >= process.weight.shape[1] - 1
    gain, spread = relaxation(work, MILD if firm else 0.0)

    density, height = expand(band, move, path, weight, squares, steps, df, floors, floor)
    noise, fixed = lanes(work.noise)[:rows], 0 if df else 1
    fill_normals(rng, work.noise[:rows], law.live[pack : pack + 1])
    for row in range(rows):
        move[row] *= gain
    substitute(band, move, noise, TRIDIAGONAL)
    new_path[len(path) - 1] = path[len(path) - 1]
    for row in range(rows):
        new_path[row] = path[row] + spread * move[row]
        new_weight[row] = weight_at(new_path[row], floors, floor)

    # The way back is the opposite move, with A and the gradient taken at the proposal.
    found = expand(band, back, new_path, new_weight, squares, steps, df, floors, floor)
    log_ratio = found[0] - density + found[1] - height
    for row in range(fixed, rows):
        gap = move[row] + gain * back[row] * band[row, 0]
        if row + 1 < rows:
            gap += band[row + 1, 1] * move[row + 1]
        log_ratio += 0.5 * (noise[row] * noise[row] - gap * gap / band[row, 0])
    accept = accepts(rng, work.noise, log_ratio, law.live[pack])
    path[0] = where(accept, new_path[0], path[0])
    for row in range(1, rows):
        path[row] = where(accept, new_path[row], path[row])
        weight[row] = where(accept, new_weight[row], weight[row])
    lanes(process.accepted)[pack, 1] += accept * ((rows - 1) / (process.weight.shape[1] - 1))
    return density


@kernel
def draw_volatility(
    law: Law,
    process: Process,
    work: Work,
    rng: Generator,
    pack: int,
    lags: int,
    given: tuple[float, Lanes],
    floors: Any,
) -> Lanes:
    """Draw h stretch by stretch, then σ_ζ². `floors` has c², or None.

    `given` has the degrees of freedom and the sum of squares that bear on σ² before period 1. If
    there are any, σ is drawn too, as the start of the path log σ + h. Apart, each pins the other.
    Returns a value that is finite if all went well.
    """
    periods, scale = process.weight.shape[1] - 1, 1.0 / lanes(process.variance)[pack]
    squares = lanes(work.spare)[: periods + 1]
    square_innovations(squares[1:], process, pack, lags)
    df, squares[0] = given
    for row in range(periods + 1):
        squares[row] *= scale
    weight, inflation = lanes(process.weight)[pack, 1:], lanes(process.outlier_variance)[pack]
    for period in range(periods if law.outliers.sizes else 0):  # the stretches see h alone
        squares[period + 1] /= inflation[period]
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
        # Far from the mode, a step that moves σ too is refused so often that h falls behind.
        stretch, own = squares[start : cut + length + 1], 0.0 if start or settling(work) else df
        density += draw_stretch(law, process, work, rng, pack, stretch, start, own, floors)

    path, prior = lanes(process.log_volatility)[pack], law.volatility_drift
    origin, steps = path[0], lanes(prior.squares)[pack]
    growth, path[0] = exp(2.0 * origin), splat(0.0)
    lanes(process.variance)[pack] *= growth
    for period in range(periods):
        path[period + 1] -= origin
        weight[period] *= growth / inflation[period] if law.outliers.sizes else growth
        step = path[period + 1] - path[period] - lanes(law.tendency)[pack]
        steps += step * step
    draw_variance(rng, process.volatility_drift[pack], prior.df + periods, steps, law.live[pack])
    return density + steps
