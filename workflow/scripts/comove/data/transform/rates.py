"""Telling rates, returns and logarithms from levels. Only the growth of a level makes sense."""

import re

import numpy as np
import pandas as pd

from comove.base.periods import periods_per_year
from comove.data.doubt import Choice, Doubt
from comove.data.read.sheet import Log
from comove.data.transform.seasonal import is_seasonal
from comove.settings.data import TransformName

SMALL = 35.0  # no logarithm of a level is larger, and few rates in per cent are
MOST = 0.8  # of a panel's series, for the panel to be of their kind
CALM = 0.007  # the standard deviation of a year's log change, under which a small level is a log
RATE = re.compile(
    r"(?i)(?<!exchange)(?<!exchange[ _])rates?(\b|_)|yields?(\b|_)|%|per ?cent|int_rt"
)
CHANGE = re.compile(
    r"(?i)growth|(?<!ex)change|return|inflation|yoy|qoq|(\b|_)(pch|pc_chg|dlog|dln)"
)
LOGARITHM = re.compile(r"(?i)(\b|_)(ln|log)(s?(\b|_)|gdp)")
CHOICES = [
    Choice({"transform": "difference"}, "for yields, unemployment rates and logarithms"),
    Choice({"transform": "none"}, "for growth rates and returns"),
    Choice({"transform": "growth"}, "for prices and quantities"),
]


def fitting_transform(levels: pd.DataFrame, title: str, log: Log) -> TransformName:
    """One for the whole panel. `title` is what the file says of it."""

    def said(words: re.Pattern[str]) -> bool:
        named = sum(bool(words.search(name)) for name in levels)
        return bool(words.search(title)) or named >= MOST * levels.shape[1]

    negative, typical = levels.min() < 0, levels.abs().median()
    small = (typical < SMALL).mean() >= MOST
    # The variance of the steps over that of the series is 2(1 - ρ) for an AR(1).
    memory = (1 - levels.diff().var() / levels.var() / 2).median()
    signed = negative.mean() >= MOST or (small and negative.mean() >= 0.2)
    found: TransformName | None = None
    if small and said(CHANGE) or (signed and memory < 0.6):
        found = "none"
    elif (signed or (said(RATE) and (levels.max() <= 100).all())) and memory > 0.8:
        found = "difference"
    if found:
        log.notes.append("The series are rates or changes, so their growth is not taken.")
        return found
    if not (signed or (small and not _grow(levels)) or _on_the_year_before(levels, memory)):
        return "growth"
    first = levels.iloc[:, 0].dropna()
    raise Doubt(
        f"The series may be rates, returns or logarithms, whose growth means little: {first.name} "
        f"lies between {first.min():g} and {first.max():g}.",
        *CHOICES[: 2 if signed else 3],
    )


def _grow(levels: pd.DataFrame) -> bool:
    """Whether small numbers are levels all the same: they start from 1, or grow as rates do not."""
    steps = np.log(levels.where(levels > 0)).diff()
    drift = steps.mean() / steps.std() * steps.count() ** 0.5
    calm = steps.std() * periods_per_year(levels.index[0]) ** 0.5 < CALM
    return bool(
        levels.bfill().iloc[0].between(0.9, 1.1).all() or (drift[~calm] > 2.5).sum() > len(calm) / 2
    )


def _on_the_year_before(levels: pd.DataFrame, memory: float) -> bool:
    """An index of that kind stays near 100, and forgets."""
    near = levels.median().between(90, 120).all() and len(levels) >= 30 and memory < 0.5
    return bool(near and not any(is_seasonal(levels[name]) for name in levels))


def is_rate(series: pd.Series) -> bool:
    """Among levels, only its name can tell a rate from a small price."""
    name = str(series.name)
    return bool(series.median() < SMALL and (RATE.search(name) or CHANGE.search(name)))


def is_logarithm(series: pd.Series) -> bool:
    return bool(series.max() < SMALL and LOGARITHM.search(str(series.name)))
