"""Looking over the cleaned data: what cannot be right is refused, and what looks wrong is named."""

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.base.periods import parse_period, periods_per_year
from comove.data.doubt import Choice, Doubt
from comove.data.transform.rates import LOGARITHM, SMALL, looks_like_levels
from comove.data.transform.seasonal import is_seasonal
from comove.data.transform.totals import find_totals
from comove.data.transform.transforms import TRANSFORMS, takes_logs
from comove.settings.data import DataSettings, Outlier, TransformSettings

# In robust standard deviations: annual, and finer. A year's sum of shocks has the shorter tails.
JUMP = (5.0, 8.0)
BREAK = 4  # times the steps next to it, and those a year away
SMALLEST_BREAK = 0.05  # in logs; a rise in VAT moves all prices by less
ABSURD, CALM = 10, 0.5  # times the range of a series' middle 90%: about 33 and 1.6 deviations
FEWEST_TO_SHARE = 5  # series, for their median to say what is common
# How small a bend is, against a large one, where data look interpolated: annual, and finer.
STRAIGHT = (0.02, 0.1)
STRAIGHT_PERIODS = 12
JAGGED = 1.05  # a bend's change against a bend: about 1.8 for noise, however calm


def refuse_copies(levels: pd.DataFrame, panel: pd.DataFrame) -> None:
    """Two series that differ only in level, scale or rounding would make a factor of their own."""
    scaled = ((panel - panel.mean()) / panel.std()).fillna(0).to_numpy()
    counts, pairs = panel.count().to_numpy(), []
    likeness = np.abs(scaled.T @ scaled) / np.minimum.outer(counts, counts)
    for first, second in panel.columns.to_numpy()[np.argwhere(np.triu(likeness > 0.6, 1))]:
        shorter = min(panel[first].count(), panel[second].count())
        one, other = panel[[first, second]].dropna().to_numpy().T
        if len(one) < max(5, shorter) or not (one.std() and other.std()):
            continue
        exact = abs(np.corrcoef(one, other)[0, 1]) > 1 - 1e-10
        if exact or _within_rounding(*levels[[first, second]].dropna().to_numpy().T):
            pairs.append((first, second))
    if pairs:
        raise Doubt(
            f"{listing(map(' and '.join, pairs), 6)} are the same series, up to "
            "scale and rounding.",
            *(Choice({"exclude": list(dict.fromkeys(own))}) for own in zip(*pairs, strict=True)),
        )


