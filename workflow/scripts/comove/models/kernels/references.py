"""Named tuples that kernels hand on by reference.

numba passes a tuple as all its fields, and an array as seven values or more. For a model's
structures that is some hundreds at every call, and most of the code that there is to compile.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from comove.models.kernels.indexing import View, join


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        digest = hashlib.sha256(target.name.encode()).hexdigest()[:12]  # for short symbols
        super().__init__(f"{target.instance_class.__name__}{digest}")

    def field(self, name: str) -> Any:
        """The type of a field. A tuple within a reference is one too, and an array is a View."""
        kind = self.target[self.target.fields.index(name)]
        if isinstance(kind, types.Array):
            if kind.layout != "C":
                raise TypeError(f"{name} must be contiguous")
            return View(kind.dtype, kind.ndim)
        return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@infer_getattr
class Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    whole = builder.bitcast(pointer, context.get_value_type(kind.target).as_pointer())
    index, field = kind.target.fields.index(name), kind.field(name)

    def load(*path: int) -> Any:
        value = builder.load(cgutils.gep_inbounds(builder, whole, 0, index, *path))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it leaves loops
        return value

    if isinstance(field, Reference):
        return builder.bitcast(cgutils.gep_inbounds(builder, whole, 0, index), cgutils.voidptr_t)
    if isinstance(field, View):
        place = context.data_model_manager[kind.target[index]].get_field_position
        shape = [load(place("shape"), axis) for axis in range(field.ndim)]
        return join(context, builder, field, load(place("data")), shape)
    return impl_ret_borrowed(context, builder, field, load())


@intrinsic
def refer(typing: Any, value: Any) -> Any:
    """A reference to a named tuple, which lasts as long as the calling function and the tuple."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)
        # No read can be moved before the tuple is stored, as the compiler cannot see through this.
        same = ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t])
        return builder.asm(same, "", "=r,0,~{memory}", [pointer], side_effect=True)

    return Reference(value)(value), generate
