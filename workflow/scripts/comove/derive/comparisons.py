"""Our numbers beside a paper's, and a study's variants beside each other."""

from typing import Any

import pandas as pd

from comove.errors import ComoveError

LABELS = ["series", "period", "component", "measure"]


def beside_published(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """The cells that both have.

    They agree if ours is inside the paper's band or, where it gives none, if its value is in ours.
    """
    labels = [name for name in LABELS if name in paper]
    if "paper" not in paper or not labels or not set(labels) <= set(ours):
        raise ComoveError(
            "published.file needs a column 'paper', and label columns that published.table has "
            f"too, from: {', '.join(name for name in LABELS if name in ours)}."
        )
    ours = ours.rename(columns={"median": "estimate"}).drop(columns="group", errors="ignore")
    both = paper.merge(ours, on=labels)
    if "paper_lower" in paper:
        return both.assign(
            agrees=both["estimate"].between(both["paper_lower"], both["paper_upper"])
        )
    return both.assign(agrees=both["paper"].between(both["lower"], both["upper"]))


def fit_table(fits: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """The size and the cost of each maximum-likelihood fit: Table B.1 of Grassi et al."""
    rows = []
    for name, fit in fits.items():
        starts = pd.DataFrame(fit["starts"])
        rows.append(
            {"run": name}
            | {key: fit[key] for key in ("series", "periods", "missing", "parameters", "loglike")}
            | {"starts": len(starts), "converged": starts["converged"].sum()}
            | {f"median_{key}": starts[key].median() for key in ("iterations", "seconds")}
        )
    return pd.DataFrame(rows)
