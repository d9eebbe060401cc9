"""Finding the effects of working days and holidays, and taking them out before the transform.

The model is Bell and Hillmer's (1983): a regression on counts of days, whose errors have seasons
and memory. No country's holidays are assumed. Each series takes terms one at a time, by t-tests.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comove.base.arrays import Array
from comove.base.periods import periods_per_year
from comove.data.transform.seasonal import FALSE_ALARM, FEWEST_YEARS, SMOOTHING, is_seasonal
from comove.data.transform.transforms import TRANSFORMS, takes_logs
from comove.settings.data import TransformSettings

# The tests' levels. A seasonal series' first term needs FALSE_ALARM, unless one of these applies.
PLAUSIBLE = 0.01  # for the commonest kinds, and for any kind after the first term
SHARED = 0.16  # for a term that the seasonal series have in their mean. It is the level of AIC.
LAGS = 3  # of the errors' autoregression
HUBER = 1.5  # local standard deviations, past which an error weighs less
WINDOW = 49  # periods, over which that deviation is measured
ROUNDS = 3  # of estimating the errors' model and the terms in turn
FEWEST_SPARE = 6  # degrees of freedom

COMMONEST = ["working days", "Easter"]  # of the kinds of effect
USUAL_HOLIDAYS = [101, 501, 1225, 1226]  # as 100 times the month, plus the day
# In days from Easter Sunday: days off, spans of shopping or travel, and then Ascension Day, Whit
# Monday and Corpus Christi.
AROUND_EASTER = [[1], [-2, 1], [-3, -2, 1], range(-15, 0), range(-8, 0), range(-3, 4), range(8)]
AROUND_EASTER += [[39], [50], [60], [39, 50], [39, 50, 60]]
EASTERS = {"Easter": 3, "Orthodox Easter": 2}  # with pandas' numbers for their rules
LUNAR_YEAR, AN_EID_AL_FITR = 354.36707, pd.Period("2000-01-08", "D")
EIDS = [*range(3), *range(68, 72)]  # in days from Eid al-Fitr, to within one


class Fit(NamedTuple):
    terms: list[int]  # columns of the counts
    slopes: Array


def without_calendar(
    table: pd.DataFrame, transforms: dict[str, TransformSettings], masked: NDArray[np.bool_]
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """The adjusted table, and the kinds of effect that each adjusted series had."""
    if periods_per_year(table.index[0]) == 1:
        return table, {}
    in_logs = [
        name
        for name, own in transforms.items()
        if (takes_logs(own) or TRANSFORMS[own.transform].ratios) and table[name].min() > 0
    ]
    values, adjusted, kinds = table.copy(), table.copy(), {}
    values[in_logs], values.loc[masked] = np.log(table[in_logs]), np.nan
    given = [n for n, own in transforms.items() if own.transform == "none" and n not in in_logs]
    days = day_counts(table.index[0] - 1, table.index[-1])
    either = pd.concat([days, days.diff()], axis=1)  # what is given may be changes already
    for part, counts in (values.drop(columns=given), days[1:]), (values[given], either[1:]):
        for name, (terms, slopes) in _fit_panel(part.diff(), counts.diff()).items():
            effect = counts.iloc[:, terms] @ slopes
            own = table[name]
            adjusted[name] = own / np.exp(effect) if name in in_logs else own - effect
            kinds[name] = list(counts.columns[terms].unique())
    return adjusted, {name: kinds[name] for name in table if name in kinds}


def _fit_panel(steps: pd.DataFrame, counts: pd.DataFrame) -> dict[str, Fit]:
    """The series that have any terms.

    An effect too weak to be seen in each series would still pass for a factor of them all. So the
    seasonal series' mean is fitted first, and each takes the mean's terms on less evidence. Other
    series can start only with those, as the calendar can hide the seasons of a short sample.
    """
    seasonal = steps[[name for name in steps if is_seasonal(steps[name])]]
    own = np.where(counts.columns.isin(COMMONEST), PLAUSIBLE, FALSE_ALARM) / _rivals(counts.columns)
    departures = seasonal - seasonal.groupby(pd.PeriodIndex(steps.index).month).transform("mean")
    shared = _fit((departures / departures.abs().mean()).mean(axis=1), counts, own).terms
    others = np.zeros_like(own)
    own[shared], others[shared] = SHARED, PLAUSIBLE
    fits = {name: _fit(steps[name], counts, own if name in seasonal else others) for name in steps}
    return {str(name): fit for name, fit in fits.items() if fit.terms}


def _rivals(kinds: pd.Index) -> Array:
    """How many terms are of each term's kind. They share a test's level, by Bonferroni's rule."""
    return kinds.map(kinds.value_counts()).to_numpy(float)


