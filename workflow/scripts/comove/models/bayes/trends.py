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


class TrendSteps(NamedTuple):
    own: Array  # the standard deviation of a step in each series' own trend
    weights: Array  # v [series, factor]: what a step of 1 in a factor's common trend adds to it
    window: int = 0  # periods, within which the implied variances count the trends; 0 for never


def decade_step(values: Array, periods: pd.Index, least: float) -> tuple[Array, Array]:
    """The variance of a trend's step over a decade, in two parts, for [series, period].

    The first is `least`² times that of the yearly means. The second is 0 unless one decade's mean
    differs from the next by more than the yearly swings would explain, as with inflation.
    """
    yearly, series = periods_in(1, periods), pd.DataFrame(values.T)

    def means(width: int) -> pd.DataFrame:
        return series.rolling(width, min_periods=max(1, width // 2)).mean()

    year = means(min(yearly, max(1, len(periods) // 4)))
    floor = least * np.where(year.std() > 0, year.std(), series.std())
    years = min(10, len(periods) // (3 * yearly))
    if years < FEWEST_YEARS:
        return floor**2, np.zeros(len(floor))
    moves = (means(years * yearly).diff(years * yearly) ** 2).mean()
    excess = np.nan_to_num(moves - PERSISTENCE * year.diff(yearly).var() / years)
    # Successive means of a random walk differ by two thirds of the variance of a span's step.
    return floor**2, 1.5 * excess.clip(min=0) * 10 / years


def possible_trends(
    panel: pd.DataFrame, membership: pd.DataFrame, prior: TrendPrior
) -> tuple[TrendSteps, Array]:
    """A trend for every factor, and how much of the panel's variance the data show it to move.

    Its members share it as they share their first principal component. Broader factors come first,
    and are taken out of the data. The own trends are for what is left.
    """
    data = np.array(list(map(tamed, panel.to_numpy(float).T)))
    spread, member = np.nanstd(data, axis=1), membership.to_numpy(bool)
    left = np.nan_to_num((data - np.nanmean(data, axis=1, keepdims=True)) / spread[:, None])
    weights, shown = np.zeros(member.shape), np.zeros(member.shape[1])
    for factor in np.argsort(-member.sum(axis=0), kind="stable"):
        rows = member[:, factor]
        path = np.linalg.svd(left[rows], full_matrices=False)[2][0]
        slopes = left[rows] @ path
        left[rows] -= np.outer(slopes, path)
        slopes *= np.sign(slopes.sum()) or 1.0
        (least,), (excess,) = decade_step(path[None], panel.index, prior.common)
        weights[rows, factor] = slopes * np.sqrt(least + excess)
        shown[factor] = excess * slopes @ slopes / len(data)
    left[np.isnan(data)] = np.nan
    own = np.sqrt(sum(decade_step(left, panel.index, prior.own)))
    unit = spread / np.sqrt(periods_in(10, panel.index))
    return TrendSteps(unit * own.clip(min=LEAST_STEP), unit[:, None] * weights), shown


def trend_steps(panel: pd.DataFrame, membership: pd.DataFrame, prior: TrendPrior) -> TrendSteps:
    """At most one factor has a common trend: that whose members' data show the most of one."""
    (own, weights, _), shown = possible_trends(panel, membership, prior)
    chosen = (shown == shown.max(initial=0)) & (shown > 0)
    return TrendSteps(own, weights * chosen, max(len(panel) // 3, 2))


def stored_steps(panel: pd.DataFrame, membership: pd.DataFrame, prior: TrendPrior) -> TrendSteps:
    """Those of draws in format version 2, where every factor has a trend, damped if it is wide."""
    own, weights, _ = possible_trends(panel, membership, prior)[0]
    damping = np.minimum(1, 4 / 3 / (1 + membership.sum().to_numpy() / len(panel)))
    return TrendSteps(own, weights * damping)
