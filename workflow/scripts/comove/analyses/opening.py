"""The sentences that open a report: how much, whether it changed, who, and how far to trust it."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses import causes, robustness, spans, who
from comove.analyses.common import ALL, CORRELATION, SOURCES
from comove.analyses.extraordinary import spells
from comove.analyses.outcome import Outcome
from comove.base.periods import frequency_of
from comove.models.interface import STRUCTURE
from comove.report.grid import number
from comove.report.words import LASTING, chance, counted, direction, in_band, joined, per_cent

MOST_NAMED = 3  # series at each end
TOO_SHORT = 0.25  # if a common share of this size could go unseen
NEARLY = 0.9  # a probability that a reader would take for proof, unless told the limit
LEAST_CHANGE = 0.05  # in the realised share, to be worth telling
HIDDEN = 0.2  # as much of the mean correlation as opposite signs may hide without a word


def opening(run: Outcome, cautions: int, headed: bool) -> list[str]:
    """Nothing for a run that its check stopped. `cautions` is how many the report lists.

    It is `headed` if an analysis has answered the study's own question. A drifting regression or a
    likelihood then adds no shares, since one series can make up much of a component or a region.
    """
    if run.found_factors == {} and run.has("common_share"):
        return [*misfit(run), nothing_common(run), trust(run, cautions)]
    if not run.has("ranking"):
        return []
    if headed and not run.has("common_share"):
        return [trust(run, cautions)]
    ranking = run.named("ranking")
    found = [*misfit(run), how_much(run, ranking)]
    if run.document("data.json").get("ties"):
        frequency = frequency_of(pd.Index(run.table("data")["period"]))
        found.append(f"All shares are of {frequency} movements, those of the slower series too.")
    if run.has("extraordinary") and (apart := spells(run.table("extraordinary"), "set_apart")):
        found.append(f"That leaves out the extraordinary swings of {joined(apart)}.")
    if run.has("comovement_change"):
        found += how_it_changed(run, len(ranking))
    elif run.study.model.loadings == "drifting":
        found.append(
            "This model cannot say whether that has changed, as its shares move mostly with its "
            "prior."
        )
    else:
        found.append("This model holds that share fixed, so it cannot say whether it has changed.")
    return [*found, *most_and_least(ranking), trust(run, cautions)]


def _sample(run: Outcome) -> str:
    periods = run.table("data")["period"]
    return f"{periods.min()} to {periods.max()}"


def _mean_correlation(run: Outcome) -> str:
    rows = run.table("answer_check").query(f"of == span == {ALL!r} and measure == {CORRELATION!r}")
    return number(rows["data"].max())


def _some_are_opposed(run: Outcome) -> bool:
    """Whether the mean correlation would be far higher with some of the series turned over."""
    panel = run.table("data").pivot(index="period", columns="series", values="value")
    ties = panel.rank().corr().fillna(0).to_numpy()
    signs = np.sign(np.linalg.eigh(ties)[1][:, -1])
    return bool(signs @ ties @ signs - ties.sum() > HIDDEN * len(ties) * (len(ties) - 1))


def nothing_common(run: Outcome) -> str:
    unseen = run.document(STRUCTURE)["evidence"]["detectable_share"]
    these = f"these {len(run.series)} series"
    evidence = f"From {_sample(run)}, their mean correlation is {_mean_correlation(run)}"
    if unseen > TOO_SHORT:
        return (
            f"This sample is too short to say whether {these} move together. {evidence}, and a "
            f"common share of up to about {per_cent(unseen)} could go unseen."
        )
    return (
        f"{these.capitalize()} do not move together. {evidence}, and a common share of over about "
        f"{per_cent(unseen)} would have shown."
    )


def misfit(run: Outcome) -> list[str]:
    """If the fit does not reproduce the data's correlations: the worst of its misses."""
    if not run.has("answer_check") or run.table("answer_check")["passed"].all():
        return []
    misses = run.named("answer_check").query("not passed")
    worst = misses.loc[(misses["data"] - misses["median"]).abs().idxmax()]
    if worst["measure"] == CORRELATION:
        among = "" if worst["of"] == run.names.group(ALL) else f" within {worst['of']}"
        when = "" if worst["span"] == ALL else f" in {worst['span']}"
        miss = (
            f"the mean correlation{among}{when} is {number(worst['data'])} in the data, and "
            f"{number(worst['median'])} in the model"
        )
    else:
        miss = f"it lacks a common movement with about {per_cent(worst['data'])} of the variance"
    low = "low" if worst["data"] > worst["median"] else "high"
    return [
        f"The model does not reproduce all of how these series move together: {miss}. So the "
        f"shares here may be too {low}."
    ]


def how_much(run: Outcome, ranking: pd.DataFrame) -> str:
    start = (
        f"From {_sample(run)}, the movements that these {len(ranking)} series have in common "
        "account for {} of a series' variance, on average"
    )
    if not run.has("common_share"):
        return start.format(per_cent(ranking["median"].mean())) + "."
    rows = _whole_and_parts(run)
    whole, parts = rows.iloc[0], rows[1:].set_index("part")["median"]
    # Rounded so that they add up to the whole.
    points = (parts.cumsum() / parts.sum() * round(100 * whole["median"])).round()
    points = points.diff().fillna(points).loc[lambda own: own > 0]
    sources = joined([f"{size:.0f} from {SOURCES[str(part)]}" for part, size in points.items()])
    split = f" Of those {points.sum():.0f} points, {sources.replace(' ', ' come ', 1)}."
    if len(points) == 1:
        split = f" All of that share comes from {SOURCES[str(points.index[0])]}."
    opposed = ", since some move in opposite directions" * _some_are_opposed(run)
    return (
        f"{start.format(in_band(whole, per_cent))}, and their mean correlation is "
        f"{_mean_correlation(run)}{opposed}.{split * (list(points.index) not in ([], ['world']))}"
    )


