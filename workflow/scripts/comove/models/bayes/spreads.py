"""How large a series' movements are in ordinary times, which priors and starts are scaled by."""

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in

MEDIAN_SIZE = 0.6745  # of a standard normal
LEAST_SURPRISE = 0.2  # against their standard deviation, for a series that is mostly pegged


def tamed(series: Array) -> Array:
    """With wild values pulled in, to half the 5%-95% range beyond that range."""
    low, high = np.nanquantile(series, [0.05, 0.95])
    return series.clip(low - 0.5 * (high - low), 1.5 * high - 0.5 * low) if high > low else series


def surprises(panel: pd.DataFrame) -> tuple[Array, Array]:
    """Each series' errors from its own AR(2), [series, period], and their typical size, [series].

    The regression is fitted to the tamed series. Where a lag is missing, the error is from the mean.
    """
    errors, sizes = [], []
    for values in panel.to_numpy(float).T:
        own = tamed(values)
        centre = np.nanmean(own)
        lagged = np.column_stack([np.r_[[np.nan] * lag, own[:-lag]] for lag in (1, 2)]) - centre
        rows = np.isfinite(own + lagged.sum(axis=1))
        fit = np.full(len(own), centre)
        if rows.sum() > 10:
            fit[rows] += lagged[rows] @ np.linalg.lstsq(lagged[rows], own[rows] - centre)[0]
        ordinary = (own - fit)[rows if rows.sum() > 10 else np.isfinite(own)]
        typical = np.median(np.abs(ordinary - np.median(ordinary))) / MEDIAN_SIZE
        errors.append(values - fit)
        sizes.append(max(typical, LEAST_SURPRISE * ordinary.std(), 1e-3 * np.nanstd(own)))
    return np.array(errors), np.array(sizes)


def surprise(panel: pd.DataFrame) -> Array:
    return surprises(panel)[1]


def yearly_spread(values: Array, periods: pd.Index) -> float:
    """The standard deviation of a year's mean. It is much the same at any frequency."""
    width = min(periods_in(1, periods), max(1, len(values) // 4))
    means = pd.Series(tamed(values)).rolling(width, min_periods=max(1, width // 2)).mean()
    return float(means.std() if means.std() > 0 else np.nanstd(values))
