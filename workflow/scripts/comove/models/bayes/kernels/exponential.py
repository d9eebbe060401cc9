"""The exponential in vector instructions; the C library's takes one number at a time."""

import math

from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, low_bits_as_exponent, splat, where

# ln 2 in two parts, the first short enough that its product with the exponent is exact.
LN2_HIGH = 0.693145751953125
LN2_LOW = 1.4286068203094172e-06
# Adding this rounds to a whole number, and leaves it, plus the exponent bias, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023.0
TAYLOR = tuple(1.0 / math.factorial(power) for power in range(13, -1, -1))
LIMIT = 708.0


@kernel
def exp(x: Lanes) -> Lanes:
    """e^x, to within two units in the last place; 0 below -708 and infinity above 708."""
    rounded = x * (1.0 / math.log(2.0)) + ROUNDER
    power = rounded - ROUNDER
    rest = x - power * LN2_HIGH - power * LN2_LOW
    series = splat(0.0)
    for index in range(len(TAYLOR)):
        series = series * rest + TAYLOR[index]
    value = series * low_bits_as_exponent(rounded)
    return where(x > LIMIT, math.inf, where(x < -LIMIT, 0.0, value))
