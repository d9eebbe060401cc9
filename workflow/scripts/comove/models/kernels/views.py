"""The arrays that kernels work on: an address and a shape, and nothing else.

For each use of one of its own arrays, numba writes some dozens of instructions, which LLVM must
then take out again. A View needs a few. It has `len`, `shape`, and indexing by integers and by
slices without a step. A slice's ends are as in NumPy, but an integer cannot count from the end.
NUMBA_BOUNDSCHECK=1 checks each one.

Kernels cannot allocate. Their views are of the fields of a named tuple (`refer`), of a buffer
(`carve`), or of the stack (`local`).
"""

import hashlib
import operator
from functools import reduce
from inspect import get_annotations
from typing import Annotated, Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr,
    lower_getattr_generic,
    models,
    register_model,
)

from comove.base.arrays import Array
from comove.models.kernels.lanes import LANES, WIDTH

INDEX = ir.IntType(64)
ALIGNMENT = 8  # numpy does not promise the 64 bytes that LLVM would assume of Lanes
MOST_LOCAL = 1024  # elements on the stack

Packed = Annotated[Array, "lanes"]
"""Doubles [..., lane], which a kernel sees as Lanes [...]. Item i is lane i % 8 of pack i // 8."""


class View(types.Type):
    def __init__(self, dtype: Any, ndim: int, contiguous: bool = True) -> None:
        self.dtype, self.ndim, self.contiguous = dtype, ndim, contiguous
        super().__init__(f"{'View' if contiguous else 'Strided'}{ndim}{dtype}")


@register_model(View)
class ViewModel(models.PrimitiveModel):
    """The address, the shape, and the strides if they do not follow from it."""

    def __init__(self, manager: Any, kind: View) -> None:
        address = manager.lookup(kind.dtype).get_data_type().as_pointer()
        sizes = [INDEX] * kind.ndim * (1 if kind.contiguous else 2)
        super().__init__(manager, kind, ir.LiteralStructType([address, *sizes]))


class Parts(NamedTuple):
    address: Any
    shape: list[Any]
    strides: list[Any]  # in elements


def join(context: Any, builder: Any, kind: View, address: Any, sizes: list[Any]) -> Any:
    """A View's value, from the sizes that its model holds."""
    value = context.get_value_type(kind)(ir.Undefined)
    address = builder.bitcast(address, value.type.elements[0])
    for place, part in enumerate([address, *sizes]):
        value = builder.insert_value(value, part, place)
    return value


def split(builder: Any, kind: View, value: Any) -> Parts:
    address, *sizes = (builder.extract_value(value, at) for at in range(len(value.type.elements)))
    if not kind.contiguous:
        return Parts(address, sizes[: kind.ndim], sizes[kind.ndim :])
    strides = [INDEX(1)]
    for length in reversed(sizes[1:]):
        strides.insert(0, builder.mul(strides[0], length, flags=["nsw"]))
    return Parts(address, sizes, strides)


def _keys(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _indexed(kind: Any, index: Any) -> Any:
    """The type of `view[index]`, or None if there is none."""
    keys = _keys(index)
    if not isinstance(kind, View) or len(keys) > kind.ndim:
        return None
    sliced = [types.unliteral(key) == types.slice2_type for key in keys]
    for key, is_slice in zip(keys, sliced, strict=True):
        if not is_slice and not isinstance(key, types.Integer):
            return None
    dimensions = kind.ndim - sliced.count(False)
    if not dimensions:
        return kind.dtype
    return View(kind.dtype, dimensions, kind.contiguous and not any(sliced[:-1]))


def _bound(builder: Any, end: Any, length: Any) -> Any:
    """One end of a slice, brought within an axis."""
    end = builder.select(builder.icmp_signed("<", end, INDEX(0)), builder.add(end, length), end)
    end = builder.select(builder.icmp_signed("<", end, INDEX(0)), INDEX(0), end)
    return builder.select(builder.icmp_signed(">", end, length), length, end)


def _locate(context: Any, builder: Any, kinds: Any, values: Any) -> Parts:
    """Where `view[index]` starts, and the axes that it keeps."""
    keys, (address, shape, strides) = _keys(kinds[1]), split(builder, kinds[0], values[0])
    many = isinstance(kinds[1], types.BaseTuple)
    given = cgutils.unpack_tuple(builder, values[1], len(keys)) if many else [values[1]]
    lengths, steps = [], []
    for key, value, length, stride in zip(keys, given, shape, strides, strict=False):
        if isinstance(key, types.Integer):
            start = context.cast(builder, value, key, types.int64)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, start, length)
        else:
            start = _bound(builder, builder.extract_value(value, 0), length)
            stop = _bound(builder, builder.extract_value(value, 1), length)
            stop = builder.select(builder.icmp_signed("<", stop, start), start, stop)
            lengths.append(builder.sub(stop, start))
            steps.append(stride)
        address = builder.gep(address, [builder.mul(start, stride, flags=["nsw"])], inbounds=True)
    return Parts(address, lengths + shape[len(keys) :], steps + strides[len(keys) :])


