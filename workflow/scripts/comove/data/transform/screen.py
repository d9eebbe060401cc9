"""Looking over the cleaned data: what cannot be right is refused, and what looks wrong is named."""

import re
from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.base.periods import periods_per_year
from comove.data.read.sheet import Doubt
from comove.data.transform.totals import find_totals
from comove.data.transform.transforms import takes_logs
from comove.settings.data import TransformSettings

# In robust standard deviations: annual, and finer. A year's sum of shocks has the shorter tails.
JUMP = (5.0, 8.0)
FEWEST_TO_SHARE = 5  # series, for their median to say what is common
SEASONAL_SHARE = 0.3  # of the variance of the steps, beyond what chance gives
TRENDING = 0.1  # the variance of the steps over that of the series; 2(1 - ρ) for an AR(1)
# How small a bend is, against a large one, where data look interpolated: annual, and finer.
STRAIGHT = (0.02, 0.1)
STRAIGHT_PERIODS = 12
JAGGED = 1.05  # a bend's change against a bend: about 1.8 for noise, however calm
PEGGED = 24  # windows running, for which calm noise in data finer than annual counts too
SMALL = 35.0  # no logarithm of a level is larger, and few rates in per cent are
CALM = 0.007  # the standard deviation of a year's log change, under which a small level is a log
WILD = 0.12  # the median size of a period's log change, over which a small level is a rate
LOG_NAME = re.compile(r"(?i)(^|[\W_])(ln|log)(s?([\W_]|$)|gdp)")
RATE_NAME = re.compile(r"(?i)growth|% ?ch|change|yoy|qoq|(^|[\W_])(pch|dlog|dln)")


def without(names: list[str], table: pd.DataFrame) -> dict[str, Any]:
    """The setting that leaves these series out. If they are many, it names a few of the rest."""
    rest = [name for name in table if name not in names]
    return {"series": rest[:8]} if len(names) > 40 and rest else {"exclude": names}


def refuse_twins(panel: pd.DataFrame) -> None:
    """Two series that differ only in level or scale would leave one of them no error."""
    correlation = panel.corr(min_periods=5).abs().to_numpy()
    counts, overlap = (
        panel.count().to_numpy(),
        panel.notna().T.to_numpy(float) @ panel.notna().to_numpy(float),
    )
    twins = np.triu((correlation > 1 - 1e-10) & (overlap >= np.minimum.outer(counts, counts)), 1)
    if pairs := [f"{panel.columns[i]} and {panel.columns[j]}" for i, j in np.argwhere(twins)]:
        raise Doubt(
            f"{listing(pairs, 6)} are the same series, up to scale. List one of "
            f"{'them' if len(pairs) == 1 else 'each pair'} under exclude.",
            without(list(panel.columns[twins.any(axis=0)]), panel),
        )


def warnings_for(
    levels: pd.DataFrame, panel: pd.DataFrame, transforms: dict[str, TransformSettings]
) -> list[str]:
    """`levels` are the series before the transform."""
    untransformed = [name for name, own in transforms.items() if own.transform == "none"]
    logged = [name for name, own in transforms.items() if takes_logs(own)]
    grown = [name for name in logged if transforms[name].transform in ("growth", "year-on-year")]
    rates = [name for name in grown if _is_rate(levels[name])]
    checks = [
        (
            rates,
            "These look like growth rates or other rates, and not levels: {}. The transform takes "
            "their growth again. To use them as they are, set transform: none.",
        ),
        (
            [name for name in logged if name not in rates and _is_logarithm(levels[name])],
            "These look like logarithms, and the transform takes logarithms again: {}. If they "
            "are, set transform: difference, or log: false for a filter.",
        ),
        (
            find_totals(levels),
            "These may be made from the other series, and would then take over a factor: {}. If "
            "so, list them under exclude.",
        ),
        (
            [name for name in levels if _is_no_measurement(levels[name])],
            "These look like a trend, a calendar or a dummy, and not data: {}. If so, list them "
            "under exclude.",
        ),
        (
            _jumps(levels, panel, untransformed),
            "A jump that the other series do not share: {}. If it is a break in the data, such as "
            "a change of territory or of base, list it under data.outliers.",
        ),
        (
            [name for name in panel if _seasonal(panel[name])],
            "Strong seasonality in {}. The factors will pick it up. Set data.seasonal: adjust, "
            "or transform: year-on-year.",
        ),
        (
            [name for name in panel if name in untransformed and looks_like_levels(panel[name])],
            "These look like levels, which the model takes to be stationary: {}. Set a transform "
            "such as growth or difference.",
        ),
        (
            [f"{name} ({span})" for name in levels if (span := _straight_stretch(levels[name]))],
            "Stretches that look interpolated or pegged, being far smoother than the rest: {}. "
            "They will pass for calm periods. Check the source, or narrow data.sample.",
        ),
    ]
    return [text.format(listing(found, 8)) for found, text in checks if found]