def _happened(change: pd.DataFrame) -> str | None:
    """`rose` or `fell`, if the realised share clearly did."""
    early, late = (row for _, row in change.query("measure == 'realised'").iterrows())
    verb, probability = direction(late["p_below_first"])
    clear = probability >= LASTING and abs(late["median"] - early["median"]) >= LEAST_CHANGE
    return verb if clear else None


def _underlying(change: pd.DataFrame) -> tuple[str, float]:
    return direction(change.query("measure == 'share'")["p_below_first"].iloc[1])


def is_lasting(change: pd.DataFrame) -> bool:
    verb, probability = _underlying(change)
    return _happened(change) == verb and probability >= LASTING


def _whole_and_parts(run: Outcome) -> pd.DataFrame:
    return run.table("common_share").query(f"of == span == {ALL!r}").drop_duplicates("part")


def has_it_changed(change: pd.DataFrame, series: int, of_trend: bool = False) -> list[str]:
    """What happened, and then whether it lasts. `of_trend` if most of what is common is that."""
    if change.empty:
        return ["No series has data both early and late, so a change cannot be measured."]
    early, late = (row for _, row in change.query("measure == 'realised'").iterrows())
    (verb, probability), among = _underlying(change), ""
    if late["members"] < series:
        among = f"for the {late['members']} series with data in both spans, "
    facts = (
        f"{among}the common share was {per_cent(early['median'])} from {early['span']} and "
        f"{per_cent(late['median'])} from {late['span']}."
    )
    if not (move := _happened(change)):
        return [f"There is no clear change in how much they move together: {facts}"]
    happened = (
        f"They moved together {'more' if move == 'rose' else 'less'} in the later years: {facts}"
    )
    if of_trend:
        return [
            happened,
            "Most of what they share is a trend, which moves more in some decades than in others. "
            "The model cannot say whether that change will last.",
        ]
    probability = probability if verb == move else 1 - probability
    underlying = f"the probability that the underlying share {move} is {chance(probability)}."
    if is_lasting(change):
        return [happened, f"That change is a lasting one: {underlying}"]
    if probability >= NEARLY:
        underlying = f"{underlying[:-1]}, short of the {LASTING:.1%} that would settle it."
    return [
        happened,
        f"That may be the work of a few large shocks, and need not last: {underlying}",
    ]


def how_it_changed(run: Outcome, series: int) -> list[str]:
    """Whether it did, and if so when, why and for whom."""
    change = run.table("comovement_change")
    shares, asked = _whole_and_parts(run).set_index("part")["median"], run.study.analysis.periods
    found = has_it_changed(change, series, shares["trend"] > shares["common"] / 2)
    if change.empty:
        return found
    if _happened(change):
        told = change.query("measure == 'realised'")["median"].round(2).diff().iloc[1]
        found.append(causes.sentence(run.table("causes"), told))
        found += [] if asked else when(run.table("splits"), told)
    found += spans.sentences(run)
    found += robustness.sentences(run) if run.has("robustness") else []
    ties = run.named("series_change")
    return found + (who.sentence(ties) if asked or len(who.changed(ties)) else [])


def dating(splits: pd.DataFrame, told: float) -> pd.DataFrame:
    """The largest of the clear splits, if any. It must go the way of the change that was `told`."""
    fitting = splits[splits["clear"] & (np.sign(told) * splits["median"] >= LEAST_CHANGE)]
    return fitting.sort_values("size").tail(1)


def when(splits: pd.DataFrame, told: float) -> list[str]:
    if (found := dating(splits, told)).empty:
        return []
    largest = found.iloc[0]
    move = f"{'rise' if largest['median'] > 0 else 'fall'} of {abs(100 * largest['median']):.0f}"
    return [
        f"Of all the dates that could split the sample, the change is largest at about "
        f"{largest['period'][:4]}: a {move} points, which holds when the search is allowed for."
    ]


def most_and_least(ranking: pd.DataFrame) -> list[str]:
    count = min(MOST_NAMED, max(len(ranking) // 3, 1))

    def named(rows: pd.DataFrame) -> str:
        names, shares = joined(list(rows["series"])), joined(list(rows["median"].map(chance)))
        if count == 1:
            return f"is {names}, with a common share of {shares}."
        return f"are {names}, with common shares of {shares}."

    least = f"The least tied {named(ranking[::-1][:count])}"
    if loners := list(ranking["series"][ranking["upper"] == 0]):
        named_all = joined(loners) if len(loners) <= 2 * MOST_NAMED else f"{len(loners)} series"
        least = f"No tie to the rest was found for {named_all}."
    return [f"The most tied to the rest {named(ranking[:count])}", least]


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
    elif "modes.json" in run.files and run.found_factors != {}:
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
