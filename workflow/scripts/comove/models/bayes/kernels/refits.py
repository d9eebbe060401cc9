"""A move between readings of which errors are the outliers.

Where a factor is huge for a few periods, a loading can fit one or another of them exactly, and
the rest are then outliers in that series' errors. Loadings and outliers pin each other, so this
shifts a loading with the nearby s² integrated out. The s² must be drawn next.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.elementary import log
from comove.models.bayes.kernels.outliers import mixture
from comove.models.bayes.kernels.structures import Outliers, Problem, Shape, State, Work
from comove.models.bayes.kernels.variates import accepts, fill_normals
from comove.models.kernels.banded import dot
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, splat, where
from comove.models.kernels.views import carve, lanes

NEAR = 2  # periods to either side
TRIES = 3


@kernel
def pick_period(work: Work, rng: Generator, pack: int) -> tuple[int, int]:
    """A slot and a period, by the square of the factor in one lane."""
    exposure = work.exposure[pack, :, :, int(rng.random() * WIDTH)]
    slot = int(rng.random() * len(exposure))
    path = exposure[slot]
    squares = rng.random() * dot(path, path)
    for period in range(len(path)):
        squares -= path[period] * path[period]
        if squares < 0.0:
            return slot, period
    return slot, 0


@kernel
def log_weight(
    prior: Outliers, chance: Lanes, shocks: Array, slopes: Array, shift: Lanes, sums: Array
) -> Lanes:
    """The log of the nearby innovations' density at a shift, over that of proposing the shift."""
    density, proposal = splat(1.0), splat(0.0)
    for row in range(len(shocks)):
        left = shocks[row] - shift * slopes[row]
        mixed, ordinary = mixture(prior, left * left, chance, sums)
        density *= mixed
        proposal += math.sqrt(slopes[row] * slopes[row]) * ordinary
    return log(density / proposal)


@kernel
def refit_loading(
    problem: Problem, state: State, work: Work, shape: Shape, rng: Generator, pack: int
) -> None:
    """Shift a loading by a bump, or as a whole if it is constant, so as to fit one period."""
    p, periods, process = shape.error_lags, problem.data.shape[1], state.errors
    slot, centre = pick_period(work, rng, pack)
    half = 4.0 * periods ** rng.random() if problem.drifting else math.inf
    first, stop = max(centre - NEAR, 0), min(centre + NEAR + 1, periods)
    loadings, errors = lanes(state.loadings)[pack, :, slot], lanes(process.values)[pack]
    free, ar = lanes(problem.free)[pack, 1 + slot], lanes(process.ar)[pack]
    bump, change = work.scalars[0], lanes(work.spare)[: p + periods]
    space = carve(lanes(work.vector), 2, stop - first)
    shocks, slopes = space[0], space[1]

    # All but the nearby innovations give the shift a normal density.
    for row in range(periods + 1):
        bump[row] = max(1.0 - abs(row - 1 - centre) / half, 0.0)
    precision = bump[0] * lanes(problem.levels.precision)[pack, 1 + slot]
    linear = precision * (lanes(problem.levels.mean)[pack, 1 + slot] - loadings[0])
    precision *= bump[0]
    stiffness = 1.0 / lanes(state.loading_drift)[pack, slot] if problem.drifting else splat(0.0)
    scale = 1.0 / lanes(process.variance)[pack]
    for row in range(p):
        change[row] = splat(0.0)
    for period in range(periods):
        step, row = bump[period + 1] - bump[period], p + period
        precision += stiffness * (step * step)
        linear -= stiffness * step * (loadings[period + 1] - loadings[period])
        fit = bump[period + 1] * lanes(work.exposure)[pack, slot, period]
        change[row] = where(lanes(problem.cells)[pack, row], 0.0, fit)
        shock, slope = errors[row], change[row]
        for lag in range(p):
            shock -= ar[lag] * errors[row - 1 - lag]
            slope -= ar[lag] * change[row - 1 - lag]
        weight = scale * lanes(process.weight)[pack, period + 1]
        if first <= period < stop:
            root = math.sqrt(weight * lanes(process.outlier_variance)[pack, period])
            shocks[period - first], slopes[period - first] = root * shock, root * slope
        else:
            precision += weight * slope * slope
            linear += weight * slope * shock

    prior, chance = problem.errors.outliers, lanes(process.outlier_probability)[pack]
    shift, sums = splat(0.0), lanes(work.band)
    current = log_weight(prior, chance, shocks, slopes, shift, sums)
    for _ in range(TRIES):
        row = int(rng.random() * len(shocks))
        fill_normals(rng, work.noise[:1], problem.errors.live[pack : pack + 1])
        tried = (shocks[row] + lanes(work.noise)[0]) / slopes[row]
        found = log_weight(prior, chance, shocks, slopes, tried, sums)
        found += tried * (linear - 0.5 * precision * tried)
        accept = free * accepts(rng, work.noise, found - current, problem.errors.live[pack])
        shift, current = where(accept, tried, shift), where(accept, found, current)
    for row in range(periods + 1):
        loadings[row] += shift * bump[row]
    for row in range(p, p + periods):
        errors[row] -= shift * change[row]
