"""How far the estimates for a span differ between two runs, such as a short and a long one."""

import numpy as np
import pandas as pd

from comove.settings.analysis import Span, require_overlap


def revision_table(
    variances: dict[str, pd.DataFrame],
    pairs: list[tuple[str, str]],
    span: Span,
    passed: dict[str, bool],
) -> pd.DataFrame:
    """A row for each pair and series: the moves in its posterior medians, averaged over the span.

    `variance` is the absolute change in the total, in per cent of the second run's. `share` is the
    absolute change in the factors' share, in points.
    """

    def medians(run: str) -> pd.DataFrame:
        table = variances[run]
        periods = pd.Index(table["period"].unique())
        table = table[
            table["period"].isin(periods[require_overlap(span, periods, "revisions.span")])
        ]
        return table.set_index(["component", "measure", "series", "period"])["median"].unstack(
            [0, 1], sort=False
        )

    tables = []
    for run, against in pairs:
        new, old = medians(run).align(medians(against), "inner")
        moves = {
            "variance": new["total", "variance"] / old["total", "variance"] - 1,
            "share": new["idiosyncratic", "share"] - old["idiosyncratic", "share"],
        }
        table = (
            (100 * np.abs(pd.DataFrame(moves))).groupby("series", sort=False).mean().reset_index()
        )
        table.insert(0, "run", f"{run} against {against}")
        tables.append(table.assign(span="-".join(span), converged=passed[run] and passed[against]))
    return pd.concat(tables)
