"""The transforms. Each takes one series, already as 100 times its logarithm if it asks for that.

Slow imports are inside the functions, so that a study without these filters starts sooner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import decimal_year, periods_per_year
from comove.data.doubt import Choice, Doubt
from comove.settings.data import TransformName, TransformSettings

ANNUAL_SMOOTHING = 6.25
BUSINESS_CYCLE = (1.5, 8.0)  # years
BAXTER_KING_YEARS = 3  # of leads and of lags, which are lost at the two ends


class Transform(NamedTuple):
    apply: Callable[[pd.Series, TransformSettings], pd.Series]
    logs: bool  # by default, works on 100 times the logarithm
    filters_levels: bool  # spreads a break over many periods, so a fix must come before it
    description: str
    two_sided: bool = False  # looks ahead as well as back
    differences: int = 0  # from one period to the next
    annualised: bool = False
    ratios: bool = False  # divides one level by another, with no logarithm


def growth(series: pd.Series, settings: TransformSettings) -> pd.Series:
    return periods_per_year(series.index[0]) * series.diff()


def annual_rate(series: pd.Series, settings: TransformSettings) -> pd.Series:
    return 100 * ((series / series.shift()) ** periods_per_year(series.index[0]) - 1)


def year_on_year(series: pd.Series, settings: TransformSettings) -> pd.Series:
    return series.diff(periods_per_year(series.index[0]))


def hp_cycle(series: pd.Series, settings: TransformSettings) -> pd.Series:
    """The Hodrick-Prescott cycle, by Ravn and Uhlig's (2002) rule unless a smoothing is given.

    A missing period has no term in the fit, so the trend runs through gaps.
    """
    smoothing = settings.smoothing or ANNUAL_SMOOTHING * periods_per_year(series.index[0]) ** 4
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    seen, length = series.notna().to_numpy(float), len(series)
    if seen.sum() < 3:
        return series * np.nan
    bend = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (length - 2, length))
    system = sparse.diags(seen) + smoothing * bend.T @ bend
    return series - spsolve(system.tocsc(), series.fillna(0.0).to_numpy())


def band_pass(series: pd.Series, settings: TransformSettings) -> pd.Series:
    """Baxter and King's (1999) filter, or Christiano and Fitzgerald's (2003) for a random walk."""
    from statsmodels.tsa.filters.bk_filter import bkfilter
    from statsmodels.tsa.filters.cf_filter import cffilter

    frequency = periods_per_year(series.index[0])
    low, high = (max(2, frequency * years) for years in settings.band or BUSINESS_CYCLE)
    known = series.loc[series.first_valid_index() : series.last_valid_index()]
    lags = BAXTER_KING_YEARS * frequency
    if known.hasnans and known.count():
        raise Doubt(
            f"{series.name} has a gap in {known.index[known.isna()][0]}, which the "
            f"{settings.transform} filter cannot cross. Fill it, or use another.",
            Choice({"transform": "hp"} | ({"band": None} if settings.band else {})),
        )
    if known.count() <= 2 * lags:
        return series * np.nan
    if settings.transform == "baxter-king":
        cycle = pd.Series(bkfilter(known.to_numpy(), low, high, lags), known.index[lags:-lags])
    else:
        cycle = pd.Series(cffilter(known.to_numpy(), low, high)[0], known.index)
    return cycle.reindex(series.index)


TRANSFORMS = {
    "growth": Transform(
        growth, True, False, "annualised growth, per cent", differences=1, annualised=True
    ),
    "year-on-year": Transform(year_on_year, True, True, "growth on a year before, per cent"),
    "difference": Transform(
        lambda series, _: series.diff(), False, False, "first differences", differences=1
    ),
    "second-difference": Transform(
        lambda series, _: series.diff().diff(), False, True, "second differences", differences=2
    ),
    "growth-change": Transform(
        lambda series, _: (100 * series / series.shift()).diff(),
        False,
        True,
        "changes in the growth rate, per cent",
        differences=2,
        ratios=True,
    ),
    "percent-change": Transform(
        lambda series, _: 100 * (series / series.shift() - 1),
        False,
        False,
        "changes on the period before, per cent",
        differences=1,
        ratios=True,
    ),
    "annual-rate": Transform(
        annual_rate,
        False,
        False,
        "growth compounded to a year, per cent",
        differences=1,
        annualised=True,
        ratios=True,
    ),
    "hp": Transform(hp_cycle, True, True, "Hodrick-Prescott cycles", True),
    "baxter-king": Transform(band_pass, True, True, "Baxter-King cycles", True),
    "christiano-fitzgerald": Transform(band_pass, True, True, "Christiano-Fitzgerald cycles", True),
    "none": Transform(lambda series, _: series, False, False, "the values as given"),
}
# The transform codes of FRED-MD and FRED-QD (McCracken and Ng), with whether each takes logs.
CODES: dict[str, tuple[TransformName, bool]] = {
    "1": ("none", False),
    "2": ("difference", False),
    "3": ("second-difference", False),
    "4": ("none", True),
    "5": ("difference", True),
    "6": ("second-difference", True),
    "7": ("growth-change", False),
}


def from_code(series: str, code: str) -> TransformSettings:
    """From one of those codes, or a transform's name."""
    if known := CODES.get(code.removesuffix(".0")):
        return TransformSettings(transform=known[0], log=known[1])
    if code not in TRANSFORMS:
        raise ComoveError(f"{series} has the transform code {code}. Use 1 to 7, or set transform.")
    return TransformSettings.model_validate(code)


