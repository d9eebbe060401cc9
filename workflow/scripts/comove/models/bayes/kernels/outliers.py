"""Outliers in the innovations, after Stock and Watson (2016).

An innovation's variance is multiplied by s², which is 1 with probability 1 - p, and otherwise
one of 4, 8, 16 and so on. A process's `weight` includes 1 / s², so that the other blocks need not
know of it. Powers of two go in and out of a weight without rounding.
"""

import math

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.autoregression import square_innovations
from comove.models.bayes.kernels.elementary import exp
from comove.models.bayes.kernels.generator import fill_uniforms
from comove.models.bayes.kernels.structures import Law, Outliers, Process, Work
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, lane, splat, total, where
from comove.models.kernels.views import lanes


@kernel
def mixture(prior: Outliers, square: Lanes, chance: Lanes, sums: Array) -> tuple[Lanes, Lanes]:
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
def draw_outliers(
    law: Law, process: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw each s² given its innovation, and then p."""
    prior, live = law.outliers, law.live[pack]
    inflation, weight = lanes(process.outlier_variance)[pack], lanes(process.weight)[pack, 1:]
    squares, sums = lanes(work.spare)[: len(weight)], lanes(work.band)[: prior.sizes]
    square_innovations(squares, process, pack, lags)
    scale, chance = 1.0 / lanes(process.variance)[pack], lanes(process.outlier_probability)[pack]
    largest, count = float(2 << prior.sizes), splat(0.0)
    most = mixture(prior, splat(0.0), chance, sums)[0] - (1.0 - chance)  # for all outliers' sizes
    fill_uniforms(rng, lanes(work.noise)[: len(weight)])
    for period in range(len(weight)):
        ordinary = weight[period] * inflation[period]
        square = scale * ordinary * squares[period]
        share = where(lanes(law.live)[pack], lanes(work.noise)[period], 1.0)
        # Mostly that bound shows that no lane has an outlier, which saves working out the sizes.
        if not total((1.0 - share) * most > share * (1.0 - chance) * exp(-0.5 * square)):
            inflation[period], weight[period] = splat(1.0), ordinary
            continue
        point, chosen = share * mixture(prior, square, chance, sums)[0], splat(largest)
        for size in range(prior.sizes):
            chosen = where(point > sums[size], 0.5 * chosen, chosen)
        chosen = where(chosen > 3.0, chosen, 1.0)
        inflation[period], weight[period] = chosen, ordinary / chosen
        count += chosen > 1.0
    for index in range(WIDTH):
        if live[index]:
            hits = rng.standard_gamma(prior.hits + lane(count, index))
            misses = rng.standard_gamma(prior.misses + len(weight) - lane(count, index))
            process.outlier_probability[pack, index] = hits / (hits + misses)
