"""Elementary functions in vector instructions; the C library's take one number at a time."""

import math

from comove.models.kernels.jit import kernel
from comove.models.kernels.lanes import Lanes, add_bits, shift_left, shift_right, splat, where

# ln 2 in two parts, the first short enough that its product with the exponent is exact.
LN2_HIGH = 0.693145751953125
LN2_LOW = 1.4286068203094172e-06
# Adding this rounds to a whole number, and leaves it, plus the exponent bias, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023.0
FRACTION = 52  # the bits of a double below its exponent
ROOT_HALF, ONE = 0x3FE6A09E667F3BCD, 0x3FF0000000000000  # the bits of √½ and of 1
LIMIT = 708.0
SMALLEST = 2.0**-1022  # below this, a double has fewer digits

# Taylor's series, from the highest power down. All but the first are in powers of x².
EXP = tuple(1.0 / math.factorial(power) for power in range(13, -1, -1))
ATANH = tuple(1.0 / power for power in range(21, 1, -2))
SINE = tuple((-1.0) ** (power // 2) / math.factorial(power) for power in range(15, 0, -2))
COSINE = tuple((-1.0) ** (power // 2) / math.factorial(power) for power in range(16, -1, -2))


@kernel
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    value = splat(coefficients[0])
    for index in range(1, len(coefficients)):
        value = value * x + coefficients[index]
    return value


@kernel
def exp(x: Lanes) -> Lanes:
    """e^x, to within two units in the last place; 0 below -708 and infinity above 708."""
    rounded = x * (1.0 / math.log(2.0)) + ROUNDER
    power = rounded - ROUNDER
    value = polynomial(x - power * LN2_HIGH - power * LN2_LOW, EXP) * shift_left(rounded, FRACTION)
    return where(x > LIMIT, math.inf, where(x < -LIMIT, 0.0, value))


@kernel
def ordinary_log(x: Lanes) -> Lanes:
    """Of a finite number from SMALLEST up. It is 2^k m, with m between √½ and √2."""
    biased = shift_right(add_bits(x, ONE - ROOT_HALF), FRACTION)
    power = add_bits(splat(2.0**52), biased) - (2.0**52 + 1023.0)
    middle = add_bits(x, shift_left(ROUNDER - 1023.0 - power, FRACTION))
    ratio = (middle - 1.0) / (middle + 1.0)
    square = ratio * ratio
    rest = 2.0 * ratio * square * polynomial(square, ATANH) + power * LN2_LOW
    return power * LN2_HIGH + (2.0 * ratio + rest)


@kernel
def log(x: Lanes) -> Lanes:
    """To within two units in the last place. Numbers below SMALLEST count as 0."""
    value = where(x < math.inf, ordinary_log(x), x)
    return where(x < SMALLEST, where(x < 0.0, math.nan, -math.inf), value)


@kernel
def sine_and_cosine(x: Lanes) -> tuple[Lanes, Lanes]:
    """For x within π/4 of 0."""
    return x * polynomial(x * x, SINE), polynomial(x * x, COSINE)
