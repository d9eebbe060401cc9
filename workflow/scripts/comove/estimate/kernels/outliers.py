"""Outliers in the innovations, after Stock and Watson (2016).

An innovation's variance is multiplied by s², which is 1 with probability 1 - p, and otherwise
equally likely to be 4, 8, 16 and so on. A process's `weight` includes 1 / s², so that the other
blocks need not know of it. Powers of two go in and out of a weight without rounding.
"""

import math

from numpy.random import Generator

from comove.estimate.kernels.autoregression import square_innovations
from comove.estimate.kernels.exponential import exp
from comove.estimate.kernels.jit import kernel
from comove.estimate.kernels.lanes import WIDTH, lane, splat, where
from comove.estimate.kernels.structures import Law, Process, Work
from comove.estimate.kernels.views import lanes


@kernel
def draw_outliers(
    law: Law, process: Process, work: Work, rng: Generator, pack: int, lags: int
) -> None:
    """Draw each s² given its innovation, and then p."""
    prior, live = law.outliers, law.live[pack]
    inflation, weight = lanes(process.outlier_variance)[pack], lanes(process.weight)[pack, 1:]
    squares, sums = lanes(work.spare)[: len(weight)], lanes(work.band)[: prior.sizes]
    square_innovations(squares, process, pack, lags)
    scale, chance = 0.5 / lanes(process.variance)[pack], lanes(process.outlier_probability)[pack]
    largest, count = 2.0 ** (prior.sizes + 1), splat(0.0)
    for period in range(len(weight)):
        ordinary = weight[period] * inflation[period]
        # Halving s² squares the exponential, so one serves for all sizes, from the largest down.
        density = exp(-scale * ordinary * squares[period] * (1.0 / largest))
        mass, running = chance * (1.0 / (prior.sizes * math.sqrt(largest))), splat(0.0)
        for size in range(prior.sizes):
            running += mass * density
            sums[size] = running
            density, mass = where(density > 1e-70, density * density, 0.0), mass * math.sqrt(2.0)
        for index in range(WIDTH):
            work.noise[0, index] = rng.random() if live[index] else 1.0
        point = lanes(work.noise)[0] * (running + (1.0 - chance) * density * density)
        chosen = splat(largest)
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
