"""The mode that the tables describe, beside a second one that has much weight."""

from dataclasses import replace
from typing import Any

import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.comovement import change_table
from comove.analyses.estimates import summary_table
from comove.analyses.subject import Subject, series_by_series, tabulate
from comove.models.interface import Offer, kind_of
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import BANDS, banded, pivot
from comove.report.pages import Block, Listing
from comove.report.words import LASTING, direction, per_cent

COLUMNS = ["mode", "series", "span", "median", "lower", "upper", "p_below_first"]
MEAN = "mean over the series"


def _share_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    return summarise(series.implied_share(), ["whole sample"], "span", series=series.name)


def second_mode_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The factors' share in each mode: its mean, overall, early and late, and each series' own."""
    fit, tables = subject.fit, []
    if not fit.second:
        return pd.DataFrame(columns=COLUMNS)
    wanted = {"summary": summary_table, "shares": series_by_series(_share_rows)}
    if Offer.CHANGING_VARIANCES in kind_of(subject.study.model).offers(subject.study):
        wanted["change"] = change_table
    for key, own in ("described", fit), ("second", fit.second):
        made = tabulate(replace(subject, fit=own), wanted)
        whole = made["summary"].query("component == 'common' and span == 'whole sample'")
        change = made["change"].query("measure == 'share'") if "change" in made else None
        means = pd.concat([whole, change]).assign(series=MEAN)
        mode = fit.rounds["samples"][fit.rounds[key]]["mode"]
        tables.append(pd.concat([means, made["shares"]]).assign(mode=mode))
    return pd.concat(tables).reindex(columns=COLUMNS)


def _claims(rows: pd.DataFrame) -> dict[str, Any]:
    shares = rows[rows["series"] != MEAN].set_index("series")["median"]
    claims = {
        "most": f"{shares.idxmax()} is the most tied to the factors",
        "least": f"{shares.idxmin()} is the least tied",
    }
    for fell in rows["p_below_first"].dropna():
        verb, probability = direction(fell)
        clear = probability >= LASTING
        claims["change"] = f"the factors' share {verb if clear else 'did not clearly change'}"
    return claims


def findings(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return []
    (one, first), (other, second) = table.groupby("mode", sort=False)
    here, there = (rows.iloc[0] for rows in (first, second))
    sizes = (
        f"{per_cent(here['median'])} in mode {one} and {per_cent(there['median'])} in mode {other}"
    )
    shared: list[str] = []
    differing: list[str] = []
    alike = there["lower"] <= here["median"] <= there["upper"]
    (shared if alike else differing).append(f"the factors' mean share is {sizes}")
    for claim, rival in zip(_claims(first).values(), _claims(second).values(), strict=True):
        if claim == rival:
            shared.append(claim)
        else:
            differing.append(f"{claim} in mode {one}, but {rival} in mode {other}")
    found = [f"What holds in both modes: {'; '.join(shared) or 'none of the main findings'}."]
    if differing:
        found.append(f"What depends on the mode: {'; '.join(differing)}.")
    return found


def text(table: pd.DataFrame) -> list[Block]:
    if table.empty:
        return []
    named = table.assign(mode="Mode " + table["mode"].astype(str))
    note = f"The factors' share, per cent. {BANDS} The numbers are in tables/second_mode.csv."
    return [
        "Both modes passed the convergence check. The rest of this page describes the first. The "
        "second's draws are in second_mode.nc.",
        Listing("The findings", findings(table)),
        pivot(named, ["series", "span"], "mode", lambda row: banded(row, 0, 100), note),
    ]


ANALYSIS = Analysis(
    "Two modes side by side",
    {Offer.WEIGHED_MODES},
    tables={"second_mode": second_mode_table},
    findings=show(findings, "second_mode"),
    text=show(text, "second_mode"),
    of_factors=True,
)
