"""Random numbers for packs. Lanes that are not live use none."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.ziggurat import fill_column
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, lane, splat
from comove.models.kernels.views import lanes

MANY = 16  # normals in a lane, from which it pays to seed a faster generator


@kernel
def fill_normals(rng: Generator, noise: Array, live: Array) -> None:
    """Fill `noise`, [row, lane], with standard normals. The rows of `live` repeat."""
    for row in range(len(noise)):
        lanes(noise)[row] = splat(0.0)
    for first in range(min(len(live), len(noise))):
        for index in range(WIDTH):
            if live[first, index] and len(noise) >= MANY * len(live):
                fill_column(rng, noise, first, len(live), index)
            elif live[first, index]:
                for row in range(first, len(noise), len(live)):
                    noise[row, index] = rng.standard_normal()


@kernel
def accepts(rng: Generator, noise: Array, log_ratio: Lanes, live: Array) -> Lanes:
    """The Metropolis-Hastings decision in each lane. A ratio that is not finite is refused."""
    for index in range(WIDTH):
        noise[0, index] = rng.standard_exponential() if live[index] else -1e300
    return (log_ratio > -lanes(noise)[0]) * (log_ratio * 0.0 == splat(0.0))


@kernel
def draw_variance(rng: Generator, variance: Array, df: float, squares: Lanes, live: Array) -> None:
    """Set `variance`, [lane], to a sum of squares over a chi-square variate."""
    for index in range(WIDTH):
        if live[index]:
            variance[index] = lane(squares, index) / (2.0 * rng.standard_gamma(0.5 * df))
