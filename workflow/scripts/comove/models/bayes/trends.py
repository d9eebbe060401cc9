"""The priors of the trends, as numbers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.models.bayes.spreads import tamed
from comove.settings.model import TrendPrior

FEWEST_YEARS = 4  # in each of three spans, to measure a trend by
PERSISTENCE = 2.0  # how much more a cycle's means differ than those of independent years would
LEAST_STEP = 0.01  # against the series' spread
MOST_PULL = 4 / 3  # of a cycle into its factor's trend, against that in a narrow panel


class TrendSteps(NamedTuple):
    own: Array  # the standard deviation of a step in each series' own trend
    weights: Array  # v [series, factor]: what a step of 1 in a factor's common trend adds to it


def decade_step(values: Array, periods: pd.Index, least: float) -> float:
    """The standard deviation of a trend's step over a decade.

    It is `least` times that of the yearly means, and more where one decade's mean differs from the
    next by more than the yearly swings would explain, as with inflation.
    """
    yearly, series = periods_in(1, periods), pd.Series(values)

    def means(width: int) -> pd.Series:
        return series.rolling(width, min_periods=max(1, width // 2)).mean()

    year = means(min(yearly, max(1, len(values) // 4)))
    floor = least * (year.std() if year.std() > 0 else series.std())
    years = min(10, len(values) // (3 * yearly))
    if years < FEWEST_YEARS:
        return float(floor)
    moves = (means(years * yearly).diff(years * yearly) ** 2).mean()
    excess = np.nan_to_num(moves - PERSISTENCE * year.diff(yearly).var() / years)
    # Successive means of a random walk differ by two thirds of the variance of a span's step.
    return float(np.sqrt(floor**2 + 1.5 * max(excess, 0) * 10 / years))


def trend_steps(panel: pd.DataFrame, membership: pd.DataFrame, prior: TrendPrior) -> TrendSteps:
    """A factor's members share its trend as they share their first principal component.

    Broader factors come first, and are taken out of the data. The own trends are for what is left.
    """
    data = np.array(list(map(tamed, panel.to_numpy(float).T)))
    spread, member = np.nanstd(data, axis=1), membership.to_numpy()
    left = np.nan_to_num((data - np.nanmean(data, axis=1, keepdims=True)) / spread[:, None])
    weights = np.zeros(member.shape)
    for factor in np.argsort(-member.sum(axis=0), kind="stable"):
        rows = member[:, factor]
        path = np.linalg.svd(left[rows], full_matrices=False)[2][0]
        slopes = left[rows] @ path
        left[rows] -= np.outer(slopes, path)
        slopes *= np.sign(slopes.sum()) or 1.0
        # v is given and the loadings are not, so each member gains when κ takes part of the cycle.
        damping = min(1, MOST_PULL / (1 + rows.sum() / len(panel)))
        weights[rows, factor] = slopes * damping * decade_step(path, panel.index, prior.common)
    left[np.isnan(data)] = np.nan
    own = np.array([decade_step(row, panel.index, prior.own) for row in left]).clip(min=LEAST_STEP)
    unit = spread / np.sqrt(periods_in(10, panel.index))
    return TrendSteps(unit * own, unit[:, None] * weights)
