"""Arrays that compiled code makes without allocating: views of buffers, and stack space."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from comove.models.kernels.lanes import LANES

MOST_LOCAL = 1024


def _array_type(element: Any, dimensions: int) -> Any:
    # numpy does not promise the 64-byte alignment that LLVM would otherwise assume.
    return types.Array(element, dimensions, "C", aligned=element != LANES)


def _array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    element = context.get_data_type(kind.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(element))
    strides = [size]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    pointer = builder.bitcast(data, element.as_pointer())
    context.populate_array(
        array, data=pointer, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """View a contiguous array of doubles, [..., lane], as an array of Lanes."""
    if array.layout != "C" or array.dtype != types.float64:
        return None
    kind = _array_type(LANES, array.ndim - 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        shape = cgutils.unpack_tuple(builder, source.shape)[:-1]
        return _array_at(context, builder, kind, source.data, shape)

    return kind(array), generate


@intrinsic
def carve(typing: Any, buffer: Any, rows: Any, columns: Any) -> Any:
    """View the start of a contiguous buffer as a matrix."""
    if buffer.layout != "C":
        return None
    kind = _array_type(buffer.dtype, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(buffer)(context, builder, values[0])
        too_small = builder.icmp_signed("<", source.nitems, builder.mul(*values[1:]))
        with cgutils.if_unlikely(builder, too_small):
            context.call_conv.return_user_exc(builder, IndexError, ("work buffer too small",))
        return _array_at(context, builder, kind, source.data, list(values[1:]))

    return kind(buffer, types.intp, types.intp), generate


@intrinsic
def local(typing: Any, like: Any, last: Any) -> Any:
    """Zeros on the stack, of the element type of `like`, indexed from 0 to `last`.

    Where LLVM knows `last`, it keeps them in registers.
    """
    kind = _array_type(like.dtype, 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element, count = (
            context.get_data_type(like.dtype),
            builder.add(values[1], values[1].type(1)),
        )
        with cgutils.if_unlikely(builder, builder.icmp_signed(">", count, count.type(MOST_LOCAL))):
            context.call_conv.return_user_exc(builder, IndexError, ("band too wide",))
        data = cgutils.alloca_once(builder, element, size=MOST_LOCAL)
        with cgutils.for_range(builder, count) as loop:
            builder.store(element(None), builder.gep(data, [loop.index]))
        return _array_at(context, builder, kind, data, [count])

    return kind(like, types.intp), generate