def _fit(steps: pd.Series, counts: pd.DataFrame, levels: Array) -> Fit:
    fit, seasons = Fit([], np.zeros(0)), periods_per_year(steps.index[0])
    if not levels.any() or steps.rolling(LAGS + 1).mean().count() < FEWEST_YEARS * seasons - LAGS:
        return fit
    span = slice(steps.first_valid_index(), steps.last_valid_index())
    table = np.c_[steps.loc[span], counts.loc[span]]
    # Each season has its own mean in each stretch of about as many years as STL smooths over.
    time, stretches = np.arange(len(table)), max(1, round(len(table) / seasons / SMOOTHING))
    cells = time * stretches // len(table) * seasons + time % seasons
    further = np.maximum(levels, PLAUSIBLE / _rivals(counts.columns))
    for _ in range(ROUNDS):
        errors = pd.Series(table[:, 0] - table[:, 1:][:, fit.terms] @ fit.slopes)
        errors -= errors.groupby(cells).transform("median")
        if errors.abs().mean() <= 1e-9 * steps.abs().mean():  # nothing is left to explain
            break
        white, spare = _whitened(table, errors, cells)
        terms = _choose(white[:, 0], white[:, 1:], spare, levels, further)
        fit = Fit(terms, np.linalg.lstsq(white[:, 1:][:, terms], white[:, 0])[0])
        if not terms:
            break
    return fit


def _whitened(table: Array, errors: pd.Series, cells: NDArray[np.int_]) -> tuple[Array, int]:
    """[period, column] with errors that suit least squares, and the degrees of freedom left.

    That is, without their memory, their changes of volatility, their outliers and the cells' means.
    """
    tamed = (errors / _local_size(errors)).clip(-2 * HUBER, 2 * HUBER)
    lagged = np.column_stack([tamed.shift(lag) for lag in range(LAGS + 1)])
    seen = ~np.isnan(lagged).any(axis=1)
    memory = np.linalg.lstsq(lagged[seen, 1:], lagged[seen, 0])[0]
    both = np.c_[table, errors]
    both = (both - sum(a * np.roll(both, lag, 0) for lag, a in enumerate(memory, start=1)))[seen]
    shocks = pd.Series(both[:, -1])
    weights = 1 / np.maximum(_local_size(shocks), shocks.abs() / HUBER).to_numpy()[:, None]
    means = weights * (cells[seen, None] == np.unique(cells[seen]))
    means /= np.linalg.norm(means, axis=0)
    weighted = weights * both[:, :-1]
    return weighted - means @ (means.T @ weighted), len(weighted) - means.shape[1] - LAGS


def _local_size(errors: pd.Series) -> pd.Series:
    """A moving robust standard deviation. The floor is for a series that seldom moves."""
    local = errors.abs().rolling(WINDOW, min_periods=1, center=True).median()
    return 1.48 * local.clip(lower=errors.abs().mean() / 4)


def _choose(y: Array, x: Array, spare: int, first: Array, further: Array) -> list[int]:
    """Forward selection. Of the columns that pass at their own levels, the best goes in."""
    from scipy.special import betainc  # slow to import

    chosen, nothing = list[int](), 1e-12 * (y @ y)
    least = 1e-9 * (x**2).sum(axis=0).max()  # of a column that the chosen ones do not span
    while (spare := spare - 1) >= FEWEST_SPARE and y @ y > nothing:
        squares = (x**2).sum(axis=0)
        explained = (y @ x) ** 2 / np.where(squares > least, squares, np.inf) / (y @ y)
        chances = betainc(spare / 2, 0.5, (1 - explained).clip(0))  # the t-test's
        if not (passes := chances < (further if chosen else first)).any():
            break
        chosen.append(best := int((passes * explained).argmax()))
        unit = x[:, best] / np.sqrt(squares[best])
        y, x = y - unit * (unit @ y), x - np.outer(unit, unit @ x)
    return chosen


@lru_cache(4)  # a panel's series share their periods
def day_counts(first: pd.Period, last: pd.Period) -> pd.DataFrame:
    """Period by term, less the mean of the period's season. A term is headed by its kind."""
    days = pd.period_range(first.asfreq("D", "start"), last.asfreq("D", "end"))
    kinds, flags = zip(*_terms(days), strict=True)
    daily = pd.DataFrame(np.transpose(flags), columns=kinds)
    counts = daily.groupby(days.asfreq(first.freq)).sum().astype(float)
    counts -= counts.groupby(pd.PeriodIndex(counts.index).month).transform("mean")
    return counts.loc[:, counts.any().to_numpy()]


def _terms(days: pd.PeriodIndex) -> list[tuple[str, NDArray[np.bool_]]]:
    weekday, date = days.day_of_week.to_numpy(), (100 * days.month + days.day).to_numpy()
    working = weekday < 5
    terms = [
        ("working days", working),
        ("working days", working & ~np.isin(date, USUAL_HOLIDAYS)),
        ("working days", weekday < 6),
        ("leap years", date == 229),
    ]
    for start in range(7):
        terms += [("days of the week", (weekday - start) % 7 < run) for run in (1, 2, 3)]
    for name, method in EASTERS.items():
        easter = pd.offsets.Easter(method=method)
        sundays = {year: (pd.Timestamp(year, 1, 1) + easter).day_of_year for year in set(days.year)}
        since = days.day_of_year - days.year.map(sundays)
        terms += [(name, np.isin(since, own)) for own in AROUND_EASTER]
    since_eid = np.floor((days.asi8 - AN_EID_AL_FITR.ordinal) % LUNAR_YEAR)
    terms.append(("the two Eids", np.isin(since_eid, EIDS)))
    # A date falls on a weekend when those a week from it do, so seven a month stand for all.
    dates = [100 * month + day for month in range(1, 13) for day in range(1, 8)]
    return terms + [("fixed holidays", working & (date == own)) for own in dates]
