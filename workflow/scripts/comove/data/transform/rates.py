"""Telling rates, returns and logarithms from levels. Only the growth of a level makes sense."""

import re

import numpy as np
import pandas as pd

from comove.base.periods import periods_per_year
from comove.data.doubt import Choice, Doubt
from comove.data.transform.seasonal import is_seasonal

SMALL = 35.0  # no logarithm of a level is larger, and few rates in per cent are
MOST = 0.8  # of a panel's series, for the panel to be of their kind
CALM = 0.007  # the standard deviation of a year's log change, under which a small level is a log
SLOW = 0.01  # a year's mean log change, under which a rise may be that of a share
NARROW = 1.5  # a series' largest value over its least, under which its growth is like its changes
LONG = 20  # values, to judge a series by its spread or its t-statistic
DRIFT = 2.5  # the t-statistic of the mean log change, over which a series grows
SOARS = 1e6  # a rise that no rate makes. A hyperinflation would spoil the t-statistic.
TRENDING = 0.1  # the variance of the steps over that of the series; 2(1 - ρ) for an AR(1)
RATE = re.compile(r"(?i)(?<!exchange.)(?<![a-z])((un)?rate|yield)s?(?![a-z])|%|per ?cent|int_rt")
CHANGE = re.compile(
    r"(?i)growth|(?<!ex)change|return|inflation|yoy|qoq|(\b|_)(pch|pc_chg|dlog|dln)"
)
LOGARITHM = re.compile(r"(?i)(\b|_)(ln|log)(s?(\b|_)|gdp)")
CHOICES = [
    Choice({"transform": "difference"}, "for yields, unemployment rates and logarithms"),
    Choice({"transform": "none"}, "for growth rates and returns"),
    Choice({"transform": "growth"}, "for prices and quantities"),
]


def fitting_transforms(levels: dict[str, pd.Series], title: str) -> dict[str, str]:
    """By series. A panel of one kind gets one transform. `title` is what the file says of it."""
    facts = pd.DataFrame([_facts(name, own.dropna()) for name, own in levels.items()], [*levels])
    shares, memory = facts.mean(), facts["memory"].median()
    small = shares["small"] >= MOST
    signed = shares["negative"] >= MOST or (small and shares["negative"] >= 1 - MOST)
    rates = (RATE.search(title) and facts["bounded"].all()) or shares["rate"] >= MOST
    if small and (CHANGE.search(title) or shares["change"] >= MOST) or (signed and memory < 0.6):
        return dict.fromkeys(levels, "none")
    # The differences of so calm a level would be its growth too, but for their scale.
    if ((signed or rates) and memory > 0.8) or (small and shares["logarithm"] > 0.5):
        return dict.fromkeys(levels, "difference")
    # An index on the year before stays near 100, and forgets.
    relative = facts["near 100"].all() and memory < 0.5
    relative = relative and not any(map(is_seasonal, levels.values()))
    stagnant = small and not (shares["grows"] > 0.5 or facts["from 1"].all())
    per_cent = not small and facts["bounded"].all() and shares["climbs"] <= 0.5
    if signed or relative or stagnant or per_cent:
        fault = "The series may be rates, returns or logarithms, whose growth means little"
        raise Doubt(f"{fault}: {_span(levels, facts.index[0])}.", *CHOICES[: 2 if signed else 3])
    return _among_levels(levels, facts)


def _among_levels(levels: dict[str, pd.Series], facts: pd.DataFrame) -> dict[str, str]:
    """A few rates are known by their names or range, and balances by sign. It asks about others."""
    named = facts["log"] | (facts["rate"] | (facts["change"] & facts["small"])) & ~facts["grows"]
    per_cent = facts["bounded"] & facts["long"] & ~(facts["small"] | facts["climbs"])
    per_cent &= facts["bounded"].mean() < 0.5  # or they are of the panel's own kind
    named |= per_cent & facts["narrow"]  # were it a level, its changes would do as well
    plain = facts[~(named | facts["balance"])]
    growing = plain["grows"].mean() > 0.5
    wild = (facts["spread"] > 3 * plain["spread"].median()) & facts["long"] & ~facts["grows"]
    wild &= facts["small"] | facts["bounded"]
    unsure = facts["balance"] & (not growing or facts["balance"].mean() > 1 - MOST)
    unsure = ~named & (unsure | ((wild & growing | per_cent) & ~facts["balance"]))
    found = dict.fromkeys(levels, "growth")
    for name in facts.index[named | facts["balance"] | unsure]:
        wanders = looks_like_levels(levels[name]) or not facts["balance"][name]
        found[name] = "difference" if wanders and not facts["change"][name] else "none"
    if names := list(facts.index[unsure]):
        # With the balances, or the next reading might ask about those.
        settled = {name: found[name] for name in facts.index[unsure | facts["balance"]]}
        own = Choice({"per_series": settled}, "only those are")
        amounts = settled | dict.fromkeys(names, "growth")
        other = Choice({"per_series": amounts}, "they are prices or amounts")
        fault = "Some series may be rates or balances, whose growth means little"
        others = CHOICES[:2] if facts["negative"][names].any() else [other]
        raise Doubt(
            f"{fault}: {_span(levels, names[0])}.", own, *others, Choice({"exclude": names})
        )
    return found


def _facts(name: str, own: pd.Series) -> dict[str, float]:
    steps, yearly = np.log(own[own > 0]).diff(), periods_per_year(own.index[0])
    spread, small = steps.std() * yearly**0.5, own.abs().median() < SMALL
    rises = steps.mean() * steps.count() ** 0.5 > DRIFT * steps.std()
    rises |= steps.sum() > np.log(SOARS)
    return {
        "small": small,
        "long": len(own) >= LONG,
        "bounded": own.max() <= 100,
        "narrow": own.max() < NARROW * own.min(),
        "negative": own.min() < 0,
        "balance": own[own < 0].nunique() > 2,
        "memory": 1 - own.diff().var() / (2 * own.var() or np.nan),
        "spread": spread,
        "grows": rises and not (small and spread < CALM),
        "climbs": steps.mean() * yearly > SLOW and (rises or len(own) < LONG),
        "logarithm": rises and spread < CALM and own.min() > 1.1,
        "from 1": 0.9 <= own.iloc[0] <= 1.1,
        "near 100": 90 <= own.median() <= 120 and len(own) >= 30,
        "rate": bool(RATE.search(name)) and own.max() <= 100,
        "change": bool(CHANGE.search(name)),
        "log": bool(LOGARITHM.search(name)) and own.max() < SMALL and spread < 5 * CALM,
    }


def _span(levels: dict[str, pd.Series], name: str) -> str:
    return f"{name} lies between {levels[name].min():g} and {levels[name].max():g}"


def looks_like_levels(series: pd.Series) -> bool:
    yearly = periods_per_year(series.index[0])
    return bool(series.diff().var() < TRENDING * series.var() / yearly**0.5)
