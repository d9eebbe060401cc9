"""Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021).

These are ArviZ's estimators, and the tests hold the two equal. They are compiled, with one sort for
each quantity, since a study has tens of thousands. In NumPy the check takes over 3 times as long.
"""

from functools import lru_cache
from statistics import NormalDist

import numpy as np

from comove.base.arrays import Array

UNUSABLE = (np.inf, 0.0, 0.0)
BATCH = 8  # quantities: one cache line of each draw


def diagnose(draws: Array) -> Array:
    """R-hat, bulk ESS and tail ESS, [quantity, 3], of draws [chain, draw, quantity].

    The tails are at 5% and 95%. A quantity that never moves, is not finite, or has fewer than four
    draws a chain, gets an R-hat of infinity and no ESS.
    """
    from comove.models.kernels.jit import compile_for  # numba is slow to import
    from comove.models.mcmc.ranks import NOWHERE, diagnose_in_order

    chains, length, count = draws.shape
    if length < 4:
        return np.full((count, 3), UNUSABLE)
    half, found = length // 2, np.empty((count, 3))
    place = np.full((chains, length), NOWHERE)
    place[:, :half], place[:, -half:] = np.hsplit(
        np.arange(2 * chains * half).reshape(chains, -1), 2
    )
    tables = place.ravel(), _normal_scores(2 * chains * half)
    examples = found, found.view(np.uint64), *tables, found, found
    compiled = compile_for(diagnose_in_order, "diagnostics", *examples)
    halves = np.empty((2 * chains, half))
    for start in range(0, count, BATCH):
        batch, out = draws[..., start : start + BATCH], found[start : start + BATCH]
        values = np.array(batch.transpose(2, 0, 1), float, order="C").reshape(len(out), -1)
        values[~np.isfinite(values).all(axis=1)] = 0
        if not compiled(values, _rough_order(values), *tables, halves, out):
            compiled(values, values.argsort().astype(np.uint64), *tables, halves, out)
    found[np.isnan(found).any(axis=1)] = UNUSABLE
    return found


@lru_cache(maxsize=2)
def _normal_scores(size: int) -> Array:
    """Blom's score of each rank among so many draws, in steps of a half."""
    levels = (np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4)
    return np.fromiter(map(NormalDist().inv_cdf, levels), float)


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
