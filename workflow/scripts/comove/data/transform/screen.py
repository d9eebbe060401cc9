"""Looking over the cleaned data: what cannot be right is refused, and what looks wrong is named."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.base.periods import periods_per_year

# In robust standard deviations: annual, and finer. A year's sum of shocks has the shorter tails.
JUMP = (5.0, 8.0)
FEWEST_TO_SHARE = 5  # series, for their median to say what is common
SEASONAL_SHARE = 0.3  # of the variance of the steps, beyond what chance gives
TRENDING = 0.1  # the variance of the steps over that of the series; 2(1 - ρ) for an AR(1)
# How small a bend is, against a large one, where data look interpolated: annual, and finer.
STRAIGHT = (0.02, 0.1)
STRAIGHT_PERIODS = 12


def refuse_twins(panel: pd.DataFrame) -> None:
    """Two series that differ only in level or scale would leave one of them no error."""
    correlation = panel.corr(min_periods=5).abs().to_numpy()
    counts, overlap = (
        panel.count().to_numpy(),
        panel.notna().T.to_numpy(float) @ panel.notna().to_numpy(float),
    )
    twins = np.triu((correlation > 1 - 1e-10) & (overlap >= np.minimum.outer(counts, counts)), 1)
    if pairs := [f"{panel.columns[i]} and {panel.columns[j]}" for i, j in np.argwhere(twins)]:
        raise ComoveError(
            f"{listing(pairs, 6)} are the same series, up to scale. List one of "
            f"{'them' if len(pairs) == 1 else 'each pair'} under exclude."
        )


def warnings_for(levels: pd.DataFrame, panel: pd.DataFrame, untransformed: list[str]) -> list[str]:
    """`levels` are the series before the transform."""
    checks = [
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
            [name for name in panel if name in untransformed and _trending(panel[name])],
            "These look like levels, which the model takes to be stationary: {}. Set a transform "
            "such as growth or difference.",
        ),
        (
            [f"{name} ({span})" for name in levels if (span := _straight_stretch(levels[name]))],
            "Stretches that look interpolated, being far smoother than the rest: {}. They will "
            "pass for calm periods. Check the source, or narrow data.sample.",
        ),
    ]
    return [text.format(listing(found, 8)) for found, text in checks if found]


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


def _trending(series: pd.Series) -> bool:
    return bool(
        series.diff().var() < TRENDING * series.var() / periods_per_year(series.index[0]) ** 0.5
    )


def _straight_stretch(series: pd.Series) -> str | None:
    """The longest run of windows in which the level, or its logarithm, hardly bends."""
    # In logs if it can be, since a growing level bends less while it is small.
    bends = (np.log(series) if (series.dropna() > 0).all() else series).diff().diff().abs()
    limit = STRAIGHT[periods_per_year(series.index[0]) > 1] * bends.quantile(0.75)
    bends = bends.mask(series.diff().diff().abs() < 1e-9 * series.abs(), 0)
    flat = bends.rolling(STRAIGHT_PERIODS).median() < limit
    flat &= series.diff().abs().rolling(STRAIGHT_PERIODS).median() > 0  # a rate on hold is real
    if not flat.any():
        return None
    runs = flat[flat].groupby((~flat).cumsum())
    longest = max((run.index for _, run in runs), key=len)
    return f"{longest[0] - (STRAIGHT_PERIODS - 1)} to {longest[-1]}"
