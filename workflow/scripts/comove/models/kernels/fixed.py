"""Integers known at compile time, such as lag orders.

The value is part of the numba type, so each value gets its own machine code, with loops over it
unrolled. numba's own literal types fall back to run-time integers without saying so.
"""

from typing import Any

from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_cast, models, register_model, typeof_impl


class Fixed(int):
    """An integer that compiled code sees as a constant."""


class FixedType(types.Integer):
    def __init__(self, value: int) -> None:
        self.value = value
        super().__init__(f"Fixed({value})", bitwidth=64, signed=True)

    def __str__(self) -> str:
        return "int64"  # numba finds the numpy dtype by this name

    def can_convert_to(self, context: Any, other: Any) -> Any:
        conversion = context.can_convert(types.int64, other)
        return None if conversion is None else max(conversion, Conversion.promote)

    def unify(self, context: Any, other: Any) -> Any:
        return context.unify_pairs(types.int64, other)


register_model(FixedType)(models.IntegerModel)


@typeof_impl.register(Fixed)
def _type_of(value: Fixed, context: Any) -> FixedType:
    return FixedType(int(value))


@lower_cast(FixedType, types.Integer)
@lower_cast(FixedType, types.Float)
def _as_constant(context: Any, builder: Any, source: FixedType, target: Any, value: Any) -> Any:
    return context.get_constant(target, source.value)
