"""The size and the cost of each maximum-likelihood fit: Table B.1 of Grassi et al."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family
from comove.models.interface import Offer
from comove.report.grid import plain


def fit_table(family: Family) -> pd.DataFrame:
    rows = []
    for name, run in ({family.name: family.own} | family.variants).items():
        if run.has("starts"):
            fit, starts = run.verdict, run.table("starts")
            rows.append(
                {"run": name}
                | {
                    key: fit[key]
                    for key in ("series", "periods", "missing", "parameters", "loglike")
                }
                | {"starts": len(starts), "converged": starts["converged"].sum()}
                | {f"median_{key}": starts[key].median() for key in ("iterations", "seconds")}
            )
    return pd.DataFrame(rows)


ANALYSIS = Analysis(
    "The search",
    {Offer.POINT_ESTIMATE},
    stage=Stage.COMPARISONS,
    tables={"fits": fit_table},
    printed={"fits": show(plain, "fits", "The size and cost of each fit")},
)
