"""Many random numbers at once, from a generator whose state stays in registers.

It is SFC64, the chains' own, seeded afresh from the chain at every call. So a chain has no further
state to save. Normals come from it by Marsaglia and Tsang's (2000) ziggurat.
"""

import math
from typing import Any

import numpy as np
from numba import int64, uint64
from numba.np.random.generator_core import next_uint64
from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel

LAYERS = 256
TAIL = 3.6541528853610088  # where it starts, for that many layers

Bits = tuple[Any, Any, Any, Any]


def _edges() -> Array:
    """The half-widths of layers of equal area. The lowest is widened to stand for the tail."""
    height = math.exp(-0.5 * TAIL**2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    edges = [area / height, TAIL]
    while len(edges) < LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


EDGES = _edges()
HEIGHTS, STEPS = np.exp(-0.5 * EDGES**2), EDGES * 2.0**-52


@kernel
def seeded(rng: Generator) -> Bits:
    source = rng.bit_generator
    return next_uint64(source), next_uint64(source), next_uint64(source), uint64(1)


@kernel
def advance(bits: Bits) -> tuple[Any, Bits]:
    """64 random bits, and the next state."""
    a, b, c, count = bits
    output, turned = a + b + count, (c << uint64(24)) | (c >> uint64(40))
    return output, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + output, count + uint64(1))


@kernel
def uniform(bits: Bits) -> tuple[float, Bits]:
    output, bits = advance(bits)
    return int64(output >> uint64(11)) * 2.0**-53, bits


@kernel
def fill_column(rng: Generator, noise: Array, first: int, step: int, column: int) -> None:
    """Put standard normals in one column of `noise`, at every so many rows."""
    bits = seeded(rng)
    for row in range(first, len(noise), step):
        output, bits = advance(bits)
        layer = output & uint64(LAYERS - 1)
        value = (int64(output) >> 11) * STEPS[layer]
        if abs(value) >= EDGES[layer + uint64(1)]:
            value = beyond_the_core(rng, value, int64(layer))
        noise[uint64(row), uint64(column)] = value


@kernel
def beyond_the_core(rng: Generator, value: float, layer: int) -> float:
    """About one try in 70 is not under the layer above it. One that is refused starts again."""
    if layer:
        height = HEIGHTS[layer] + rng.random() * (HEIGHTS[layer + 1] - HEIGHTS[layer])
        return value if height < math.exp(-0.5 * value * value) else rng.standard_normal()
    while True:
        excess = rng.standard_exponential() / TAIL
        if excess * excess < 2.0 * rng.standard_exponential():
            return math.copysign(TAIL + excess, value)
