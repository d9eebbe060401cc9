"""Slower series in a faster panel.

A slower value stands in the last period of its span, and is a weighted sum of the series' unseen
values at the panel's frequency.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import parse_period


class Stretch(NamedTuple):
    """A series' frequency, from one period until its next stretch."""

    first: str
    span: int  # periods from one value to the next
    weights: tuple[float, ...]  # the last is on the period in which the value stands


Ties = dict[str, list[Stretch]]
"""By series. Those that are at the panel's frequency throughout are left out."""


def ties_from(record: dict[str, Any]) -> Ties:
    """Those under the key `ties` of some JSON."""
    given = record.get("ties", {}).items()
    return {name: [Stretch(a, b, tuple(c)) for a, b, c in own] for name, own in given}


def same_frequencies(one: Ties, other: Ties) -> bool:
    def weights(ties: Ties) -> dict[str, list[tuple[float, ...]]]:
        return {name: [stretch.weights for stretch in own] for name, own in ties.items()}

    return weights(one) == weights(other)


def stretches(periods: pd.Index, ties: Ties, name: Any) -> Iterator[tuple[Stretch, Array]]:
    """A series' stretches, each with the rows in which its values can stand."""
    rows = np.arange(len(periods))
    if not (own := ties.get(name)):
        yield Stretch(periods[0], 1, (1.0,)), rows
        return
    start = parse_period(periods[0])
    assert start is not None
    number = np.searchsorted([stretch.first for stretch in own[1:]], list(periods), "right")
    for index, stretch in enumerate(own):
        last = (start.ordinal + rows + 1) % stretch.span == 0
        yield stretch, rows[(number == index) & last & (rows + 1 >= len(stretch.weights))]


def slow_values(panel: pd.DataFrame, ties: Ties) -> Iterator[tuple[int, Stretch, Array]]:
    """For each slower stretch: its series' column, itself, and the rows that have a value."""
    for name in ties:
        seen = panel[name].notna().to_numpy()
        for stretch, rows in stretches(panel.index, ties, name):
            if stretch.span > 1:
                yield list(panel).index(name), stretch, rows[seen[rows]]


def evened(panel: pd.DataFrame, ties: Ties) -> pd.DataFrame:
    """With each slower value spread evenly over its span."""
    if not ties:
        return panel
    values = panel.to_numpy(float, copy=True)
    for column, stretch, rows in slow_values(panel, ties):
        cells = (rows[:, None] - np.arange(stretch.span)).clip(min=0)
        values[cells, column] = values[rows, column, None] / sum(stretch.weights)
    return pd.DataFrame(values, panel.index, panel.columns)
