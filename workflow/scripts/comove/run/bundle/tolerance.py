"""A bundle's table beside that of a new run: cell by cell, and within Monte Carlo error.

An estimate from draws with an effective sample size of n has a standard error of c·sd/√n. For a
normal posterior, c is 1.25 for the median and 2.11 for the ends of the 90% band, which is 3.29·sd
wide.
"""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from comove.models.mcmc.convergence import MIN_ESS
from comove.models.mcmc.rounds import APART

STANDARD_ERRORS = 6  # a normal error exceeds this in one of a million cells, once in 500 reruns
OF_A_MEDIAN = 1.25 / 3.29  # c·sd, as a share of the band's width
OF_AN_END = 2.11 / 1.645  # c·sd, as a share of the distance from the median
OF_A_PROBABILITY = 0.5  # the largest sd of an indicator


def other_cells(
    old: pd.DataFrame,
    new: pd.DataFrame,
    tolerance: float,
    panel: pd.DataFrame | None = None,
    error: float = 0,
) -> str | None:
    """The first difference in the old table's columns. Rows are matched by their labels.

    The `tolerance` is relative, and the Monte Carlo `error` of `chance_error` comes on top of it.
    Given the `panel`, the new table may do without rows for periods in which a series has no data.
    """
    if added := [name for name in old if name not in new]:
        return f"the column {added[0]!r} was not made again"
    numbers = list(new[list(old)].select_dtypes(["number", "bool"]))
    labels = [name for name in old if name not in numbers]
    if any(name not in old for name in new.select_dtypes("float")) and not numbers:
        return "its numbers are left out"
    before, after = (_by_labels(table, labels)[numbers].astype(float) for table in (old, new))
    if (left_out := after.index.difference(before.index)).size:
        return f"the row {_shown(left_out[0])} is left out"
    made = before.index.isin(after.index)
    after = after.reindex(before.index)
    # Near zero the tolerance is absolute, but never coarse for a column in small units.
    floor = tolerance * after.abs().max().clip(upper=1).fillna(0).to_numpy() + 1e-12
    allowed = floor + allowed_gaps(after, error).to_numpy()
    close = np.isclose(before, after, tolerance, allowed, equal_nan=True)
    blank = after.isna().to_numpy()
    for row in np.flatnonzero(~made | ~close.all(axis=1)):
        key = before.index[row]
        if (close | blank)[row].all() and panel is not None and _without_data(key[:-1], panel):
            continue
        if not made[row]:
            return f"the row {_shown(key)} was not made again"
        column = int(close[row].argmin())
        theirs, ours = before.iloc[row, column], after.iloc[row, column]
        limit = f"; chance allows a gap of {allowed[row, column]:.2g}" if error else ""
        cell = f"{numbers[column]} in the row {_shown(key)}"
        return f"{cell} is {theirs:.7g}, and now {ours:.7g}{limit}"
    return None


def without(table: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """The table less the columns of these names, and the rows that have one as a label."""
    named = table.select_dtypes(exclude="number").isin(list(names)).any(axis=1)
    return table[~named].drop(columns=list(names), errors="ignore")


def _by_labels(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Indexed by the labels, and then by a count that tells rows with the same labels apart."""
    keys = [table[name].astype(str).fillna("") for name in labels]
    keys = keys or [pd.Series("", table.index)]
    return table.set_axis(pd.MultiIndex.from_arrays([*keys, table.groupby(keys).cumcount()]))


def _without_data(labels: tuple[str, ...], panel: pd.DataFrame) -> bool:
    """Whether the labels name a series, and a period or an end of a span at which it is missing."""
    series = [label for label in labels if label in panel]
    gaps = panel.index[panel[series].isna().any(axis=1)]
    return any(period in label for period in gaps for label in labels)


def _shown(key: tuple[str | int, ...]) -> str:
    *labels, count = key
    return f"({', '.join(map(str, labels))})" if any(labels) else str(int(count) + 1)


def chains_disagree(check: dict[str, Any]) -> bool:
    return not check["passed"] and (check["max_rhat"] or math.inf) > APART


def chance_error(old: dict[str, Any], new: dict[str, Any]) -> float:
    """The largest gap between two runs' posterior means, in sd, from their convergence.json.

    It is infinite if chains disagree, as their ESS then says nothing of their error.
    """
    if chains_disagree(old) or chains_disagree(new):
        return math.inf
    theirs, ours = (float(min(run["min_ess_bulk"], run["min_ess_tail"])) for run in (old, new))
    if old["passed"]:  # or it could claim both a passed check and a wide tolerance
        theirs = max(MIN_ESS, theirs)
    return STANDARD_ERRORS * math.sqrt(1 / max(1, theirs) + 1 / max(1, ours))


def allowed_gaps(table: pd.DataFrame, error: float) -> pd.DataFrame:
    """For each cell of a table of numbers, given the runs' `chance_error`.

    In a table with no bands, half of the largest value stands in for each cell's sd.
    """
    gaps = pd.DataFrame(error * table.abs().max(axis=None) / 2, table.index, table.columns)
    if {"lower", "upper"} <= set(table):
        middle = table.get("median", (table["lower"] + table["upper"]) / 2)
        below, above = middle - table["lower"], table["upper"] - middle
        ends = {"lower": _of_an_end(below, above), "upper": _of_an_end(above, below)}
        for column in table:
            gaps[column] = error * ends.get(
                column.removesuffix("_68"), OF_A_MEDIAN * (below + above)
            )
        # A dispersion is the root of a number that is cut off at 0, so its error there is a root.
        gaps.loc[table["lower"] == 0] = math.sqrt(error) * (below + above).max()
    gaps[[c for c in table if c.startswith(("p_", "probability"))]] = error * OF_A_PROBABILITY
    return gaps.fillna(0)


def _of_an_end(side: pd.Series, other_side: pd.Series) -> pd.Series:
    """Twice the normal's error, which covers Student's t with 3 degrees of freedom.

    A variance is nearer to lognormal. The error of its long side grows with the log of the ratio of
    the two sides.
    """
    ratio = (side / other_side).where(other_side > 0, 1).clip(lower=1)
    return OF_AN_END * side * (2 + np.log(ratio))