def _is_rate(series: pd.Series) -> bool:
    """Small and wild, or with no memory, as an index on the year before is. Or else by its name."""
    if RATE_NAME.search(str(series.name)) and "exchange" not in str(series.name).lower():
        return True
    small, index = series.median() < SMALL, 90 < series.median() < 120
    wild = np.log(series).diff().abs().median() > WILD
    forgets = series.count() >= 30 and series.diff().var() > series.var() and not _seasonal(series)
    return bool((small and wild) or ((small or index) and forgets))


def _is_logarithm(series: pd.Series) -> bool:
    spread = np.log(series).diff().std() * periods_per_year(series.index[0]) ** 0.5
    return bool(series.max() < SMALL and spread < CALM) or bool(LOG_NAME.search(str(series.name)))


def _is_no_measurement(series: pd.Series) -> bool:
    """It has two values, or changes by the same amount in every year."""
    yearly = series.diff(periods_per_year(series.index[0])).dropna()
    regular = len(yearly) > 3 and np.ptp(yearly) <= 0.003 * yearly.abs().max()
    return bool(regular or series.nunique() == 2)


def _jumps(levels: pd.DataFrame, panel: pd.DataFrame, untransformed: list[str]) -> list[str]:
    """Steps in the level, or values of a series given as it is, that are far out and alone."""
    steps = levels.apply(lambda x: np.log(x).diff() if (x.dropna() > 0).all() else x.diff())
    steps = steps.reindex(panel.index).mask(panel.isna())
    steps[untransformed] = panel[untransformed]
    centred = steps - steps.median()
    spread = (centred.abs().quantile(0.9) / 1.645).replace(0, np.nan)
    scores = centred / spread
    limit = JUMP[periods_per_year(panel.index[0]) > 1]
    # In a crisis that all share, a large step is no break.
    far = (scores.abs() > limit / 2).sum(axis=1)
    alone = far <= np.maximum(1, scores.count(axis=1) / 4)
    sizes = scores.abs()
    if panel.shape[1] >= FEWEST_TO_SHARE:  # nor is a recession that is only deeper than the others'
        sizes = np.minimum(sizes, scores.sub(scores.median(axis=1), axis=0).abs())
    worst = sizes[alone].dropna(axis=1, how="all")
    names = worst.max().sort_values(ascending=False).loc[lambda size: size > limit].index
    return [f"{name} in {worst[name].idxmax()}" for name in names]


def _seasonal(series: pd.Series) -> bool:
    seasons, series = periods_per_year(series.index[0]), series.dropna()
    if seasons == 1 or len(series) < 4 * seasons:
        return False
    fitted = series.groupby(pd.PeriodIndex(series.index).month).transform("mean")
    return bool(fitted.var() / series.var() > SEASONAL_SHARE + 3 * (seasons - 1) / len(series))


def looks_like_levels(series: pd.Series) -> bool:
    return bool(
        series.diff().var() < TRENDING * series.var() / periods_per_year(series.index[0]) ** 0.5
    )


def _straight_stretch(series: pd.Series) -> str | None:
    """The longest run of windows in which the level, or its logarithm, hardly bends."""
    # In logs if it can be, since a growing level bends less while it is small.
    bends = (np.log(series) if (series.dropna() > 0).all() else series).diff().diff()
    finer = periods_per_year(series.index[0]) > 1
    limit = STRAIGHT[finer] * bends.abs().quantile(0.75)
    bends = bends.mask(series.diff().diff().abs() < 1e-9 * series.abs(), 0)
    step, bend, change = (
        own.abs().rolling(STRAIGHT_PERIODS).median() for own in (series.diff(), bends, bends.diff())
    )
    flat = (bend < limit) & (step > 0)  # a rate on hold is real
    smooth = (change <= JAGGED * bend) | (bend < limit / 10)  # a curve, or lines with kinks
    runs = [
        run.index
        for _, run in smooth[flat].groupby((~flat).cumsum())
        if not finer or len(run) >= PEGGED or run.sum() >= max(3, len(run) / 2)
    ]
    if not runs:
        return None
    longest = max(runs, key=len)
    return f"{longest[0] - (STRAIGHT_PERIODS - 1)} to {longest[-1]}"
