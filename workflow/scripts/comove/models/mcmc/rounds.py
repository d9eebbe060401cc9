"""Sampling in rounds. In each, the chains are made longer, merged and checked."""

import math
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from comove.settings.sampler import ChainSettings, SamplerSettings

FORMAT_VERSION = 2  # of rounds.json
APART = 1.1  # an R-hat above this is chains that disagree, and not chains that are short
LONGEST_LEAP = 3.0  # from one round to the next, since short chains say little of what is needed
CAUTION = 0.7  # of the verdict's advice, which has a margin that a further round makes needless


def lengths(first: ChainSettings, discarded: int = 0) -> Iterator[ChainSettings]:
    """Chains 1.5, 2, 3, 4, 6, ... times as long as the first, which keep no sweep to `discarded`.

    The thinning doubles at every second length. So each wants only draws that those before it
    kept, and keeps as many as the first, or three quarters of them.
    """
    for step in count(1):
        doubled, halves = 2 ** (step // 2), 2 + step % 2
        thin, draws = first.thin * 2 ** ((step + 1) // 2), first.draws * doubled * halves // 2
        # Whole steps of the thinning, from the first warm-up's end, keep the draws in line.
        more = max(first.warmup * doubled * halves // 2, discarded) - first.warmup
        warmup = first.warmup + thin * (more // thin)
        yield first.model_copy(update={"warmup": warmup, "draws": draws, "thin": thin})


def next_round(sampler: SamplerSettings, verdict: dict[str, Any]) -> ChainSettings | None:
    """The chains after a round with this verdict. None if it passed, or the budget is spent."""
    if verdict["passed"] or sampler.draws != "auto":
        return None
    last = ChainSettings(**verdict["sampler"])
    times, discarded = min(CAUTION * verdict["more"], LONGEST_LEAP) or LONGEST_LEAP, last.warmup
    if (verdict["max_rhat"] or math.inf) > APART:  # some may have come to the others only late
        times, discarded = 2.0, last.sweeps
    chosen = None
    for longer in lengths(sampler.first, discarded):
        if longer.sweeps > sampler.budget or (chosen and chosen.draws >= times * last.draws):
            break
        if longer.draws > last.draws:
            chosen = longer
    return chosen


def in_rounds(
    sampler: SamplerSettings, one_round: Callable[[ChainSettings], dict[str, Any]]
) -> list[dict[str, Any]]:
    """The verdicts of all the rounds, given a function that gives one round's."""
    verdicts = [one_round(sampler.first)]
    while longer := next_round(sampler, verdicts[-1]):
        verdicts.append(one_round(longer))
    return verdicts


def final_verdict(verdicts: list[dict[str, Any]], automatic: bool) -> dict[str, Any]:
    """The last round's, with a line for each round. With an `automatic` length, it says which."""
    rounds = [
        {"sweeps": ChainSettings(**own["sampler"]).sweeps}
        | {key: own[key] for key in ("passed", "max_rhat", "min_ess_bulk")}
        for own in verdicts
    ]
    last, lines = verdicts[-1], verdicts[-1]["message"].splitlines()
    number = "one round" if len(rounds) == 1 else f"{len(rounds)} rounds"
    size = f"Each chain has {rounds[-1]['sweeps']:,} sweeps, after {number}."
    if automatic and last["passed"]:
        lines.append(size)
    elif automatic:  # the last line advises on a length that is not the user's to set
        lines[-1] = f"{size} That spends sampler.budget. The report says what to try."
    return last | {"message": "\n".join(lines), "rounds": rounds}
