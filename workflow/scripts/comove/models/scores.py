"""A predictive density's quantiles, and its scores against what happened."""

import numpy as np
from scipy import special, stats

from comove.base.arrays import Array
from comove.models.interface import Mixture


def _mean_distance(mean: Array, variance: Array) -> Array:
    """E|X| for a normal X, averaged over the first axis."""
    spread = np.sqrt(variance)
    z = mean / spread
    return (mean * (2 * special.ndtr(z) - 1) + 2 * spread * stats.norm.pdf(z)).mean(axis=0)


def score(density: Mixture, outcome: Array) -> dict[str, Array]:
    """The point forecast is the mean. CRPS pairs each component with one half the mixture away."""
    mean, variance = density
    partner = np.roll(np.arange(len(mean)), len(mean) // 2 + 1)
    apart = _mean_distance(mean - mean[partner], variance + variance[partner])
    logs = stats.norm.logpdf(outcome, mean, np.sqrt(variance))
    return {
        "forecast": mean.mean(axis=0),
        "crps": _mean_distance(mean - outcome, variance) - apart / 2,
        "log_score": special.logsumexp(logs, axis=0) - np.log(len(mean)),
        "pit": special.ndtr((outcome - mean) / np.sqrt(variance)).mean(axis=0),
    }


def mixture_quantile(density: Mixture, level: float) -> Array:
    """By bisection, between the components' own."""
    mean, spread = density.mean, np.sqrt(density.variance)
    own = mean + spread * special.ndtri(level)
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(60):
        middle = (low + high) / 2
        below = special.ndtr((middle - mean) / np.where(spread, spread, 1)).mean(axis=0) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high


def difference_error(one: Array, other: Array) -> float:
    """The standard error of the difference between two totals of log scores [slab of time].

    Neighbouring slabs are alike where one model suits an era, so this is Newey and West's.
    """
    gaps = one - other - (one - other).mean()
    count, lags = len(gaps), round(len(gaps) ** (1 / 3))
    products = np.correlate(gaps, gaps, "full")[count - 1 : count + lags]
    weights = 1 - np.arange(len(products)) / (lags + 1)
    return float(np.sqrt((2 * weights @ products - products[0]) * count / max(count - 1, 1)))
