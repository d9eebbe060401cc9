"""Finding the series that have a seasonal pattern, and taking it out by STL."""

import numpy as np
import pandas as pd

from comove.base.periods import periods_per_year

FALSE_ALARM = 1e-4  # for one series, so that a panel of hundreds seldom has any
LEAST_SHARE = 0.1  # of the variance of the ranks, about the trend
FEWEST_YEARS = 4
SMOOTHING = 11  # years, over which the pattern may change


def is_seasonal(series: pd.Series) -> bool:
    """By Kruskal and Wallis's test, on the departures from a year's moving mean.

    Ranks keep a few wild periods from hiding a pattern, or from passing for one.
    """
    seasons = periods_per_year(series.index[0])
    if seasons == 1 or series.count() < FEWEST_YEARS * seasons:
        return False
    from scipy.special import chdtrc  # slow to import

    level = series.rolling(seasons, min_periods=3 * seasons // 4, center=True).mean()
    ranks = (series - level).dropna().rank()
    if len(ranks) < seasons or not ranks.var():
        return False
    share = ranks.groupby(pd.PeriodIndex(ranks.index).month).transform("mean").var() / ranks.var()
    return bool(share > LEAST_SHARE and chdtrc(seasons - 1, share * (len(ranks) - 1)) < FALSE_ALARM)


def adjusted(series: pd.Series) -> pd.Series:
    """Gaps are bridged by each season's own values, and stay gaps."""
    from statsmodels.tsa.seasonal import STL  # slow to import

    own = series.loc[series.first_valid_index() : series.last_valid_index()]
    by_season = own.groupby(pd.PeriodIndex(own.index).month)
    filled = by_season.transform(lambda x: x.interpolate(limit_direction="both")).interpolate()
    seasons = periods_per_year(series.index[0])
    # A line through each season's few values, STL's default, would take up much of their noise.
    parts = STL(np.asarray(filled), seasons, SMOOTHING, seasonal_deg=0, robust=True).fit()
    return series - pd.Series(parts.seasonal, own.index)
