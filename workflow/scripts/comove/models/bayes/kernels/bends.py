"""A move that raises or lowers an error's log volatility over a long stretch.

The usual draw of h is slow at that in three places: under the floor, where the data say nothing;
over missing cells, whose drawn errors pin it; and where outliers could stand in for it. So this
rescales the missing errors too, and integrates out the s², which must be drawn next.
"""

import math

from numpy.random import Generator

from comove.models.bayes.kernels.elementary import exp, log
from comove.models.bayes.kernels.floors import RUN
from comove.models.bayes.kernels.outliers import mixture
from comove.models.bayes.kernels.structures import Outliers, Problem, Process, Work
from comove.models.bayes.kernels.variates import accepts, fill_normals
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, splat, where
from comove.models.kernels.views import lanes

SHORTEST = 6.0  # half of a stretch, in periods


@kernel
def density_ratio(prior: Outliers, old: Lanes, new: Lanes, chance: Lanes, work: Work) -> Lanes:
    """Of two standardised innovations, by their squares."""
    if not prior.sizes:
        return exp(0.5 * (old - new))
    sums = lanes(work.band)
    return mixture(prior, new, chance, sums)[0] / mixture(prior, old, chance, sums)[0]


@kernel
def bend_volatility(
    problem: Problem, errors: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Add a tent of random place, width and height to h."""
    path, values = lanes(errors.log_volatility)[pack], lanes(errors.values)[pack]
    weight, inflation = lanes(errors.weight)[pack, 1:], lanes(errors.outlier_variance)[pack]
    periods, live, ar = len(weight), problem.errors.live, lanes(errors.ar)[pack]
    peak = 1 + int(rng.random() * periods)
    half = int(SHORTEST * max(periods / SHORTEST, 1.0) ** rng.random())
    first, last = max(peak - half, 0), min(peak + half, periods)
    tent, squares, pull = work.scalars[0], 0.0, splat(0.0)
    tent[first] = 0.0
    for row in range(first + 1, last + 1):
        tent[row] = min((row - first) / (peak - first), 1.0 - (row - peak) / half)
        step = tent[row] - tent[row - 1]
        squares += step * step
        pull += step * (path[row] - path[row - 1] - lanes(problem.errors.tendency)[pack])
    drift = lanes(errors.volatility_drift)[pack]
    fill_normals(rng, work.noise[:1], live[pack : pack + 1])
    height = 2.0 * 0.2 ** rng.random() * math.sqrt(drift / squares) * lanes(work.noise)[0]
    log_ratio = -height * (pull + 0.5 * height * squares) / drift

    scale, chance = 1.0 / lanes(errors.variance)[pack], lanes(errors.outlier_probability)[pack]
    floor, missing = scale * lanes(problem.floor)[pack], lanes(problem.cells)[pack]
    moved, weights, product = lanes(work.spare), lanes(work.vector), splat(1.0)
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
        old, new = values[row], moved[row]
        for lag in range(lags):
            old, new = old - ar[lag] * values[row - 1 - lag], new - ar[lag] * moved[row - 1 - lag]
        old, new = scale * before * old * old, scale * after * new * new
        # For a missing cell, the Jacobian cancels the change in the density's constant.
        product *= where(missing[row], 1.0, shrink)
        product *= density_ratio(problem.errors.outliers, old, new, chance, work)
        if period % RUN == RUN - 1:
            log_ratio, product = log_ratio + log(product), splat(1.0)

    accept = accepts(rng, work.noise, log_ratio + log(product), live[pack])
    for period in range(first, last):
        path[period + 1] += where(accept, height * tent[period + 1], 0.0)
        weight[period] = where(accept, weights[period] / inflation[period], weight[period])
        values[lags + period] = where(accept, moved[lags + period], values[lags + period])
