"""How far Monte Carlo error can move the cells of a table between two runs.

An estimate from draws with an effective sample size of n has a standard error of c·sd/√n. For a
normal posterior, c is 1.25 for the median and 2.11 for the ends of the 90% band, which is 3.29·sd
wide.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from comove.models.mcmc.convergence import MIN_ESS
from comove.models.mcmc.rounds import APART

STANDARD_ERRORS = 6  # a normal error exceeds this in one of a million cells, once in 500 reruns
OF_A_MEDIAN = 1.25 / 3.29  # c·sd, as a share of the band's width
OF_AN_END = 2.11 / 1.645  # c·sd, as a share of the distance from the median
OF_A_PROBABILITY = 0.5  # the largest sd of an indicator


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
