"""Outliers in the innovations, after Stock and Watson (2016), and extraordinary periods.

An innovation's variance is multiplied by s², which is 1 with probability 1 - p, and otherwise
one of 4, 8, 16 and so on. A process's `weight` includes 1 / s², so that the other blocks need not
know of it. Powers of two go in and out of a weight without rounding.

In an extraordinary period, w multiplies all that the factors and the errors add to the data. It
scales the observations and not the shocks, so the AR terms never see the spike.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import innovation, square_innovations
from comove.models.bayes.kernels.structures import (
    Orders,
    OutlierPrior,
    PackedModel,
    Process,
    ProcessPrior,
    State,
    Work,
)
from comove.models.kernels.banded import dot
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, exp, lane, log, splat, total, where
from comove.models.kernels.variates import accepts, accepts_one, fill_uniforms, normals
from comove.models.kernels.views import carve, flat, item

SCALE_STEPS = 3  # of a random walk in log w
NEAR = 2  # periods to either side of the one that a loading is shifted to fit
REFIT_TRIES = 3


@kernel
def mixture(prior: OutlierPrior, square: Lanes, chance: Lanes, sums: Array) -> tuple[Lanes, Lanes]:
    """The density of a standardised innovation, times √2π: over all s², and given s² = 1.

    `sums` gets the running total of the first, from the largest s² down.
    """
    largest = float(2 << prior.sizes)
    # Halving s² squares the exponential, so one serves for all sizes.
    density = exp(square * (-0.5 / largest))
    least = 1e-120 * density  # too small to count, but it keeps out the slow subnormal numbers
    height, running = 1.0 / math.sqrt(largest), splat(0.0)
    for size in range(prior.sizes):
        running += prior.chances[prior.sizes - 1 - size] * height * density
        sums[size] = chance * running
        density, height = density * density + least, height * math.sqrt(2.0)
    return chance * running + (1.0 - chance) * density * density, density * density


@kernel
def density_ratio(prior: OutlierPrior, old: Lanes, new: Lanes, chance: Lanes, work: Work) -> Lanes:
    """The density of a new standardised innovation over that of the old, from their squares."""
    if not prior.sizes:
        return exp(0.5 * (old - new))
    return mixture(prior, new, chance, work.band)[0] / mixture(prior, old, chance, work.band)[0]


@kernel
def draw_outliers(
    prior: ProcessPrior, process: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw each s² given its innovation, and then p."""
    outliers, live = prior.outliers, prior.live[pack]
    inflation, weight = process.outlier_variance[pack], process.weight[pack, 1:]
    squares, sums = work.spare[: len(weight)], work.band[: outliers.sizes]
    square_innovations(squares, process, pack, lags)
    scale, chance = 1.0 / process.variance[pack], process.outlier_probability[pack]
    largest, count = float(2 << outliers.sizes), splat(0.0)
    most = mixture(outliers, splat(0.0), chance, sums)[0] - (1.0 - chance)  # of all outliers
    fill_uniforms(rng, work.noise[: len(weight)])
    for period in range(len(weight)):
        ordinary = weight[period] * inflation[period]
        square, share = scale * ordinary * squares[period], where(live, work.noise[period], 1.0)
        # Mostly that bound shows that no lane has an outlier, which saves working out the sizes.
        if not total((1.0 - share) * most > share * (1.0 - chance) * exp(-0.5 * square)):
            inflation[period], weight[period] = splat(1.0), ordinary
            continue
        point, chosen = share * mixture(outliers, square, chance, sums)[0], splat(largest)
        for size in range(outliers.sizes):
            chosen = where(point > sums[size], 0.5 * chosen, chosen)
        chosen = where(chosen > 3.0, chosen, 1.0)
        inflation[period], weight[period] = chosen, ordinary / chosen
        count += chosen > 1.0
    for index in range(WIDTH):
        if lane(live, index):
            hits = rng.standard_gamma(outliers.hits + lane(count, index))
            misses = rng.standard_gamma(outliers.misses + len(weight) - lane(count, index))
            flat(process.outlier_probability)[pack * WIDTH + index] = hits / (hits + misses)


@kernel
def log_ratio_of_shrinking(
    prior: ProcessPrior,
    process: Process,
    work: Work,
    pack: int,
    period: int,
    shrink: float,
    moved: Lanes,
    lags: int,
) -> float:
    """How the log density changes if a period's values, where `moved`, are times `shrink`."""
    values, ar = process.values[pack], process.ar[pack]
    chance, scale = process.outlier_probability[pack], 1.0 / process.variance[pack]
    change = moved * (shrink - 1.0) * values[lags + period]
    found, ratio = moved * math.log(shrink), splat(1.0)
    for later in range(period, min(period + lags + 1, len(values) - lags)):
        old = innovation(values, ar, lags + later, lags)
        new = old + change if later == period else old - ar[later - period - 1] * change
        weight = scale * process.weight[pack, later + 1] * process.outlier_variance[pack, later]
        old, new = weight * old * old, weight * new * new
        if prior.outliers.sizes:
            ratio *= density_ratio(prior.outliers, old, new, chance, work)
        else:  # in logs, as a normal density's ratio can leave the range of a double
            found -= 0.5 * (new - old)
    return total(found + log(ratio))


