"""The arrays that kernels work on: an address and a shape, and nothing else.

For each use of one of its own arrays, numba writes some dozens of instructions, which LLVM must
then take out again. A View needs a few. It has `len`, `shape`, and indexing by integers and by
slices without a step. A slice's ends are as in NumPy, but an integer cannot count from the end.
NUMBA_BOUNDSCHECK=1 checks each one.
"""

import operator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import infer_getattr, lower_builtin, lower_getattr, models, register_model

INDEX = ir.IntType(64)
ALIGNMENT = 8  # numpy does not promise the 64 bytes that LLVM would assume of Lanes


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
