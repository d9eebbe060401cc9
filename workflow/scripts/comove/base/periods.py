"""Periods: years, quarters and months."""

import re
from functools import cache

import pandas as pd

PATTERN = re.compile(r"(\d{4})(?:-?Q([1-4])|[-M](0[1-9]|1[0-2]))?", re.IGNORECASE)
EXAMPLES = "1970, 1970Q1 or 1970-01"


def parse_period(text: str) -> pd.Period | None:
    """The period that a label such as 1970, 1970Q1 or 1970-01 names, or None."""
    if not (match := PATTERN.fullmatch(text.strip())):
        return None
    year, quarter, month = (int(part or 0) for part in match.groups())
    if quarter:
        return pd.Period(year=year, quarter=quarter, freq="Q")
    return pd.Period(year=year, month=month or 1, freq="M" if month else "Y")


def periods_per_year(period: pd.Period) -> int:
    return {"Y": 1, "Q": 4, "M": 12}[period.freqstr[0]]


@cache  # most of a figure's lines span the same periods
def periods_between(first: str, last: str) -> pd.Index:
    """The labels of these two, and of every period between them."""
    return pd.period_range(parse_period(first), parse_period(last), name="period").astype(str)


@cache  # a figure asks for the same labels once for each line
def decimal_year(label: str, through: float = 0.0) -> float:
    """The point this far through a period, on a time axis. 1970Q2 starts at 1970.25."""
    period = parse_period(label)
    assert period is not None
    return 1970 + (period.ordinal + through) / periods_per_year(period)


def periods_in(years: float, labels: pd.Index) -> int:
    """How many of a panel's periods make this many years."""
    period = parse_period(str(labels[0]))
    assert period is not None
    return round(years * periods_per_year(period))


def frequency_of(labels: pd.Index) -> str:
    return {1: "annual", 4: "quarterly", 12: "monthly"}[periods_in(1, labels)]


def following(labels: pd.Index, count: int) -> pd.Index:
    """The labels of the periods after a panel's last."""
    return pd.period_range(parse_period(str(labels[-1])), periods=count + 1)[1:].astype(str)
