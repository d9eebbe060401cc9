"""Numbers as a sentence gives them."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from comove.report.grid import decimals_for, number

LEVEL = 0.1  # a change counts as clear if the chance of the opposite is at most this


def size(value: float) -> str:
    return number(value, decimals_for(pd.Series([value])))


def per_cent(share: float) -> str:
    return number(100 * share, 0) + "%"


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


def in_band(row: Any, form: Callable[[float], str] = number) -> str:
    return f"{form(row['median'])} (90% band {form(row['lower'])} to {form(row['upper'])})"
