"""From a file of pairs to the regressor of Table A-1."""

from itertools import combinations

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.read.records import read_pairs
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.data.transform.transforms import at_periods
from comove.settings.analysis import PairSettings


def load_links(
    settings: PairSettings, finder: Finder, panel: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """For each scale, the log of a pair's link over its summed sizes, pair by period.

    A pair's figures for one period, in either order, count through the mean of their logarithms,
    which jumps little when a reporter joins. Figures that are not positive have none, and
    attrs["dropped"] counts them. The pairs are in the order of `combinations`.
    """
    path = finder.optional(settings.file)
    assert path
    rows = read_pairs(path, settings).dropna()
    ranks = {name: rank for rank, name in enumerate(panel)}
    folded = {name.casefold(): rank for name, rank in ranks.items()}
    ends = (
        rows[["first", "second"]]
        .map(lambda x: ranks.get(x, folded.get(x.casefold())))
        .astype(float)
    )
    used = ends.notna().all(axis=1) & (ends["first"] != ends["second"])
    used &= rows["period"].isin(panel.index)
    if not used.any():
        raise ComoveError(
            f"{path}: no row has two of the panel's series ({listing(panel, 5)}) in one of its "
            f"periods ({panel.index[0]} to {panel.index[-1]}). Use the same names and frequency."
        )
    rows = rows.assign(first=ends.min(axis=1), second=ends.max(axis=1))[used]
    logs = np.log(rows["value"].where(rows["value"] > 0))
    first, second = np.array(list(combinations(range(len(ranks)), 2))).T
    table = logs.groupby([rows[key] for key in ("first", "second", "period")]).mean().unstack()
    table = table.reindex(index=pd.MultiIndex.from_arrays([first, second]), columns=panel.index)
    seen = panel.notna().to_numpy().T
    table = table.where(seen[first] & seen[second])
    found = {} if settings.scales else {"none": table}
    for scale, files in settings.scales.items():
        given = read_files(files.model_copy(update={"series": list(panel)}), finder, Log()).values
        sizes = np.array([at_periods(given[name], panel.index) for name in panel])
        found[scale] = table - np.log(sizes[first] + sizes[second])
    for scaled in found.values():
        scaled.attrs["dropped"] = int(logs.isna().sum())
    return found