@infer_global(operator.getitem)
class Reading(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        found = _indexed(*kinds)
        return found(*kinds) if found else None


@infer_global(operator.setitem)
class Writing(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        view, index, _ = kinds
        if isinstance(view, View) and _indexed(view, index) == view.dtype:
            return types.none(view, index, view.dtype)
        return None


@infer_global(len)
class Length(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        return types.int64(*kinds) if isinstance(kinds[0], View) else None


@infer_getattr
class Attributes(AttributeTemplate):
    key = View

    def resolve_shape(self, kind: View) -> Any:
        return types.UniTuple(types.int64, kind.ndim)


@lower_builtin(operator.getitem, View, types.Any)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, found = signature.return_type, _locate(context, builder, signature.args, values)
    if not isinstance(kind, View):
        return builder.load(found.address, align=ALIGNMENT)
    sizes = found.shape if kind.contiguous else found.shape + found.strides
    return join(context, builder, kind, found.address, sizes)


@lower_builtin(operator.setitem, View, types.Any, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _locate(context, builder, signature.args, values).address
    builder.store(values[2], address, align=ALIGNMENT)
    return context.get_dummy_value()


@lower_builtin(len, View)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@lower_getattr(View, "shape")
def _shape(context: Any, builder: Any, kind: View, value: Any) -> Any:
    return cgutils.pack_array(builder, split(builder, kind, value).shape)


@intrinsic
def flat(typing: Any, packed: Any) -> Any:
    """View Lanes [pack] as doubles [item]."""
    if packed != View(LANES, 1):
        return None
    kind = View(types.float64, 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, (packs,), _ = split(builder, packed, values[0])
        return join(context, builder, kind, address, [builder.mul(packs, INDEX(WIDTH))])

    return kind(packed), generate


@intrinsic
def item(typing: Any, packed: Any, index: Any) -> Any:
    """View one item of Lanes [pack, ...] as doubles [...]."""
    kind = View(types.float64, packed.ndim - 1, contiguous=False)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pack, lane = builder.udiv(values[1], INDEX(WIDTH)), builder.urem(values[1], INDEX(WIDTH))
        address, shape, strides = _locate(context, builder, signature.args, (values[0], pack))
        address = builder.gep(builder.bitcast(address, ir.DoubleType().as_pointer()), [lane])
        strides = [builder.mul(stride, INDEX(WIDTH)) for stride in strides]
        return join(context, builder, kind, address, shape + strides)

    return kind(packed, types.intp), generate


@intrinsic
def carve(typing: Any, buffer: Any, rows: Any, columns: Any) -> Any:
    """View the start of a contiguous buffer as a matrix."""
    if not (isinstance(buffer, View) and buffer.contiguous):
        return None
    kind = View(buffer.dtype, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, shape, _ = split(builder, buffer, values[0])
        too_small = builder.icmp_signed("<", reduce(builder.mul, shape), builder.mul(*values[1:]))
        with cgutils.if_unlikely(builder, too_small):
            context.call_conv.return_user_exc(builder, IndexError, ("work buffer too small",))
        return join(context, builder, kind, address, list(values[1:]))

    return kind(buffer, types.intp, types.intp), generate


@intrinsic
def local(typing: Any, like: Any, last: Any) -> Any:
    """Zeros on the stack, of the element type of `like`, indexed from 0 to `last`.

    Where LLVM knows `last`, it keeps them in registers.
    """
    kind = View(like.dtype, 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element, count = context.get_data_type(like.dtype), builder.add(values[1], INDEX(1))
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", count, INDEX(MOST_LOCAL))):
            context.call_conv.return_user_exc(builder, IndexError, ("band too wide",))
        data = cgutils.alloca_once(builder, element, size=MOST_LOCAL)
        with cgutils.for_range(builder, count) as loop:
            builder.store(element(None), builder.gep(data, [loop.index]))
        return join(context, builder, kind, data, [count])

    return kind(like, types.intp), generate


class Reference(types.Type):
    """A named tuple that kernels hand on by its address.

    numba passes a tuple as all its fields, and an array as seven values or more. For a model's
    structures that is some hundreds at every call, and most of the code that there is to compile.
    """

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
            packed = get_annotations(self.target.instance_class).get(name) == Packed
            return View(LANES, kind.ndim - 1) if packed else View(kind.dtype, kind.ndim)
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