def takes_logs(settings: TransformSettings) -> bool:
    return TRANSFORMS[settings.transform].logs if settings.log is None else settings.log


def unit_of(settings: TransformSettings) -> str:
    if TRANSFORMS[settings.transform].annualised:
        return "per cent a year"
    in_per_cent = takes_logs(settings) or settings.transform == "percent-change"
    return "per cent" if in_per_cent else "the data's units"


def describe_transform(settings: TransformSettings) -> str:
    words = TRANSFORMS[settings.transform].description
    if takes_logs(settings) and "per cent" not in words:
        words += ", in 100 times the logarithm"
    if settings.smoothing:
        words += f", with smoothing {settings.smoothing:g}"
    return words + (" of {:g} to {:g} years".format(*settings.band) if settings.band else "")


def at_periods(sizes: pd.Series, periods: pd.Index) -> pd.Series:
    """Positive sizes at any frequency, NaN where the file does not cover a period.

    A size belongs to the middle of its period, and grows at a steady rate between two middles.
    """
    if (bad := sizes[sizes <= 0]).size:
        raise ComoveError(f"{sizes.name} is {bad.iloc[0]:g} in {bad.index[0]}. Correct the value.")
    known = sizes.dropna()
    if known.empty:
        return pd.Series(np.nan, periods)
    given, wanted = (
        np.array([decimal_year(str(p), 0.5) for p in i]) for i in (known.index, periods)
    )
    logs = np.log(known.to_numpy())
    values = np.interp(wanted, given, logs)
    if len(known) > 1:  # the outer half of the first and last periods goes on at the nearest rate
        slopes = np.diff(logs) / np.diff(given)
        values += slopes[0] * np.minimum(wanted - given[0], 0)
        values += slopes[-1] * np.maximum(wanted - given[-1], 0)
    start, end = decimal_year(str(known.index[0])), decimal_year(str(known.index[-1]), 1)
    return pd.Series(np.exp(values), periods).where((start < wanted) & (wanted < end))


def per_head(table: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    heads = pd.DataFrame({name: at_periods(population[name], table.index) for name in table})
    for name in table:
        if (bare := table.index[table[name].notna() & heads[name].isna()]).size:
            raise ComoveError(
                f"data.per_head has no population for {name} in {bare[0]}. Add it, or narrow "
                "data.sample."
            )
    return table / heads
