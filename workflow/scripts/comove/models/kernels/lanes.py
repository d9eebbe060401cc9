"""A numba type for eight doubles that move through arithmetic together.

Given the factors the series are independent, so a kernel is written as for one series and run on
a pack of eight, one in each lane. LLVM maps the type to whatever vector registers the CPU has.
A comparison gives 1.0 or 0.0 in each lane, and `where` chooses by it. `exp` and `log` are written
out here, since the C library's take one number at a time.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from comove.models.kernels.jit import kernel

WIDTH = 8
Lanes = Any  # for annotations: the values exist only in compiled code

VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
ZERO, ONE = VECTOR([0.0] * WIDTH), VECTOR([1.0] * WIDTH)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = LanesType()


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, VECTOR)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ZERO, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, ZERO, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation that first copies each scalar argument into every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return generate


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda x: LANES if x == LANES else None)
    lower_builtin(function, LanesType)(_lanewise(emit))


def _define_binary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda x, y: LANES if LANES in (x, y) else None)
    for kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
        lower_builtin(function, *kinds)(_lanewise(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(symbol, x, y), ONE, ZERO)


def _root(builder: Any, x: Any) -> Any:
    kind, symbol = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [x])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_binary(getattr(operator, _name), _arithmetic(_instruction))
    _define_binary(getattr(operator, "i" + _name), _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "gt": ">", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _comparison(_symbol))
_define_unary(operator.neg, lambda builder, x: builder.fneg(x))
_define_unary(math.sqrt, _root)


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A number in every lane."""
    return LANES(value), _lanewise(lambda builder, x: x)


@intrinsic
def where(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the condition is not zero, and `otherwise` in the rest."""

    def emit(builder: Any, test: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", test, ZERO), x, y)

    return LANES(condition, chosen, otherwise), _lanewise(emit)


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    """The number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(LANES, types.intp), generate


@intrinsic
def with_lane(typing: Any, value: Any, index: Any, new: Any) -> Any:
    """The same lanes, but for one that gets this double, or the bits of this 64-bit integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, place, bits = values
        return builder.insert_element(vector, builder.bitcast(bits, ir.DoubleType()), place)

    return LANES(LANES, types.intp, new), generate


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum over the lanes, added in the same order on every CPU."""

    def emit(builder: Any, x: Any) -> Any:
        size = WIDTH
        while size := size // 2:
            pick = ir.VectorType(ir.IntType(32), size)
            low = builder.shuffle_vector(x, x, pick(list(range(size))))
            high = builder.shuffle_vector(x, x, pick(list(range(size, 2 * size))))
            x = builder.fadd(low, high)
        return builder.extract_element(x, ir.IntType(32)(0))

    return types.float64(LANES), _lanewise(emit)


def _on_bits(name: str) -> Any:
    """An operation on each lane's 64 bits, as an unsigned integer. A number stays an integer."""

    @intrinsic
    def operate(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            x, y = values
            if right != LANES:
                y = builder.bitcast(context.cast(builder, y, right, types.int64), ir.DoubleType())
                y = _widen(context, builder, y, types.float64)
            words = (builder.bitcast(value, INTEGERS) for value in (x, y))
            return builder.bitcast(getattr(builder, name)(*words), VECTOR)

        return LANES(LANES, right), generate

    return operate


add_bits, xor_bits, shift_left, shift_right = map(_on_bits, ("add", "xor", "shl", "lshr"))

# ln 2 in two parts, the first short enough that its product with the exponent is exact.
LN2_HIGH = 0.693145751953125
LN2_LOW = 1.4286068203094172e-06
# Adding this rounds to a whole number, and leaves it, plus the exponent bias, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023.0
FRACTION = 52  # the bits of a double below its exponent
ROOT_HALF_BITS, ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF0000000000000  # of √½ and of 1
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
    """The log of a finite number from SMALLEST up. It is 2^k m, with m between √½ and √2."""
    biased = shift_right(add_bits(x, ONE_BITS - ROOT_HALF_BITS), FRACTION)
    power = add_bits(splat(2.0**52), biased) - (2.0**52 + 1023.0)
    middle = add_bits(x, shift_left(ROUNDER - 1023.0 - power, FRACTION))
    ratio = (middle - 1.0) / (middle + 1.0)
    square = ratio * ratio
    rest = 2.0 * ratio * square * polynomial(square, ATANH) + power * LN2_LOW
    return power * LN2_HIGH + (2.0 * ratio + rest)


@kernel
def log(x: Lanes) -> Lanes:
    """The log, to within two units in the last place. Numbers below SMALLEST count as 0."""
    value = where(x < math.inf, ordinary_log(x), x)
    return where(x < SMALLEST, where(x < 0.0, math.nan, -math.inf), value)


@kernel
def sine_and_cosine(x: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and the cosine of an x within π/4 of 0."""
    return x * polynomial(x * x, SINE), polynomial(x * x, COSINE)
