"""Random numbers and Metropolis-Hastings decisions. Lanes that are not `live` get none.

Long paths of them come from a generator in each lane, whose state stays in registers. It is SFC64,
seeded afresh from the chain's generator at every call, so a chain has no further state to save.
"""

import math

from numba.np.random.generator_core import next_uint64
from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import (
    ONE_BITS,
    WIDTH,
    Lanes,
    add_bits,
    lane,
    ordinary_log,
    shift_left,
    shift_right,
    sine_and_cosine,
    splat,
    total,
    where,
    with_lane,
    xor_bits,
)

MANY = 16  # rows, from which it pays to seed a generator in each lane
Bits = tuple[Lanes, Lanes, Lanes, int]


@kernel
def seeded(rng: Generator) -> Bits:
    """The state of a generator in each lane."""
    a = b = c = splat(0.0)
    for index in range(WIDTH):
        a = with_lane(a, index, next_uint64(rng.bit_generator))
        b = with_lane(b, index, next_uint64(rng.bit_generator))
        c = with_lane(c, index, next_uint64(rng.bit_generator))
    return a, b, c, 1


@kernel
def advance(bits: Bits) -> tuple[Lanes, Bits]:
    """64 random bits in each lane, and the next state."""
    a, b, c, count = bits
    output = add_bits(add_bits(a, b), count)
    turned = xor_bits(shift_left(c, 24), shift_right(c, 40))
    a, b = xor_bits(b, shift_right(b, 11)), add_bits(c, shift_left(c, 3))
    return output, (a, b, add_bits(turned, output), count + 1)


@kernel
def uniform(output: Lanes) -> Lanes:
    """A uniform from the highest 52 bits: the middle of one of so many equal parts of (0, 1)."""
    return add_bits(shift_right(output, 12), ONE_BITS) - (1.0 - 2.0**-53)


@kernel
def fill_uniforms(rng: Generator, noise: Array) -> None:
    bits = seeded(rng)
    for row in range(len(noise)):
        output, bits = advance(bits)
        noise[row] = uniform(output)


@kernel
def fill_pairs(rng: Generator, noise: Array) -> None:
    """Standard normals by Box and Muller's (1958) method, which no lane ever has to try again.

    The angle, within a half circle, is twice one within π/4 of 0. A spare bit picks the half.
    """
    bits, last = seeded(rng), len(noise) - 1
    for pair in range((last + 2) // 2):  # apart, as the processor overlaps short loops better
        output, bits = advance(bits)
        noise[2 * pair] = ordinary_log(uniform(output))
    for pair in range((last + 2) // 2):
        output, bits = advance(bits)
        radius = xor_bits(math.sqrt(-2.0 * noise[2 * pair]), shift_left(output, 63))
        sine, cosine = sine_and_cosine((uniform(output) - 0.5) * (math.pi / 2))
        noise[min(2 * pair + 1, last)] = radius * 2.0 * sine * cosine
        noise[2 * pair] = radius * (1.0 - 2.0 * sine * sine)


@kernel
def normals(rng: Generator, live: Lanes) -> Lanes:
    """A standard normal in each live lane, and 0 in the rest."""
    found = splat(0.0)
    for index in range(WIDTH):
        if lane(live, index):
            found = with_lane(found, index, rng.standard_normal())
    return found


@kernel
def fill_normals(rng: Generator, noise: Array, live: Array) -> None:
    """Fill `noise` with standard normals, or 0. The rows of `live` repeat."""
    if len(noise) < MANY * len(live):
        for row in range(len(noise)):
            noise[row] = normals(rng, live[row % len(live)])
        return
    fill_pairs(rng, noise)
    for first in range(len(live)):
        if total(live[first] == 0.0):
            for row in range(first, len(noise), len(live)):
                noise[row] = where(live[first], noise[row], 0.0)


@kernel
def draw_normal(rng: Generator, linear: float, precision: float) -> float:
    """A draw of x from the density exp(linear x - precision x² / 2)."""
    return linear / precision + rng.standard_normal() / math.sqrt(precision)


@kernel
def draw_variance(rng: Generator, old: Lanes, df: float, squares: Lanes, live: Lanes) -> Lanes:
    """A sum of squares over a chi-square variate in each live lane, and `old` in the rest."""
    chi_square = splat(1.0)
    for index in range(WIDTH):
        if lane(live, index):
            chi_square = with_lane(chi_square, index, 2.0 * rng.standard_gamma(0.5 * df))
    return where(live, squares / chi_square, old)


@kernel
def accepts(rng: Generator, log_ratio: Lanes, live: Lanes) -> Lanes:
    """1 in the lanes whose proposal is accepted. A ratio that is not finite is refused."""
    log_uniform = splat(math.inf)
    for index in range(WIDTH):
        if lane(live, index):
            log_uniform = with_lane(log_uniform, index, -rng.standard_exponential())
    return (log_ratio > log_uniform) * (log_ratio < math.inf)


@kernel
def accepts_one(rng: Generator, log_ratio: float) -> bool:
    """Whether a single proposal is accepted."""
    return log_ratio > -rng.standard_exponential()
