"""Extraordinary spells, such as 2020 or a war: where they are, and how they go on.

They are found from the data before the sampling, and only their sizes are drawn. If each period
could switch between ordinary and extraordinary, one that is on the edge would do so too seldom for
any chain to converge: all the series' volatilities and loadings settle on the reading that it has.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import decimal_year, periods_in
from comove.models.bayes.spreads import DILUTION, MEDIAN_SIZE, Surprises
from comove.settings.model import ExtraordinaryPrior

LOG_SIZE_VARIANCE = 4.0  # within a spell, log w is the size of a normal variate with this variance
EDGE = 2.0  # a spell takes in the periods around it whose surprises are this large
SIZE_STEP = 0.8  # in a forecast, the standard deviation of a step in log w
HUGE = 8.0  # times the usual size, for the median series' surprise
UPHEAVALS = (1914, 1923), (1939, 1948), (2020, 2021)  # with their aftermaths


class Spells(NamedTuple):
    periods: Array  # True in a spell
    rough: Array  # a first guess at w
    least: float  # the surprise that starts one
    begins: float  # the chance of that in a period to come
    ends: float

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """w from its prior, [draw, 1, period]."""
        logs = rng.normal(0, np.sqrt(LOG_SIZE_VARIANCE), (count, 1, len(self.periods)))
        return np.exp(np.abs(logs) * self.periods)

    def follow(self, last: Array, horizon: int, rng: np.random.Generator) -> Array:
        """Paths of w, [..., period], after these values. A spell goes on near the size it has."""
        paths = np.empty((*last.shape, horizon))
        for period in range(horizon):
            chance, step = rng.random(last.shape), rng.normal(0, SIZE_STEP, last.shape)
            going_on = np.where(chance > self.ends, np.exp(np.abs(np.log(last) + step)), 1.0)
            fresh = np.where(chance < self.begins, self.least * np.exp(np.abs(step)), 1.0)
            paths[..., period] = last = np.where(last > 1, going_on, fresh)
        return paths


def find_spells(surprises: Surprises, periods: pd.Index, prior: ExtraordinaryPrior) -> Spells:
    """A spell starts where the median series' surprise is far beyond its usual size.

    It lasts a year after the last such period, and takes in its unsettled neighbours.
    """
    scores = pd.DataFrame(surprises.scores)
    rough = (scores.median() / MEDIAN_SIZE).where(scores.count() > 1).fillna(1.0)
    yearly = periods_in(1, periods)
    least = prior.least * yearly**DILUTION
    core = (rough > least).rolling(yearly + 1, min_periods=1).max() > 0
    near = core | (rough > EDGE)
    near |= near.shift(fill_value=False) & near.shift(-1, fill_value=False)
    inside = (near & core.groupby((~near).cumsum()).transform("any")).to_numpy(copy=True)
    begins, ends = -np.expm1(-1 / (yearly * np.array([prior.years_apart, prior.years_long])))
    return Spells(inside, np.where(inside, np.maximum(rough, 1.0), 1.0), least, begins, ends)


def no_spells(periods: int) -> Spells:
    return Spells(np.zeros(periods, bool), np.ones(periods), np.inf, 0.0, 1.0)


def unheard_of(spells: Spells, periods: pd.Index) -> Array:
    """True in the spells that are huge, or that belong to a world war or to the pandemic.

    Size alone cannot tell those from the rest: in annual data, 1974 and 2009 are as large as 2020.
    """
    found = np.zeros(len(periods), bool)
    edges = np.flatnonzero(np.diff(spells.periods, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2):
        peak = start + spells.rough[start:stop].argmax()
        year = int(decimal_year(periods[peak]))
        known = any(first <= year <= last for first, last in UPHEAVALS)
        found[start:stop] = known or spells.rough[peak] >= HUGE
    return found
