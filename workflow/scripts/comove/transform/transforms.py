"""The transforms. Each takes one series, already as 100 times its logarithm if it asks for that."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.periods import periods_per_year
from comove.settings.data import DataSettings

ANNUAL_SMOOTHING = 6.25


class Transform(NamedTuple):
    apply: Callable[[pd.Series, DataSettings], pd.Series]
    logs: bool  # works on 100 times the logarithm
    filters_levels: bool  # spreads a break over many periods, so a fix must come before it
    description: str


def growth(series: pd.Series, settings: DataSettings) -> pd.Series:
    return periods_per_year(series.index[0]) * series.diff()


def hp_cycle(series: pd.Series, settings: DataSettings) -> pd.Series:
    """The Hodrick-Prescott cycle, by Ravn and Uhlig's (2002) rule unless a smoothing is given.

    A missing period has no term in the fit, so the trend runs through gaps.
    """
    from scipy import sparse  # here, so that studies without this filter start sooner
    from scipy.sparse.linalg import spsolve

    smoothing = settings.smoothing or ANNUAL_SMOOTHING * periods_per_year(series.index[0]) ** 4
    seen, length = series.notna().to_numpy(float), len(series)
    if seen.sum() < 3:
        return series * np.nan
    bend = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (length - 2, length))
    system = sparse.diags(seen) + smoothing * bend.T @ bend
    return series - spsolve(system.tocsc(), series.fillna(0.0).to_numpy())


TRANSFORMS = {
    "growth": Transform(growth, True, False, "annualised growth, per cent"),
    "difference": Transform(lambda series, _: series.diff(), False, False, "first differences"),
    "hp": Transform(hp_cycle, True, True, "Hodrick-Prescott cycles"),
    "none": Transform(lambda series, _: series, False, False, "the values as given"),
}
