"""The means over each group that head a printed table of the series."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.report.grid import Grid
from comove.settings.model import RESERVED

Parts = dict[str, Array]
"""By component, draws [chain, draw, column]. They are NaN in a column without data."""
BALANCED = " A mean is over those of a group's series that have data in every column."


def _alike(draws: Array) -> Array:
    """A known value, whatever its count of equal draws, in a shape that adds to any other."""
    return draws[:1, :1] if (draws == draws[:1, :1]).all() else draws


def group_means(
    parts: Callable[[Subject[Posterior], SeriesDraws], Parts],
    rows: Callable[[Subject[Posterior], Parts, str], pd.DataFrame],
) -> Callable[[Subject[Posterior]], EachSeries]:
    """A table of the `rows` that a series would get, from the mean of a group's `parts`.

    A component that a series lacks counts as zero, so that the means add up as the parts do.
    """

    def table(subject: Subject[Posterior]) -> EachSeries:
        groups = subject.members
        sums: dict[str, dict[str, Any]] = {name: defaultdict(float) for name in groups}
        counts = dict.fromkeys(groups, 0)
        while series := (yield):
            own = parts(subject, series)
            if all(np.isfinite(draws).all() for draws in own.values()):
                for name in (name for name, members in groups.items() if series.name in members):
                    counts[name] += 1
                    for component, draws in own.items():
                        sums[name][component] = sums[name][component] + _alike(draws)
        sums, counts = yield sums, counts
        tables = []
        for name, count in counts.items():
            order = sorted(sums[name], key=lambda key: key != "data" and key in RESERVED)
            if means := {key: sums[name][key] / count for key in order}:
                tables.append(rows(subject, means, name).assign(members=count))
        joined = pd.concat(tables) if tables else pd.DataFrame(columns=["series"])
        return joined.rename(columns={"series": "group"})

    return table


def mean_of(group: str) -> str:
    return f"Mean: {group}"


def with_means(
    grid: Callable[[pd.DataFrame], Grid],
) -> Callable[[pd.DataFrame, pd.DataFrame], Grid]:
    """The same grid, with the rows of `group_means` first."""

    def both(table: pd.DataFrame, means: pd.DataFrame) -> Grid:
        if means.empty:
            return grid(table)
        whole = grid(pd.concat([means.assign(series=means["group"].map(mean_of)), table]))
        return whole._replace(note=whole.note + BALANCED)

    return both
