"""A board on which one thread posts numbered jobs, for itself and any others to take.

Nothing waits for a thread that has taken no job, so more threads than cores do little harm.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from comove.base.arrays import Array
from comove.models.kernels.indexing import split
from comove.models.kernels.jit import kernel

UNTAKEN, UNFINISHED, CLOSED = range(3)

pause = types.ExternalFunction("sched_yield", types.int32())


def new_board() -> Array:
    return np.zeros(3, np.int64)


def _atomic(operation: str) -> Any:
    """A change to one entry, which gives the old value and orders all the memory around it."""

    @intrinsic
    def change(typing: Any, board: Any, place: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            entry = builder.gep(split(builder, board, values[0]).address, values[1:2])
            return builder.atomic_rmw(operation, entry, values[2], "seq_cst")

        return types.int64(board, types.intp, types.int64), generate

    return change


_add, _exchange = _atomic("add"), _atomic("xchg")


@kernel
def post(board: Array, count: int) -> None:
    _exchange(board, UNFINISHED, count)
    _exchange(board, UNTAKEN, count)


@kernel
def take(board: Array) -> int:
    """A job's number, or a negative one if none is left."""
    return _add(board, UNTAKEN, -1) - 1


@kernel
def finish(board: Array) -> None:
    _add(board, UNFINISHED, -1)


@kernel
def await_all(board: Array) -> None:
    while _add(board, UNFINISHED, 0):
        pause()


@kernel
def still_open(board: Array) -> bool:
    pause()
    return not _add(board, CLOSED, 0)
