"""Block IV: the log volatilities, h, and the variance and mean of their steps (section 3.4).

The paper approximates the likelihood by a normal mixture. Here a Metropolis-Hastings step uses the
exact one, with one Newton step as its proposal.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import Known, innovation, square_innovations
from comove.models.bayes.kernels.control import MILD, due, is_early, relaxation
from comove.models.bayes.kernels.outliers import density_ratio
from comove.models.bayes.kernels.structures import (
    TERMS,
    PackedModel,
    Process,
    ProcessPrior,
    State,
    Work,
)
from comove.models.kernels.banded import TRIDIAGONAL, substitute
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, exp, lane, log, splat, total, where
from comove.models.kernels.variates import (
    accepts,
    draw_normal,
    draw_variance,
    fill_normals,
    normals,
)
from comove.models.kernels.views import carve, flat, item

# The proposal's error grows with the stretch's length times σ_ζ², so that product is capped.
STRETCH_VARIANCE = 0.5
# Far from the mode a Newton step on a long stretch is always refused. Shorter ones get back.
SHORT_STRETCH_CHANCE = 0.125  # in every fourth sweep
SHORTEST_SHIFT = 6.0  # periods to either side of its peak


@kernel
def draw_volatility(
    prior: ProcessPrior,
    process: Process,
    work: Work,
    rng: Generator,
    pack: int,
    lags: int,
    known: Known,
) -> Lanes:
    """Draw h stretch by stretch, then σ_ζ². Returns a value that is finite if all went well.

    If anything is `known` of σ, it is drawn too, as the start of the path log σ + h. Apart, each
    pins the other.
    """
    weight, inflation = process.weight[pack, 1:], process.outlier_variance[pack]
    periods, drift, live = len(weight), process.volatility_drift, prior.live[pack]
    squares, scale = work.spare[: periods + 1], 1.0 / process.variance[pack]
    square_innovations(squares[1:], process, pack, lags)
    df, squares[0] = known
    for row in range(periods + 1):
        squares[row] *= scale
    if prior.outliers.sizes:  # the stretches see h alone
        for period in range(periods):
            squares[period + 1] /= inflation[period]
            weight[period] *= inflation[period]
    loosest = 0.0
    for index in range(WIDTH):
        loosest = max(loosest, lane(live * drift[pack], index))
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
        stretch, own = squares[start : cut + length + 1], 0.0 if start or is_early(work) else df
        density += draw_stretch(prior, process, work, rng, pack, stretch, start, own)

    path = process.log_volatility[pack]
    origin, steps = path[0], prior.volatility_drift.squares[pack]
    growth, path[0] = exp(2.0 * origin), splat(0.0)
    process.variance[pack] *= growth
    for period in range(periods):
        path[period + 1] -= origin
        weight[period] *= growth / inflation[period] if prior.outliers.sizes else growth
        step = path[period + 1] - path[period] - prior.tendency[pack]
        steps += step * step
    drift[pack] = draw_variance(rng, drift[pack], prior.volatility_drift.df + periods, steps, live)
    return density + steps


@kernel
def draw_stretch(
    prior: ProcessPrior,
    process: Process,
    work: Work,
    rng: Generator,
    pack: int,
    squares: Array,
    start: int,
    df: float,
) -> Lanes:
    """Update h for the rows of `squares`, from `start` on. Returns the old log density."""
    rows, periods = len(squares), process.weight.shape[1] - 1
    path = process.log_volatility[pack, start : start + rows + 1]
    weight = process.weight[pack, start : start + rows]
    floor = prior.floor[pack] / process.variance[pack]
    given = prior.tendency[pack], process.volatility_drift[pack], floor
    band, space = carve(work.band, rows, 2), carve(work.vector, 4, len(path))
    move, back, new_path, new_weight = space[0, :rows], space[1, :rows], space[2], space[3]
    # Overrelaxing speeds the path but slows its squared steps, which set σ_ζ² under a weak prior.
    gain, spread = relaxation(work, MILD if prior.volatility_drift.df >= periods else 0.0)

    density, height = taylor_expand(band, move, path, weight, squares, given, df)
    noise = work.noise[:rows]
    fill_normals(rng, noise, prior.live[pack : pack + 1])
    for row in range(rows):
        move[row] *= gain
    substitute(band, move, noise, TRIDIAGONAL)
    new_path[len(path) - 1] = path[len(path) - 1]
    for row in range(rows):
        new_path[row] = path[row] + spread * move[row]
        new_weight[row] = 1.0 / (exp(2.0 * new_path[row]) + floor)

    # The way back is the opposite move, with A and the gradient taken at the proposal.
    new_density, new_height = taylor_expand(band, back, new_path, new_weight, squares, given, df)
    log_ratio = new_density - density + new_height - height
    for row in range(0 if df else 1, rows):
        gap = move[row] + gain * back[row] * band[row, 0]
        if row + 1 < rows:
            gap += band[row + 1, 1] * move[row + 1]
        log_ratio += 0.5 * (noise[row] * noise[row] - gap * gap / band[row, 0])
    accept = accepts(rng, log_ratio, prior.live[pack])
    path[0] = where(accept, new_path[0], path[0])
    for row in range(1, rows):
        path[row] = where(accept, new_path[row], path[row])
        weight[row] = where(accept, new_weight[row], weight[row])
    process.accepted[pack, 1] += accept * ((rows - 1) / periods)
    return density


@kernel
def taylor_expand(
    band: Array,
    vector: Array,
    path: Array,
    weight: Array,
    squares: Array,
    given: tuple[Lanes, Lanes, Lanes],
    df: float,
) -> tuple[Lanes, Lanes]:
    """A stretch's log density, and half the log determinant of σ_ζ² A, A its negative Hessian.

    `band` and `vector` get A and the gradient, as `eliminate` would leave them. Here the pivots
    come from the leading minors of σ_ζ² A, so that no row waits for a division.

    Row 0 is the period before the stretch. It stands for σ, with so many degrees of freedom; with
    none, it stays as it is. `path` ends one period after the stretch, if there is one. `given` has
    μ, σ_ζ² and c² / σ².
    """
    tendency, drift, floor = given
    step_precision, shock = 1.0 / drift, squares[0] * exp(-2.0 * path[0])
    density, product, step = -df * path[0] - 0.5 * shock, splat(1.0), path[1] - path[0] - tendency
    earlier, minor, ratio, value = splat(0.0), splat(1.0), splat(0.0), splat(0.0)
    if df:
        earlier, minor = minor, 1.0 + 2.0 * shock * drift
        ratio, value = earlier / minor, shock - df + step_precision * step
    band[0, 0], vector[0] = ratio * drift, value
    for row in range(1, len(squares)):
        shock = squares[row] * weight[row]
        density -= 0.5 * (shock + step_precision * step * step)
        product *= weight[row]
        if row % TERMS == 0:
            density, product = density + 0.5 * log(product), splat(1.0)
        part = 1.0 - floor * weight[row]  # of the variance, that h moves
        slope, curvature = part * (shock - 1.0), 2.0 * part * part * shock  # kept above zero
        behind, step, neighbours = step, splat(0.0), 1.0
        if row + 1 < len(path):
            step, neighbours = path[row + 1] - path[row] - tendency, 2.0
        value = slope + step_precision * (step - behind) + ratio * value
        earlier, minor = minor, (neighbours + curvature * drift) * minor - earlier
        band[row, 1], ratio = -ratio, earlier / minor
        band[row, 0], vector[row] = ratio * drift, value
    return density + 0.5 * (log(product) - step_precision * step * step), 0.5 * log(minor)


@kernel
def shift_volatility(
    model: PackedModel, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Propose to add a tent function of random place, width and height to an error's h.

    The usual draw of h is slow to move a long stretch in three places: under the floor, where the
    data say nothing; over missing cells, whose drawn errors pin it; and where outliers could stand
    in for it. So this rescales the missing errors too, and integrates out the s², which must be
    drawn next.
    """
    prior, path, values = model.error_prior, errors.log_volatility[pack], errors.values[pack]
    weight, inflation = errors.weight[pack, 1:], errors.outlier_variance[pack]
    periods, live, ar = len(weight), prior.live[pack], errors.ar[pack]
    peak = 1 + int(rng.random() * periods)
    half = int(SHORTEST_SHIFT * max(periods / SHORTEST_SHIFT, 1.0) ** rng.random())
    first, last = max(peak - half, 0), min(peak + half, periods)
    tent, squares, products = work.scalars[0], 0.0, splat(0.0)
    tent[first] = 0.0
    for row in range(first + 1, last + 1):
        tent[row] = min((row - first) / (peak - first), 1.0 - (row - peak) / half)
        step = tent[row] - tent[row - 1]
        squares += step * step
        products += step * (path[row] - path[row - 1] - prior.tendency[pack])
    drift, noise = errors.volatility_drift[pack], normals(rng, live)
    height = 2.0 * 0.2 ** rng.random() * math.sqrt(drift / squares) * noise
    log_ratio = -height * (products + 0.5 * height * squares) / drift

    scale, chance = 1.0 / errors.variance[pack], errors.outlier_probability[pack]
    floor, missing = scale * prior.floor[pack], model.cells[pack]
    moved, weights, product = work.spare, work.vector, splat(1.0)
    for row in range(first, first + lags):
        moved[row] = values[row]
    for period in range(first, min(last + lags, periods)):
        row, before = lags + period, weight[period] * inflation[period]
        after = before
        if period < last:
            after = 1.0 / (exp(2.0 * (path[period + 1] + height * tent[period + 1])) + floor)
        shrink = math.sqrt(after / before)
        weights[period] = after
        moved[row] = where(missing[row], values[row] / shrink, values[row])
        old, new = innovation(values, ar, row, lags), innovation(moved, ar, row, lags)
        old, new = scale * before * old * old, scale * after * new * new
        # For a missing cell, the Jacobian cancels the change in the density's constant.
        product *= where(missing[row], 1.0, shrink)
        product *= density_ratio(prior.outliers, old, new, chance, work)
        if period % TERMS == TERMS - 1:
            log_ratio, product = log_ratio + log(product), splat(1.0)

    accept = accepts(rng, log_ratio + log(product), live)
    for period in range(first, last):
        path[period + 1] += where(accept, height * tent[period + 1], 0.0)
        weight[period] = where(accept, weights[period] / inflation[period], weight[period])
        values[lags + period] = where(accept, moved[lags + period], values[lags + period])


@kernel
def draw_tendencies(model: PackedModel, state: State, rng: Generator) -> None:
    """Draw μ, the mean of a step in h. Each factor has its own, and the errors share one.

    Without it, each series would pay for a change that they all share, and every path would level
    off at both ends of the sample. μ is drawn from where the walks end, so it need not be kept.
    """
    periods, prior = model.data.shape[1], 1.0 / model.tendency_variance
    for factor in range(len(model.slot)):
        step_precision = 1.0 / flat(state.factors.volatility_drift)[factor]
        linear = step_precision * item(state.factors.log_volatility, factor)[periods]
        precision = prior + periods * step_precision
        flat(model.factor_prior.tendency)[factor] = draw_normal(rng, linear, precision)

    live, linear, precision = model.error_prior.live, 0.0, prior
    for pack in range(len(live)):
        weights = live[pack] / state.errors.volatility_drift[pack]
        linear += total(weights * state.errors.log_volatility[pack, periods])
        precision += periods * total(weights)
    shared = draw_normal(rng, linear, precision)
    for pack in range(len(live)):
        model.error_prior.tendency[pack] = shared * live[pack]
