"""A bundle's table beside that of a new run, cell by cell."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from comove.run.bundle.tolerance import allowed_gaps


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