@kernel
def draw_period_scale(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, period: int
) -> None:
    """Draw w by a random walk in its log, which is reflected at 0.

    Given the factors and the errors, the data fix w. So a change of w rescales them too, and leaves
    the fit as it is. The outliers are integrated out, as they could otherwise stand in for w for
    good, and must be drawn next.
    """
    p, q, errors, factors = orders.error_lags, orders.factor_lags, state.errors, state.factors
    of_errors, of_factors, series = model.error_prior, model.factor_prior, 0.0
    for pack in range(len(errors.values)):
        series += total(of_errors.live[pack])
    for _ in range(SCALE_STEPS):
        old = math.log(state.period_scale[period])
        stride = 2.4 / math.sqrt(series) * math.exp(2.0 * rng.random() - 1.0)
        new = abs(old + stride * rng.standard_normal())
        shrink, ratio = math.exp(old - new), 0.5 * (old * old - new * new) / model.spell_variance
        for pack in range(len(errors.values)):
            seen = where(model.cells[pack, p + period], 0.0, of_errors.live[pack])
            ratio += log_ratio_of_shrinking(of_errors, errors, work, pack, period, shrink, seen, p)
        for pack in range(len(factors.values)):
            live = of_factors.live[pack]
            ratio += log_ratio_of_shrinking(
                of_factors, factors, work, pack, period, shrink, live, q
            )
        if accepts_one(rng, ratio):
            state.period_scale[period] = math.exp(new)
            for pack in range(len(errors.values)):
                errors.values[pack, p + period] *= where(model.cells[pack, p + period], 1.0, shrink)
            for pack in range(len(factors.values)):
                factors.values[pack, q + period] *= shrink


@kernel
def refit_loading(
    model: PackedModel, state: State, work: Work, orders: Orders, rng: Generator, pack: int
) -> None:
    """Shift a loading by a bump, or as a whole if it is constant, so as to fit one period.

    Where a factor is huge for a few periods, a loading can fit one or another of them exactly, and
    the rest are then outliers in that series' errors. Loadings and outliers pin each other, so the
    nearby s² are integrated out, and must be drawn next.
    """
    p, periods, process = orders.error_lags, model.data.shape[1], state.errors
    slot, centre = pick_period(model, work, rng, pack)
    drifting, live = model.has.drifting_loadings, model.error_prior.live[pack]
    half = 4.0 * periods ** rng.random() if drifting else math.inf
    first, stop = max(centre - NEAR, 0), min(centre + NEAR + 1, periods)
    loadings, errors, ar = state.loadings[pack, :, slot], process.values[pack], process.ar[pack]
    bump, change, space = work.scalars[0], work.spare, carve(work.vector, 2, stop - first)
    shocks, slopes = space[0], space[1]

    # All but the nearby innovations give the shift a normal density.
    for row in range(periods + 1):
        bump[row] = max(1.0 - abs(row - 1 - centre) / half, 0.0)
    precision = bump[0] * model.levels.precision[pack, 1 + slot]
    linear = precision * (model.levels.mean[pack, 1 + slot] - loadings[0])
    precision *= bump[0]
    step_precision = 1.0 / state.loading_drift[pack, slot] if drifting else splat(0.0)
    scale = 1.0 / process.variance[pack]
    for row in range(p):
        change[row] = splat(0.0)
    for period in range(periods):
        step, row = bump[period + 1] - bump[period], p + period
        precision += step_precision * (step * step)
        linear -= step_precision * step * (loadings[period + 1] - loadings[period])
        fit = bump[period + 1] * work.exposure[pack, slot, period]
        change[row] = where(model.cells[pack, row], 0.0, fit)
        shock, slope = innovation(errors, ar, row, p), innovation(change, ar, row, p)
        weight = scale * process.weight[pack, period + 1]
        if first <= period < stop:
            root = math.sqrt(weight * process.outlier_variance[pack, period])
            shocks[period - first], slopes[period - first] = root * shock, root * slope
        else:
            precision += weight * slope * slope
            linear += weight * slope * shock

    prior, chance, shift = model.error_prior.outliers, process.outlier_probability[pack], splat(0.0)
    current = log_weight(prior, chance, shocks, slopes, shift, work.band)
    for _ in range(REFIT_TRIES):
        row = int(rng.random() * len(shocks))
        tried = (shocks[row] + normals(rng, live)) / slopes[row]
        found = log_weight(prior, chance, shocks, slopes, tried, work.band)
        found += tried * (linear - 0.5 * precision * tried)
        accept = model.free[pack, 1 + slot] * accepts(rng, found - current, live)
        shift, current = where(accept, tried, shift), where(accept, found, current)
    for row in range(periods + 1):
        loadings[row] += shift * bump[row]
    for row in range(p, p + periods):
        errors[row] -= shift * change[row]


@kernel
def pick_period(model: PackedModel, work: Work, rng: Generator, pack: int) -> tuple[int, int]:
    """A random slot, and a period by the square of the factor that one random series has there."""
    exposure = item(work.exposure, pack * WIDTH + int(rng.random() * WIDTH))
    slot = int(rng.random() * model.slots[pack])
    path = exposure[slot]
    squares = rng.random() * dot(path, path)
    for period in range(len(path)):
        squares -= path[period] * path[period]
        if squares < 0.0:
            return slot, period
    return slot, 0


@kernel
def log_weight(
    prior: OutlierPrior, chance: Lanes, shocks: Array, slopes: Array, shift: Lanes, sums: Array
) -> Lanes:
    """The log of the nearby innovations' density at a shift, over that of proposing the shift."""
    density, proposal = splat(1.0), splat(0.0)
    for row in range(len(shocks)):
        left = shocks[row] - shift * slopes[row]
        mixed, ordinary = mixture(prior, left * left, chance, sums)
        density *= mixed
        proposal += math.sqrt(slopes[row] * slopes[row]) * ordinary
    return log(density / proposal)