def _within_rounding(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether a line gives one from the other, far more closely than a line in time does."""
    slope, level = np.polyfit(one, other, 1)
    error, time = np.abs(other - level - slope * one).max(), np.arange(len(one))
    wanders = (other - np.polyval(np.polyfit(time, other, 1), time)).std()
    return error < wanders / 2 and error < 0.75 * (_rounding(other) + abs(slope) * _rounding(one))


def _rounding(values: np.ndarray) -> float:
    """The power of ten that all are multiples of, or 0."""
    for unit in 10.0 ** np.arange(3, -7, -1):
        if np.abs(values / unit - np.round(values / unit)).max() < 1e-3 and values.max() > unit:
            return float(unit)
    return 0.0


def refuse_breaks(
    levels: pd.DataFrame,
    transforms: dict[str, TransformSettings],
    masked: np.ndarray,
    fixed: list[Outlier],
) -> None:
    """A new base or unit moves a level once. A crisis has large steps before or after it."""
    logged = [name for name in levels if takes_logs(transforms[name])]
    filtered = any(TRANSFORMS[transforms[name].transform].filters_levels for name in logged)
    steps = np.log(levels[logged].where(levels[logged] > 0)).diff()
    steps.loc[masked & (not filtered)] = np.nan
    for fix in fixed:
        steps.loc[steps.index == parse_period(fix.period), steps.columns == fix.series] = np.nan
    sizes, yearly = (steps - steps.median()).abs(), periods_per_year(levels.index[0])
    scores = sizes / sizes.quantile(0.75)

    def alone(own: pd.Series) -> pd.Series:
        beside = pd.concat([own.shift(lag) for lag in (-yearly, -1, 1, yearly)], axis=1)
        return own > BREAK * beside.max(axis=1).clip(lower=1.25)

    most = scores.gt(3).sum(axis=1) >= np.maximum(2, 0.8 * steps.count(axis=1))
    lasting = alone(scores.median(axis=1)) & sizes.shift(-1).notna().any(axis=1)
    restarts = (levels[logged] == 100).sum(axis=1) >= 0.8 * steps.count(axis=1)
    shared = most & ((lasting & (sizes.median(axis=1) > SMALLEST_BREAK)) | restarts)
    powers = sizes / np.log(1000)
    units = (powers > 0.5) & ((powers - powers.round()).abs() < 0.02)
    found = [(at, name) for at in steps.index[shared] for name in steps.loc[at].dropna().index]
    for name in units.columns[units.any()]:
        found += [(at, name) for at in steps.index[units[name] & alone(scores[name]) & ~shared]]
    if not found:
        return
    period, name = found[0]
    fixes = [{"series": own, "period": str(at)} for at, own in found]
    mend = Choice({"outliers": fixes}, "puts the median step in its place")
    if shared.any() and not filtered:
        mend = Choice({"mask": [[str(at)] * 2 for at in steps.index[shared]]}, "drops that step")
    raise Doubt(
        f"In {period}, {'every series' if shared.any() else name} jumps as at a change of base or "
        f"unit: {name} goes from {levels[name][period - 1]:g} to {levels[name][period]:g}.",
        mend,
        Choice({"breaks": "keep"}, "the jump is real"),
    )


def absurd_values(panel: pd.DataFrame) -> pd.DataFrame:
    """True where a value is far beyond the rest, in a period that is calm for most series.

    One such, as from a new currency, would by itself decide how persistent its series seems.
    A series' last value is spared: nothing follows it, and it may be the first news of a crisis.
    """
    low, median, high = panel.quantile([0.05, 0.5, 0.95]).to_numpy()
    scores = (panel - median).abs() / np.where(high > low, high - low, np.nan)
    calm = scores.quantile(0.5, axis=1, interpolation="lower") < CALM
    return scores.gt(ABSURD).mul(calm, axis=0) & panel.bfill().shift(-1).notna()


def warnings_for(
    levels: pd.DataFrame,
    panel: pd.DataFrame,
    transforms: dict[str, TransformSettings],
    settings: DataSettings,
) -> list[str]:
    """`levels` are the series before the transform."""
    given = [name for name, own in transforms.items() if own.transform == "none"]
    logged = [name for name, own in transforms.items() if takes_logs(own)]
    checks = [
        (
            [name for name in logged if LOGARITHM.search(name) and levels[name].max() < SMALL],
            "These look like logarithms, and the transform takes logarithms again: {}. If they "
            "are, set transform: difference, or log: false for a filter.",
        ),
        (
            list(find_totals(levels)) if settings.series and settings.totals == "drop" else [],
            "These are close to sums of other series, which they make seem common: {}. List them "
            "under exclude, or set totals: keep.",
        ),
        (
            [name for name in levels if _is_no_measurement(levels[name])],
            "These look like a trend, a calendar or a dummy, and not data: {}. If so, list them "
            "under exclude.",
        ),
        (
            [name for name in panel if settings.seasonal == "keep" and is_seasonal(panel[name])],
            "There is seasonality in {}. The factors will pick it up. Set data.seasonal: adjust, "
            "or transform: year-on-year.",
        ),
        (
            [name for name in given if looks_like_levels(panel[name])],
            "These look like levels, which the model takes to be stationary: {}. Set a transform "
            "such as growth or difference.",
        ),
        (
            [f"{n} ({span})" for n in levels if n not in given and (span := _straight(levels[n]))],
            "Stretches that look interpolated or pegged, being far smoother than the rest: {}. "
            "They will pass for calm periods. Check the source, or narrow data.sample.",
        ),
    ]
    return [text.format(listing(found, 8)) for found, text in checks if found]


def _is_no_measurement(series: pd.Series) -> bool:
    """It has two values, or changes by the same amount in every year."""
    yearly = series.diff(periods_per_year(series.index[0])).dropna()
    regular = len(yearly) > 3 and np.ptp(yearly) <= 0.003 * yearly.abs().max()
    return bool(regular or series.nunique() == 2)


def lone_jumps(
    levels: pd.DataFrame, panel: pd.DataFrame, transforms: dict[str, TransformSettings]
) -> list[tuple[str, str]]:
    """Steps in the level, or values of a series given as it is, that are far out and alone."""
    given = [name for name, own in transforms.items() if own.transform == "none"]
    logged = [name for name, own in transforms.items() if takes_logs(own)]
    levels = levels.copy()
    levels[logged] = np.log(levels[logged].where(levels[logged] > 0))
    steps = levels.diff().reindex(panel.index).mask(panel.isna())
    steps[given] = panel[given]
    centred = steps - steps.median()
    spread = (centred.abs().quantile(0.9) / 1.645).replace(0, np.nan)
    scores, limit = centred / spread, JUMP[periods_per_year(panel.index[0]) > 1]
    # In or next to a crisis that all share, a large step is no break.
    crisis = (scores.abs() > limit / 2).sum(axis=1) > np.maximum(1, scores.count(axis=1) / 4)
    calm, sizes = crisis.rolling(3, 1, center=True).sum() == 0, scores.abs()
    if panel.shape[1] >= FEWEST_TO_SHARE:  # nor is a recession that is only deeper than the others'
        common = scores.median(axis=1)
        sizes = np.minimum(sizes, scores.sub(common, axis=0).abs())
        calm &= common.abs() < 2
    local = 1.48 * scores.abs().rolling(25, 1, center=True).median()
    sizes /= local.where(local > 2, 1)  # nor one among many, as in a hyperinflation
    worst = sizes[calm].dropna(axis=1, how="all")
    names = worst.max().sort_values(ascending=False).loc[lambda size: size > limit].index
    return [(name, str(worst[name].idxmax())) for name in names]


def _straight(series: pd.Series) -> str | None:
    """The longest run of windows in which the level, or its logarithm, hardly bends."""
    finer, straight = periods_per_year(series.index[0]) > 1, series.diff().diff().abs()
    # In logs if it can be, since a growing level bends less while it is small.
    in_logs = series.min() > 0
    bends = (np.log(series) if in_logs else series).diff().diff()
    limit = STRAIGHT[finer] * bends.abs().quantile(0.75)
    bends = bends.mask(straight < 1e-9 * series.abs(), 0)
    step, bend, change = (
        own.abs().rolling(STRAIGHT_PERIODS).median() for own in (series.diff(), bends, bends.diff())
    )
    flat = (bend < limit) & (step > straight.rolling(STRAIGHT_PERIODS).median())  # not on hold
    flat &= series.diff().eq(0).rolling(STRAIGHT_PERIODS).mean() < 1 / 3
    smooth = (change <= JAGGED * bend) | (bend < limit / 10)  # a curve, or lines with kinks
    runs = [
        run.index
        for _, run in smooth[flat].groupby((~flat).cumsum())
        if not finer or run.sum() >= max(3, len(run) / 2)
    ]
    for run in sorted(runs, key=len, reverse=True):
        own = series[run[0] - (STRAIGHT_PERIODS - 1) : run[-1]].dropna()
        if 3 * _rounding(own.to_numpy()) < limit * (
            own.min() if in_logs else 1
        ):  # or it hides bends
            return f"{own.index[0]} to {own.index[-1]}"
    return None
