"""Numbers as a sentence gives them."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from comove.report.grid import decimals_for, number

OUTSIZED = 1000
LEVEL = 0.1  # a change counts as clear if the chance of the opposite is at most this
LASTING = 0.975  # the probability, either way, at which the opening calls a change lasting


def size(value: float) -> str:
    return number(value, decimals_for(pd.Series([value])))


def per_cent(share: float) -> str:
    return number(100 * share, 0) + "%"


def outsized(variances: pd.Series) -> list[str]:
    """A sentence, if one series' variance is so large that a mean over the series would be its."""
    if not variances.max() > OUTSIZED * variances.median():
        return []
    return [
        f"The variance of {variances.idxmax()} is over {OUTSIZED:,} times that of the median "
        "series, so means of the variances say little. To compare series in different units, set "
        "data.standardize: true."
    ]


def counted(count: int, noun: str) -> str:
    words = {0: "no", 1: "one"}
    return f"{words.get(count, f'{count:,}')} {noun}{'' if count == 1 else 's'}"


def joined(words: list[str], mark: str = ", ") -> str:
    """As a, b and c."""
    if len(words) < 2:
        return "".join(words)
    return f"{mark.join(words[:-1])} and {words[-1]}"


def chance(probability: float) -> str:
    if probability > 0.99:
        return "over 99%"
    if probability < 0.01:
        return "under 1%"
    return per_cent(probability)


def direction(fell: float) -> tuple[str, float]:
    """The likelier of a fall and a rise, and its probability, from that of a fall."""
    return ("fell", fell) if fell > 0.5 else ("rose", 1 - fell)


def in_band(row: Any, form: Callable[[float], str] = number) -> str:
    return f"{form(row['median'])} (90% band {form(row['lower'])} to {form(row['upper'])})"
