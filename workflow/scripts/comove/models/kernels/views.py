"""Arrays that compiled code makes without allocating: views of buffers, and stack space."""

from functools import reduce
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from comove.models.kernels.indexing import INDEX, View, join, split
from comove.models.kernels.lanes import LANES

MOST_LOCAL = 1024


def _is_contiguous(kind: Any) -> bool:
    return kind.contiguous if isinstance(kind, View) else kind.layout == "C"


def _address_and_shape(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, list[Any]]:
    """Of a View, or of one of numba's own arrays."""
    if isinstance(kind, View):
        return split(builder, kind, value)[:2]
    array = context.make_array(kind)(context, builder, value)
    return array.data, cgutils.unpack_tuple(builder, array.shape)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """View a contiguous array of doubles, [..., lane], as an array of Lanes."""
    if not _is_contiguous(array) or array.dtype != types.float64:
        return None
    kind = View(LANES, array.ndim - 1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, shape = _address_and_shape(context, builder, array, values[0])
        return join(context, builder, kind, address, shape[:-1])

    return kind(array), generate


@intrinsic
def carve(typing: Any, buffer: Any, rows: Any, columns: Any) -> Any:
    """View the start of a contiguous buffer as a matrix."""
    if not _is_contiguous(buffer):
        return None
    kind = View(buffer.dtype, 2)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, shape = _address_and_shape(context, builder, buffer, values[0])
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
