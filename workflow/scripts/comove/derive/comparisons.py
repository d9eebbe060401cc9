"""Our numbers beside a paper's, and a study's variants beside each other."""

from typing import Any

import pandas as pd

from comove.base.errors import ComoveError

LABELS = ["run", "series", "group", "scale", "loadings", "period", "span", "component", "measure"]
NEAR = 0.1  # how far, as a share, a figure that has no band may be from the paper's
ERRORS_IN_BAND = 1.645  # standard errors on either side, for 90%


def beside_published(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """The cells that both have. Our estimate is the mean where a table has one, else the median.

    They agree if ours is inside the paper's band or, where it gives none, if its value is in ours.
    """
    labels = [name for name in LABELS if name in paper]
    if "paper" not in paper or not labels or not set(labels) <= set(ours):
        raise ComoveError(
            "a published file needs a column 'paper', and label columns that our table has too, "
            f"from: {', '.join(name for name in LABELS if name in ours)}."
        )
    ours = ours.assign(estimate=ours[next(c for c in ("estimate", "mean", "median") if c in ours)])
    if "standard_error" in ours:
        half = ERRORS_IN_BAND * ours["standard_error"]
        ours = ours.assign(lower=ours["estimate"] - half, upper=ours["estimate"] + half)
    kept = ["estimate", "lower", "upper", *(c for c in ours if c.startswith("near_best"))]
    both = paper.merge(ours[labels + kept], on=labels)
    agrees = both["paper"].between(both["lower"], both["upper"])
    known = both["lower"] == both["upper"]  # such as the variance of the data
    agrees |= known & ((both["paper"] - both["estimate"]).abs() <= NEAR * both["paper"].abs())
    if "paper_lower" in paper:
        agrees = both["estimate"].between(both["paper_lower"], both["paper_upper"])
    return both.assign(agrees=agrees)


def side_by_side(tables: dict[str, pd.DataFrame], passed: dict[str, bool]) -> pd.DataFrame:
    """One table from each of several runs, under the run's name."""
    joined = pd.concat(tables, names=["run", None]).reset_index("run")
    return joined.assign(converged=joined["run"].map(passed))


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
