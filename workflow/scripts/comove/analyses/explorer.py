"""Any one series in the report: its data, its fit, its trend and its shares."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.comovement import common_shares, in_per_cent
from comove.analyses.outcome import Outcome
from comove.base.periods import decimal_year
from comove.report.grid import decimals_for
from comove.report.limits import far_out, ordinary_limits
from comove.report.pages import Block, Explorer
from comove.settings.model import RESERVED


def _rounded(path: pd.Series, decimals: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in path.round(decimals).tolist()]


def explorer(
    run: Outcome,
    data: pd.DataFrame,
    fitted: pd.DataFrame,
    variance: pd.DataFrame,
    ranking: pd.DataFrame,
) -> list[Block]:
    periods = pd.Index(data["period"].unique())

    def wide(table: pd.DataFrame, column: str, by: Any = "series") -> pd.DataFrame:
        return table.pivot(index="period", columns=by, values=column).reindex(periods)

    paths = {"data": wide(data, "value")} | {key: wide(fitted, key) for key in ("fit", "trend")}
    common = in_per_cent(common_shares(variance))
    shares = {key: wide(common, key) for key in ("median", "lower", "upper")}
    of_factors = variance[(variance["measure"] == "share") & ~variance["component"].isin(RESERVED)]
    parts = wide(in_per_cent(of_factors), "median", ["series", "component"])
    entries = []
    keys = run.table("ranking")["series"]
    for key, row in zip(keys, in_per_cent(ranking).to_dict("records"), strict=True):
        name = row["series"]
        values = paths["data"][name]
        decimals = decimals_for(values - values.median())
        factors = parts[name].items() if name in parts and parts[name].shape[1] > 1 else []
        entries.append(
            {"name": name, "key": key, "decimals": decimals}
            | {"whole": [round(row[end]) for end in shares]}
            | {"limits": ordinary_limits(values, values.mask(far_out(values)))}
            | {what: _rounded(table[name], decimals) for what, table in paths.items()}
            | {end: _rounded(table[name], 1) for end, table in shares.items()}
            | {"factors": [[factor, _rounded(path, 1)] for factor, path in factors]}
        )
    content = {
        "periods": list(periods),
        "times": [round(decimal_year(period, 0.5), 3) for period in periods],
        "unit": run.document("data.json")["unit"],
        "series": entries,
    }
    return [Explorer(content)]


ANALYSIS = Analysis(
    "Look up a series",
    text=show(explorer, "run data fitted variance ranking"),
    of_factors=True,
)
