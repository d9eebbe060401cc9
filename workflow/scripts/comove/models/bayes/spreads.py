"""How large a series' movements are in ordinary times, which priors and starts are scaled by."""

import numpy as np
import pandas as pd

from comove.base.arrays import Array

MEDIAN_SIZE = 0.6745  # of a standard normal
FEWEST_ROWS = 10
LEAST_SURPRISE = 0.2  # against their standard deviation, for a series that is mostly pegged


def tamed(series: Array) -> Array:
    """With wild values pulled in, to half the 5%-95% range beyond that range."""
    low, high = np.nanquantile(series, [0.05, 0.95])
    return series.clip(low - 0.5 * (high - low), 1.5 * high - 0.5 * low) if high > low else series


def surprises(panel: pd.DataFrame) -> tuple[Array, Array]:
    """Each series' errors from its own AR(2), [series, period], and their typical size, [series].

    The regression is fitted to the tamed series. There is no error where a lag is missing. A series
    too short for that has its departures from its mean.
    """
    errors, sizes = [], []
    for values in panel.to_numpy(float).T:
        own = tamed(values)
        centre = np.nanmean(own)
        lagged = np.column_stack([np.r_[[np.nan] * lag, own[:-lag]] for lag in (1, 2)]) - centre
        rows, fit = np.isfinite(own + lagged.sum(axis=1)), centre
        if rows.sum() >= FEWEST_ROWS:
            fit = centre + lagged @ np.linalg.lstsq(lagged[rows], own[rows] - centre)[0]
        ordinary = own - fit
        typical = np.nanmedian(np.abs(ordinary - np.nanmedian(ordinary))) / MEDIAN_SIZE
        errors.append(values - fit)
        sizes.append(max(typical, LEAST_SURPRISE * np.nanstd(ordinary), 1e-3 * np.nanstd(own)))
    return np.array(errors), np.array(sizes)


def surprise(panel: pd.DataFrame) -> Array:
    return surprises(panel)[1]
