"""Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021).

A study has tens of thousands of quantities, and ArviZ works through them one at a time. These are
its estimators, compiled and with one sort for each quantity; the tests hold the two equal.
"""

import numpy as np

from comove.base.arrays import Array

UNUSABLE = (np.inf, 0.0, 0.0)


def diagnose(draws: Array, threads: int = 1) -> Array:
    """R-hat, bulk ESS and tail ESS, [quantity, 3], of draws [chain, draw, quantity].

    The tails are at 5% and 95%. A quantity that never moves, is not finite, or has fewer than four
    draws a chain, gets an R-hat of infinity and no ESS. The number of threads changes no result.
    """
    # numba is slow to import, and brings in SciPy.
    from comove.models.mcmc.kernels.batches import diagnose_batches

    if draws.shape[1] < 4:
        return np.full((draws.shape[2], 3), UNUSABLE)
    found = diagnose_batches(draws, threads)
    found[np.isnan(found).any(axis=1)] = UNUSABLE
    return found
