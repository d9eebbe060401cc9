"""The calendar's regressors: how many days of each kind a month or quarter has."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

COMMONEST = ["working days", "Easter"]  # of the kinds of effect
USUAL_HOLIDAYS = [101, 501, 1225, 1226]  # as 100 times the month, plus the day
# In days from Easter Sunday: days off, spans of shopping or travel, and then Ascension Day, Whit
# Monday and Corpus Christi.
AROUND_EASTER = [[1], [-2, 1], [-3, -2, 1], range(-15, 0), range(-8, 0), range(-3, 4), range(8)]
AROUND_EASTER += [[39], [50], [60], [39, 50], [39, 50, 60]]
EASTERS = {"Easter": 3, "Orthodox Easter": 2}  # with pandas' numbers for their rules
LUNAR_YEAR, AN_EID_AL_FITR = 354.36707, pd.Period("2000-01-08", "D")
EIDS = [*range(3), *range(68, 72)]  # in days from Eid al-Fitr, to within one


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
