"""Whether the finding holds in the variants, and the usual variants that `--robust` adds."""

import re
from typing import Any

import pandas as pd

from comove.analyses import spans
from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family, Outcome
from comove.base.periods import periods_in
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.data.transform.transforms import TRANSFORMS, takes_logs
from comove.models.bayes.model import Model
from comove.models.structure import with_factors
from comove.report.grid import BANDS, Cell, Grid, banded, number
from comove.report.words import LASTING, counted, joined, per_cent
from comove.settings.study import Study

FEWEST_SERIES = 3


def worst_year(panel: pd.DataFrame, study: Study) -> list[str]:
    """The ends of the year in which the mean series was lowest, of those that the shares count."""
    plain = Model.build(panel, *with_factors(study.model, {}))
    counted = panel[~plain.set_apart].reindex(panel.index)
    scores = (counted - counted.mean()) / counted.std()
    covered = 2 * scores.count(axis=1) >= panel.shape[1]
    year = periods_in(1, panel.index)
    last = panel.index.get_indexer(
        [scores.mean(axis=1).where(covered).rolling(year).mean().idxmin()]
    )[0]
    return [panel.index[last - year + 1], panel.index[last]]


def usual_variants(study: Study, finder: Finder) -> dict[str, dict[str, Any]]:
    """Without the worst recession, another transform, without each group, and constant loadings."""
    panel = (cleaned := load_panel(study.data, finder)).panel
    masks = [*map(list, study.data.mask), worst_year(panel, study)]
    variants: dict[str, dict[str, Any]] = {"without-worst-recession": {"data": {"mask": masks}}}
    first, *others = cleaned.transforms.values()
    # Series that came as growth rates have no levels to filter.
    if all(own == first for own in others) and first.transform != "none" and not cleaned.ties:
        logs = takes_logs(first) or TRANSFORMS[first.transform].ratios
        other = (
            "hp"
            if not TRANSFORMS[first.transform].two_sided
            else "growth"
            if logs
            else "difference"
        )
        data = {"transform": other, "log": logs, "smoothing": None, "band": None}
        variants[f"transform-{other}"] = {"data": data}
    for group, members in study.groups.items():
        if len(rest := [name for name in panel if name not in members]) >= FEWEST_SERIES:
            variants[f"without-{re.sub(r'[^A-Za-z0-9_]', '-', group)}"] = {"data": {"series": rest}}
    return variants | {"constant-loadings": {"model": {"loadings": "constant"}}}


def table(family: Family) -> pd.DataFrame:
    """The change of all the series, and the gaps between groups, for each run's first two spans."""
    rows = family.side_by_side("span_change").query("of == 'all' or kind == 'difference'")
    rows = rows[rows["kind"] != "series"].drop_duplicates(["run", "of"])
    return rows.drop(columns="p_lasting")


def verdicts(rows: pd.DataFrame) -> pd.Series:
    rose, fell = rows["p_rise"] >= LASTING, rows["p_rise"] <= 1 - LASTING
    return (1 * rose - 1 * fell).set_axis(rows["run"])


def sentences(run: Outcome) -> list[str]:
    """For the change of all the series, and for the first gap between groups."""
    found, table = [], run.table("robustness")
    for of, rows in list(table.groupby("of", sort=False))[:2]:
        failed, rows = list(rows["run"][~rows["converged"]]), rows[rows["converged"]]
        if "baseline" in failed or "baseline" not in set(rows["run"]) or len(rows) < 2:
            continue
        said = verdicts(rows)
        own, others = said["baseline"], said.drop("baseline")
        what = "change in the common share" if of == "all" else "gap between the groups"
        ends = (number(100 * end, 0) for end in rows["median"].agg(["min", "max"]))
        text = f"The finding of {'a' if own else 'no'} clear {what} holds in "
        text += f"{(others == own).sum()} of {counted(len(others), 'variant')}"
        if differing := list(others.index[others != own]):
            text += f", and not in {joined(differing)}"
        text += ". Over all the runs it is {} to {} points".format(*ends)
        found.append(text + (f"; {joined(failed)} failed to converge." if failed else "."))
    return found


def grid(run: Outcome) -> Grid:
    rows = []
    for of, own in spans.named(run, "robustness").groupby("of", sort=False):
        for place, row in enumerate(own.to_dict("records")):
            name = row["run"] + ("" if row["converged"] else " (NOT CONVERGED)")
            cells = [Cell(per_cent(row[key])) for key in ("before", "after")]
            cells += [banded(row, 0, 100), Cell(number(row["p_rise"]))]
            rows.append((["" if place else str(of), name], cells))
    columns = ["First", "Second", "Change", "P(rise)"]
    return Grid(["Group", "Run"], columns, rows, f"{BANDS} Changes are in points.")


ANALYSIS = Analysis(
    "Is it robust?",
    wanted=lambda scope: (
        scope.study.defaults == 2
        and "span_change" in scope.tables
        and any("span_change" in tables for tables in scope.variants.values())
    ),
    stage=Stage.COMPARISONS,
    tables={"robustness": table},
    printed={"robustness": show(grid, "run", "The change in each variant")},
    of_factors=True,
)
