"""Our numbers beside a paper's."""

from functools import partial
from typing import Any

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family, Outcome
from comove.base.errors import ComoveError
from comove.base.tables import read_table
from comove.report.grid import Cell, Grid, banded, decimals_for, number, pivot
from comove.report.words import per_cent, size
from comove.settings.study import Study

LABELS = ["run", "series", "group", "scale", "loadings", "period", "span", "component", "measure"]
NEAR = 0.1  # how far, as a share, a figure that has no band may be from the paper's
ERRORS_IN_BAND = 1.645  # standard errors on either side, for 90%
OURS = ("estimate", "lower", "upper")


def beside_published(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """The cells that both have. Our estimate is the mean where a table has one, else the median.

    They agree if ours is inside the paper's band or, where it gives none, if its value is in ours.
    A `raw` cell is one of the data, which no model has a part in.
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
    return both.assign(agrees=agrees, difference=both["estimate"] - both["paper"], raw=known)


def published_table(family: Family, name: str) -> pd.DataFrame:
    run = family.own
    paper = read_table(run.finder.folder / run.study.published[name].file)
    return beside_published(run.table(name), paper)


def published_grid(table: pd.DataFrame, note: str = "") -> Grid:
    """The paper's figure over ours, with periods or else components across."""
    labels = list(table.columns[: list(table).index("paper")])
    across = next((name for name in ("period", "span", "component") if name in labels), None)
    decimals = decimals_for(table["paper"], 2)
    if table["paper"].abs().max() > 1:
        decimals += 1
    banded_by_paper = "paper_lower" in table

    def cell(row: Any) -> Cell:
        keys = ("paper", "paper_lower", "paper_upper") if row["by"] == "paper" else OURS
        value, lower, upper = (row.get(key, float("nan")) for key in keys)
        found = banded({"median": value, "lower": lower, "upper": upper}, decimals)
        return found._replace(bold=row["by"] == "comove" and not row["agrees"])

    both = pd.concat([table.assign(by="paper"), table.assign(by="comove")]).assign(value="Value")
    rows = [name for name in labels if name != across]
    order = both.groupby(rows, sort=False).ngroup() if rows else 0
    both = both.assign(order=order).sort_values("order", kind="stable")
    rule = (
        "ours is outside the paper's band" if banded_by_paper else "the paper's is outside our band"
    )
    grid = pivot(
        both, [*rows, "by"], across or "value", cell, f"Bands are 90%. Bold: {rule}. {note}"
    )
    return grid._replace(labels=[*grid.labels[:-1], ""])


def distance(table: pd.DataFrame, shares: bool = False) -> str:
    """How far apart the figures are. A count of agreements says little where the bands are wide."""
    if table.empty:
        return "No cell of the paper's has the same labels as one of ours."

    def gap(value: float) -> str:
        return f"{number(100 * value, 0)} points" if shares else size(value)

    modelled, raw, found = table[~table["raw"]], table[table["raw"]], []
    if len(modelled):
        prefix, rule = "", "the paper's value is inside our 90% band"
        if "paper_lower" in table:
            prefix, rule = "paper_", "our estimate is inside the paper's band"
        apart = modelled["difference"].abs()
        width = (modelled[f"{prefix}upper"] - modelled[f"{prefix}lower"]).mean()
        level = (per_cent if shares else size)(modelled["paper"].abs().mean())
        found.append(
            f"In the {len(modelled)} cells that come from the model, we differ from the paper by "
            f"{gap(apart.mean())} on average and {gap(apart.max())} at most, where its figures "
            f"average {level}. In {modelled['agrees'].sum()} of them {rule}; those bands are "
            f"{gap(width)} wide on average."
        )
    if len(raw):
        found.append(
            f"Another {len(raw)} cells are raw data, which differ by "
            f"{gap(raw['difference'].abs().mean())} on average; {raw['agrees'].sum()} agree."
        )
    if "near_best_lowest" in table:
        spread = table["near_best_highest"] - table["near_best_lowest"]
        if spread.max() > 0:
            found.append(
                f"Between our own near-best optima, these cells move by {gap(spread.mean())} on "
                f"average and {gap(spread.max())} at most."
            )
    return " ".join(found)


def findings(run: Outcome) -> list[str]:
    return [
        f"Beside {paper.title}: {distance(run.table(f'{name}_published'), 'share' in name)}"
        for name, paper in run.study.published.items()
    ]


def for_study(study: Study) -> Analysis:
    names = {name: f"{name}_published" for name in study.published}
    return Analysis(
        "Beside the published figures",
        wanted=lambda scope: scope.study.published,
        stage=Stage.COMPARISONS,
        settings=("published",),
        tables={names[name]: partial(published_table, name=name) for name in names},
        printed={
            names[name]: show(
                partial(published_grid, note=paper.note), names[name], f"Beside {paper.title}"
            )
            for name, paper in study.published.items()
        },
        findings=show(findings, "run"),
        of_factors=True,
    )


ANALYSIS = for_study
