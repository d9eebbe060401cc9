"""Many random numbers at once, from a generator in each lane, whose state stays in registers.

It is SFC64, the chains' own, seeded afresh from the chain at every call. So a chain has no further
state to save.
"""

import math

from numba.np.random.generator_core import next_uint64
from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.bayes.kernels.elementary import ONE, ordinary_log, sine_and_cosine
from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import (
    WIDTH,
    Lanes,
    add_bits,
    shift_left,
    shift_right,
    splat,
    with_bits,
    xor_bits,
)

Bits = tuple[Lanes, Lanes, Lanes, int]


@kernel
def random_word(rng: Generator) -> int:
    return next_uint64(rng.bit_generator)


@kernel
def seeded(rng: Generator) -> Bits:
    a = b = c = splat(0.0)
    for index in range(WIDTH):
        a = with_bits(a, index, random_word(rng))
        b = with_bits(b, index, random_word(rng))
        c = with_bits(c, index, random_word(rng))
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
    """From the highest 52 bits: the middle of one of so many equal parts of (0, 1)."""
    return add_bits(shift_right(output, 12), ONE) - (1.0 - 2.0**-53)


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
