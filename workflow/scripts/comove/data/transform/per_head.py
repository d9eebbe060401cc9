"""Dividing each series by its population."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import decimal_year


def at_periods(sizes: pd.Series, periods: pd.Index) -> pd.Series:
    """Positive sizes at any frequency, NaN where the file does not cover a period.

    A size belongs to the middle of its period, and grows at a steady rate between two middles.
    """
    if (bad := sizes[sizes <= 0]).size:
        raise ComoveError(f"{sizes.name} is {bad.iloc[0]:g} in {bad.index[0]}. Correct the value.")
    known = sizes.dropna()
    if known.empty:
        return pd.Series(np.nan, periods)
    given, wanted = (
        np.array([decimal_year(str(p), 0.5) for p in i]) for i in (known.index, periods)
    )
    logs = np.log(known.to_numpy())
    values = np.interp(wanted, given, logs)
    if len(known) > 1:  # the outer half of the first and last periods goes on at the nearest rate
        slopes = np.diff(logs) / np.diff(given)
        values += slopes[0] * np.minimum(wanted - given[0], 0)
        values += slopes[-1] * np.maximum(wanted - given[-1], 0)
    start, end = decimal_year(str(known.index[0])), decimal_year(str(known.index[-1]), 1)
    return pd.Series(np.exp(values), periods).where((start < wanted) & (wanted < end))


def per_head(table: pd.DataFrame, population: pd.DataFrame) -> pd.DataFrame:
    heads = pd.DataFrame({name: at_periods(population[name], table.index) for name in table})
    for name in table:
        if (bare := table.index[table[name].notna() & heads[name].isna()]).size:
            raise ComoveError(
                f"data.per_head has no population for {name} in {bare[0]}. Add it, or narrow "
                "data.sample."
            )
    return table / heads
