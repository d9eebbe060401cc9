"""The sentences that open a report: how much, whether it changed, who, and how far to trust it."""

from typing import Any

import pandas as pd

from comove.analyses.outcome import Outcome
from comove.base.periods import frequency_of
from comove.report.words import LEVEL, chance, counted, direction, joined, per_cent

MOST_NAMED = 3  # series at each end, or spells


def opening(run: Outcome, cautions: int) -> list[str]:
    """Nothing for a run that its check stopped. `cautions` is how many the report lists."""
    if not run.has("ranking"):
        return []
    ranking = run.named("ranking")
    summary = run.table("summary") if run.has("summary") else None
    found = [how_much(ranking, summary, run.table("data")["period"])]
    if run.document("data.json").get("ties"):
        frequency = frequency_of(pd.Index(run.table("data")["period"]))
        found.append(f"All shares are of {frequency} movements, those of the slower series too.")
    if run.has("ordinary_shares"):
        found.append(as_realised(run.table("ordinary_shares"), run.table("extraordinary")))
    elif run.study.model.errors != "normal":
        found.append("That describes ordinary times, and leaves out the outliers.")
    if run.has("comovement_change"):
        found.append(has_it_changed(run.table("comovement_change"), len(ranking)))
    elif run.study.model.loadings == "drifting":
        found.append(
            "This model cannot say whether that has changed, as its shares move mostly with its "
            "prior."
        )
    else:
        found.append("This model holds that share fixed, so it cannot say whether it has changed.")
    return [*found, *who(ranking), trust(run, cautions)]


def how_much(ranking: pd.DataFrame, summary: pd.DataFrame | None, periods: pd.Series) -> str:
    share = per_cent(ranking["median"].mean())
    if summary is not None:
        row = summary.query("component == 'common' and span == 'whole sample'").iloc[0]
        median, lower, upper = (per_cent(row[key]) for key in ("median", "lower", "upper"))
        share = f"{median} (90% band {lower} to {upper})"
    return (
        f"From {periods.min()} to {periods.max()}, the movements that these {len(ranking)} series "
        f"have in common account for {share} of a series' variance, on average."
    )


def as_realised(shares: pd.DataFrame, scales: pd.DataFrame) -> str:
    """The table opens with the mean over the series, in ordinary times and then as realised."""
    inside, included = scales["in_spell"], "outliers"
    runs = scales[inside].groupby((~inside).cumsum())["period"]
    spells = [" to ".join(dict.fromkeys(own.iloc[[0, -1]])) for _, own in runs]
    if len(spells) > MOST_NAMED:
        included = f"{len(spells)} extraordinary spells"
    elif spells:
        included = f"the extraordinary swings of {joined(spells)}"
    return (
        f"That describes ordinary times: of the variance that actually occurred, including "
        f"{included}, they account for {per_cent(shares['median'].iloc[1])}."
    )


def has_it_changed(change: pd.DataFrame, series: int) -> str:
    if change.empty:
        return "No series has data both early and late, so a change cannot be measured."
    early, late = change.iloc[0], change.iloc[1]
    verb, probability = direction(late["p_below_first"])
    verdict = "There is no clear change in how much they move together"
    if probability >= 1 - LEVEL:
        verdict = f"They move together {'less' if verb == 'fell' else 'more'} than they did"
    among = ""
    if late["members"] < series:
        among = f"for the {late['members']} series with data in both spans, "
    return (
        f"{verdict}: {among}the common share was {per_cent(early['median'])} from {early['span']} "
        f"and {per_cent(late['median'])} from {late['span']}, and the probability that it {verb} "
        f"is {chance(probability)}."
    )


def who(ranking: pd.DataFrame) -> list[str]:
    count = min(MOST_NAMED, max(len(ranking) // 3, 1))

    def named(rows: pd.DataFrame) -> str:
        mark = "; " if rows["series"].str.contains(",").any() else ", "
        names, shares = joined(list(rows["series"]), mark), joined(list(rows["median"].map(chance)))
        if count == 1:
            return f"is {names}, with a common share of {shares}."
        return f"are {names}, with common shares of {shares}."

    return [
        f"The most tied to the rest {named(ranking[:count])}",
        f"The least tied {named(ranking[::-1][:count])}",
    ]


def lasting_modes(found: dict[str, Any]) -> list[dict[str, Any]]:
    """Of modes.json: that of the tables, and those that hold a chain and are no part of another."""
    first, *others = found["modes"]
    return [
        first,
        *(mode for mode in others if mode.get("holds", True) and not mode.get("same_as")),
    ]


def trust(run: Outcome, cautions: int) -> str:
    verdict = run.verdict
    if not verdict["passed"]:
        return "The estimates failed their convergence check, so do not rely on these numbers."
    text = "The estimates passed their convergence check"
    if run.has("starts"):
        from comove.models.ml.optima import SAME_OPTIMUM  # slow to import

        starts = run.table("starts")
        heights = starts["penalised_loglike" if "penalised_loglike" in starts else "loglike"]
        reached = (heights > heights.max() - SAME_OPTIMUM).sum()
        text += f", and {reached} of {counted(len(starts), 'starting point')} led to this answer"
    elif "modes.json" in run.files:
        found = run.document("modes.json")
        rivals = len(lasting_modes(found)) - 1
        search = f"a search from {counted(found['scouts'], 'starting point')} found"
        if rivals:
            text += f", but {search} {counted(rivals, 'rival answer')} too"
        else:
            text += f", and {search} no rival answer"
    if cautions:
        which = "caution" if cautions == 1 else f"{cautions} cautions"
        text += f"; before you quote them, read the {which} in the report"
    return text + "."
