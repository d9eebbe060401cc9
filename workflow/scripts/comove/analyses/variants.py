"""The mean variances and shares of a study and of its variants."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.estimates import summary_grid
from comove.report.grid import Grid, marked_runs
from comove.report.words import per_cent


def variant_grid(table: pd.DataFrame) -> Grid:
    table = table[table["component"].isin(["total", "common"])].assign(variant=marked_runs)
    return summary_grid(table.sort_values("measure", ascending=False, kind="stable"), ("variant",))


def findings(table: pd.DataFrame) -> list[str]:
    rows = table.query("component == 'common' and span == 'whole sample' and converged")
    if len(rows) < 2:
        return []
    low, high = (rows.loc[index] for index in (rows["median"].idxmin(), rows["median"].idxmax()))
    return [
        f"Over the {len(rows)} converged runs of the study and its variants, the factors' mean "
        f"share ranges from {per_cent(low['median'])} ({low['run']}) to "
        f"{per_cent(high['median'])} ({high['run']})."
    ]


ANALYSIS = Analysis(
    "The variants compared",
    wanted=lambda scope: scope.shared("summary"),
    stage=Stage.COMPARISONS,
    tables={"summary_variants": lambda family: family.side_by_side("summary")},
    printed={
        "summary_variants": show(
            variant_grid, "summary_variants", "Means over the series, by variant"
        )
    },
    findings=show(findings, "summary_variants"),
    of_factors=True,
)
