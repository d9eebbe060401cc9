"""Random numbers for packs. Lanes that are not live get none."""

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.generator import fill_pairs
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import WIDTH, Lanes, lane, splat, total, where
from comove.models.kernels.views import lanes

MANY = 16  # rows, from which it pays to seed a generator in each lane


@kernel
def fill_normals(rng: Generator, noise: Array, live: Array) -> None:
    """Fill `noise`, [row, lane], with standard normals, or 0. The rows of `live` repeat."""
    if len(noise) >= MANY * len(live):
        fill_pairs(rng, lanes(noise))
    else:
        for cell in range(len(noise) * WIDTH):
            row, index = cell // WIDTH, cell % WIDTH
            if live[row % len(live), index]:
                noise[row, index] = rng.standard_normal()
    for first in range(min(len(live), len(noise))):
        mask = lanes(live)[first]
        for row in range(first, len(noise) if total(mask == 0.0) else 0, len(live)):
            lanes(noise)[row] = where(mask, lanes(noise)[row], 0.0)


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
