"""Comparing predictions by their log scores, [candidate, slab of time]."""

import numpy as np

from comove.base.arrays import Array

ITERATIONS = 2000
CLEAR = 2.0  # standard errors, for one mode to be called better than another
WORTH_A_LOOK = 0.2  # the weight from which a second mode is sampled too


def stacking_weights(scores: Array) -> Array:
    """The mixture of the candidates that would have predicted best (Yao, Vehtari and Gelman 2022).

    It is found by EM. Each candidate is given a sliver of one more slab, so that those which
    predict alike share their weight.
    """
    densities = np.exp(scores - scores.max(axis=0))
    weights, sliver = np.full(len(scores), 1 / len(scores)), 0.1 / len(scores)
    for _ in range(ITERATIONS):
        counts = weights * (densities / (weights @ densities)).sum(axis=1) + sliver
        weights = counts / counts.sum()
    return weights


def difference_error(one: Array, other: Array) -> float:
    """The standard error of the difference in total score.

    Neighbouring slabs are alike where one model suits an era, so this is Newey and West's.
    """
    gaps = one - other - (one - other).mean()
    count, lags = len(gaps), round(len(gaps) ** (1 / 3))
    products = np.correlate(gaps, gaps, "full")[count - 1 : count + lags]
    weights = 1 - np.arange(len(products)) / (lags + 1)
    return float(np.sqrt((2 * weights @ products - products[0]) * count / max(count - 1, 1)))
