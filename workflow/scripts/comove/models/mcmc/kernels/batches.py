"""Sorting the draws of a few quantities at a time, and handing them to the compiled code."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from comove.base.arrays import Array
from comove.models.kernels.jit import compile_for
from comove.models.mcmc.kernels.layout import lay_out, work_space
from comove.models.mcmc.kernels.ranks import diagnose_in_order

BATCH = 8  # quantities: one cache line of each draw


def diagnose_batches(draws: Array, threads: int) -> Array:
    """As `diagnose`, but with an R-hat of NaN for a quantity that never moves or is not finite."""
    chains, length, count = draws.shape
    compiled, layout = _compiled(), lay_out(chains, length)
    found = np.empty((count, 3))

    def diagnose_share(thread: int) -> None:
        work = work_space(chains, length)
        for start in range(thread * BATCH, count, threads * BATCH):
            batch, out = draws[..., start : start + BATCH], found[start : start + BATCH]
            values = np.array(batch.transpose(2, 0, 1), float, order="C").reshape(len(out), -1)
            values[~np.isfinite(values).all(axis=1)] = 0
            if not compiled(values, _rough_order(values), layout, work, out):
                compiled(values, values.argsort().astype(np.uint64), layout, work, out)

    with ThreadPoolExecutor(threads) as pool:
        others = pool.map(diagnose_share, range(1, threads))
        diagnose_share(0)
        list(others)
    return found


def _rough_order(values: Array) -> Array:
    """The argsort of each row, unless two values differ only in their last few bits.

    Those bits carry the index through a plain sort, which NumPy does much faster.
    """
    size = values.shape[1]
    last_bits = np.uint64(2 ** size.bit_length() - 1)
    keys = values.view(np.uint64) & ~last_bits
    keys |= np.arange(size, dtype=np.uint64)
    keys.view(float).sort()
    keys &= last_bits
    return keys


@cache
def _compiled() -> Callable[..., bool]:
    values, out = np.zeros((1, 4)), np.zeros((1, 3))
    arguments = values, _rough_order(values), lay_out(1, 4), work_space(1, 4), out
    return compile_for(diagnose_in_order, "diagnostics", *arguments)
