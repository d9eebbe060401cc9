"""How large a series' movements are in ordinary times, which priors and starts are scaled by."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.ties import Ties, stretches

MEDIAN_SIZE = 0.6745  # of a standard normal
FEWEST_ROWS = 10
DILUTION = 0.4  # a shock stands out from shorter periods, by their number in a year to this power
LEAST_SURPRISE = 0.2  # against their standard deviation, for a series that is mostly pegged


def tamed(series: Array) -> Array:
    """With wild values pulled in, to half the 5%-95% range beyond that range."""
    low, high = np.nanquantile(series, [0.05, 0.95])
    return series.clip(low - 0.5 * (high - low), 1.5 * high - 0.5 * low) if high > low else series


class Surprises(NamedTuple):
    scores: Array  # each one's size against the typical, [series, period]
    sizes: Array  # the typical, [series]


def surprises(panel: pd.DataFrame, ties: Ties) -> Surprises:
    """A slower stretch is taken at its own frequency, and then restated for the panel's."""
    scores, sizes = np.full(panel.shape[::-1], np.nan), np.empty(panel.shape[1])
    for index, (name, values) in enumerate(zip(panel, panel.to_numpy(float).T, strict=True)):
        most = 0
        for stretch, rows in stretches(panel.index, ties, name):
            if count := np.isfinite(values[rows]).sum():
                errors, size = _own_errors(values[rows])
                cells = (rows[:, None] - np.arange(stretch.span)).clip(min=0)
                own = np.abs(errors) / (size or np.inf) * stretch.span**DILUTION
                scores[index, cells] = own[:, None]
            if count > most:
                most, sizes[index] = count, size / np.linalg.norm(stretch.weights)
    return Surprises(scores, sizes)


def _own_errors(values: Array) -> tuple[Array, float]:
    """A series' errors from its own AR(2), and their typical size.

    The regression is fitted to the tamed series. There is no error where a lag is missing. A series
    too short for that has its departures from its mean.
    """
    own = tamed(values)
    centre = np.nanmean(own)
    lagged = np.column_stack([np.r_[[np.nan] * lag, own][:-lag] for lag in (1, 2)]) - centre
    rows, fit = np.isfinite(own + lagged.sum(axis=1)), centre
    if rows.sum() >= FEWEST_ROWS:
        fit = centre + lagged @ np.linalg.lstsq(lagged[rows], own[rows] - centre)[0]
    ordinary = own - fit
    typical = np.nanmedian(np.abs(ordinary - np.nanmedian(ordinary))) / MEDIAN_SIZE
    return values - fit, max(typical, LEAST_SURPRISE * np.nanstd(ordinary), 1e-3 * np.nanstd(own))
