"""The factor's volatility in a study and in its variants."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.cycle import FACTOR, volatility_grid
from comove.report.grid import Grid, marked_runs


def variant_grid(table: pd.DataFrame) -> Grid:
    grid = volatility_grid(table[table["series"] == FACTOR].assign(variant=marked_runs), "variant")
    note = " Each variant's factor is scaled to its own reference, and its spans cut to its sample."
    return grid._replace(note=grid.note + note)


ANALYSIS = Analysis(
    "The cycle in each variant",
    wanted=lambda scope: scope.shared("volatility"),
    stage=Stage.COMPARISONS,
    tables={"volatility_variants": lambda family: family.side_by_side("volatility")},
    printed={
        "volatility_variants": show(variant_grid, "volatility_variants", "Volatility by variant")
    },
    of_factors=True,
)
