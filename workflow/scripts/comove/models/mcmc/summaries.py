"""From draws to posterior medians and equal-tailed bands."""

from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array

BAND = {"median": 0.5, "lower": 0.05, "upper": 0.95}
TWO_BANDS = BAND | {"lower_68": 0.16, "upper_68": 0.84}
TIE = 1e-10  # a relative difference. Stored paths are rounded, so two values can be truly equal.
SORTED = 16  # items at a time, which then fit in the processor's cache


def quantiles(draws: Array, levels: dict[str, float] = BAND) -> dict[str, Array]:
    """Each level's quantile, [item], of draws [chain, draw, item], by linear interpolation."""
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
    below, rest = np.divmod(np.array(list(levels.values())) * (pooled.shape[1] - 1), 1)
    low, high = np.empty((2, len(pooled), len(levels)))
    for first in range(0, len(pooled), SORTED):
        some = pooled[first : first + SORTED].copy()
        some.sort()  # one sort is faster than numpy's partitions for several quantiles
        for step, side in enumerate((low, high)):
            side[first : first + SORTED] = some.take(below.astype(int) + step, axis=1, mode="clip")
    return dict(zip(levels, (low + rest * (high - low)).T, strict=True))


def summarise(
    draws: Array, items: Any, axis: str = "period", levels: dict[str, float] = BAND, **labels: str
) -> pd.DataFrame:
    """A row for each item, from draws [chain, draw, item or 1]. The first label leads."""
    columns = {k: np.broadcast_to(v, len(items)) for k, v in quantiles(draws, levels).items()}
    first, *others = labels.items()
    return pd.DataFrame({first[0]: first[1], axis: items, **dict(others), **columns})


def some_draws(draws: Array, count: int) -> Array:
    """Up to so many, evenly spaced, [draw, ...], of draws [chain, draw, ...]."""
    total = draws.shape[0] * draws.shape[1]
    picks = np.linspace(0, total - 1, min(count, total)).astype(int)
    return draws[np.divmod(picks, draws.shape[1])]


def chance_below(draws: Array, others: Array) -> Array:
    """The share of draws in which each item is below its counterpart. NaN if they are the same."""
    share = (draws < others - TIE * np.abs(others)).mean(axis=(0, 1))
    return np.where((draws == others).all(axis=(0, 1)), np.nan, share)
