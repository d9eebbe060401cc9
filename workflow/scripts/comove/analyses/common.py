"""The answer: how much of the variance is common, through what, and whether the data agree."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.outcome import Outcome
from comove.analyses.subject import EachSeries, Subject
from comove.base.errors import listing
from comove.models.bayes.adequacy import (
    Comparison,
    mean_correlations,
    missed_movement,
    some_parts,
    stacked,
)
from comove.models.interface import STRUCTURE, Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.shares import PARTS, realised_shares
from comove.models.mcmc.summaries import BAND, summarise
from comove.report.grid import BANDS, Cell, Grid, banded, number, pivot
from comove.report.pages import Block, Listing
from comove.settings.analysis import span_name

ALL = "all"  # the series, or the periods
CORRELATION, MISSED = "mean correlation", "strongest missed movement"
SOURCES = dict(
    zip(PARTS, ("a general cycle", "cycles within groups", "a common trend"), strict=True)
)
MOST_NAMED = 30  # of a factor's members


def _spans(subject: Subject[Posterior]) -> dict[str, slice]:
    """The study's; or the two that the opening compares, and what lies between them."""
    if subject.study.analysis.periods:
        return subject.spans | {ALL: slice(None)}
    ((early, late),), periods = subject.compared.values(), subject.panel.index
    thirds = early, slice(early.stop, late.start), late
    named = {span_name(*periods[own][[0, -1]]): own for own in thirds if own.start < own.stop}
    return named | {ALL: slice(None)}


def share_table(subject: Subject[Posterior]) -> EachSeries:
    """A group's share is the mean over those of its series that have data in the span."""
    spans, groups, tables = _spans(subject), subject.groups, []
    sums: dict[tuple[str, str], Any] = defaultdict(float)
    counts: dict[str, Any] = defaultdict(int)
    while series := (yield):
        shares = realised_shares(series, list(spans.values()))
        own = [name for name, members in groups.items() if series.name in members]
        for part, draws in shares.items():
            tables.append(summarise(draws, list(spans), "span", of=series.name, part=part))
            for group in own:
                sums[group, part] += np.nan_to_num(draws)
        for group in own:
            counts[group] += np.isfinite(shares["common"][0, 0])
    sums, counts, tables = yield sums, counts, tables
    means = []
    for group, part in sorted(sums, key=lambda key: list(groups).index(key[0])):
        draws = sums[group, part] / np.where(counts[group], counts[group], np.nan)
        means.append(summarise(draws, list(spans), "span", of=group, part=part))
    return pd.concat([*means, *tables]).dropna()


def check_table(subject: Subject[Posterior]) -> EachSeries:
    """The data's correlations beside those of replicas from the fit."""
    each, names, rows = [], subject.panel.columns, []
    while series := (yield):
        each.append(some_parts(series))
    parts = stacked((yield each))
    groups = {name: np.flatnonzero(names.isin(own)) for name, own in subject.groups.items()}

    def row(of: str, span: str, measure: str, found: Comparison) -> dict[str, Any]:
        band = dict(zip(BAND, np.quantile(found.replicas, list(BAND.values())), strict=True))
        labels = {"of": of, "span": span, "measure": measure, "data": found.data}
        return labels | band | {"passed": not found.missed}

    for span, periods in _spans(subject).items():
        found = mean_correlations(parts, groups, periods)
        rows += [row(group, span, CORRELATION, own) for group, own in found.items()]
    return pd.DataFrame([*rows, row(ALL, ALL, MISSED, missed_movement(parts)[0])])


def of_groups(table: pd.DataFrame, series: int) -> pd.DataFrame:
    """The rows that come before those of single series, of which each ends with the same row."""
    ends = np.flatnonzero((table["span"] == ALL) & (table["part"] == PARTS[-1]))
    return table.iloc[: ends[-series - 1] + 1]


def share_grid(run: Outcome, table: pd.DataFrame) -> Grid:
    rows = of_groups(table, len(run.series))
    rows = rows[
        rows.groupby(["of", "part"])["upper"].transform("max").gt(0) | (rows["part"] == "common")
    ]
    rows = rows.assign(group=rows["of"], part=rows["part"].replace(SOURCES))
    note = f"{BANDS} The parts add up in each draw, and their medians nearly do."
    return pivot(rows, ["group", "part"], "span", lambda row: banded(row, 0, 100), note)


def check_grid(table: pd.DataFrame) -> Grid:
    def cell(row: Any) -> Cell:
        band = f"({number(row['lower'])}, {number(row['upper'])})"
        return Cell(number(row["data"]), band, bold=not row["passed"])

    note = (
        "The data's value, over the 90% band of replicas from the fit. Bold is too far "
        "from them. The missed movement is a share of the variance."
    )
    return pivot(table.assign(group=table["of"]), ["measure", "group"], "span", cell, note)


def text(run: Outcome) -> list[Block]:
    if not run.found_factors:
        return []
    lines, loners = [], set(run.series)
    for name, members in run.found_factors.items():
        loners -= set(members)
        named = listing(map(run.names.series, members), MOST_NAMED)
        lines.append(
            "One for all the series."
            if len(members) == len(run.series)
            else f"{run.names.group(name)}, for {named}."
        )
    if loners:
        lines.append(f"None for {listing(map(run.names.series, sorted(loners)), MOST_NAMED)}.")
    for members in run.document(STRUCTURE)["clusters"]:
        named = listing(map(run.names.series, members), MOST_NAMED)
        lines.append(f"A cluster, too small for a factor, that counts as common: {named}.")
    return [Listing("The factors that were found in the data", lines)]


ANALYSIS = Analysis(
    "How much is common",
    {Offer.FACTOR_DRAWS},
    settings=("analysis", "groups"),
    tables={"common_share": share_table, "answer_check": check_table},
    printed={
        "common_share": show(share_grid, "run common_share", "The common share, per cent"),
        "answer_check": show(check_grid, "answer_check", "The fit against the data's correlations"),
    },
    text=show(text, "run"),
)
