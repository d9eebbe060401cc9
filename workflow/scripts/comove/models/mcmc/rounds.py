"""The lengths that a chain takes as it goes on in rounds, and what the budget allows.

Snakemake asks this at every start, so it imports nothing.
"""

from typing import Any

Step = dict[str, Any]
"""One job of a round. One that samples has a `rung`, the `least` rung that would get anywhere, and
the sweeps that were `wasted` before it on chains that had to start again. Its warm-up takes in the
sweeps that were `burnt`, as the chains then disagreed."""


def length(first: dict[str, Any], rung: int, burnt: int = 0) -> dict[str, Any]:
    """A chain's settings at 1, 1.5, 2, 3, 4, 6, ... times the length of the first round's.

    The thinning doubles at every second rung, so each round wants only draws that the last one
    kept, and keeps at most half as many again as the first.
    """
    if not rung:
        return first
    doubled, halves = 2 ** (rung // 2), 2 + rung % 2
    thin = first["thin"] * doubled
    # Whole steps of the first thinning, from the first warm-up's end, keep the draws in line.
    more = max(first["warmup"] * (doubled * halves - 2) // 2, burnt - first["warmup"])
    warmup = first["warmup"] + thin * (more // thin)
    return first | {"warmup": warmup, "draws": first["draws"] * doubled * halves // 2, "thin": thin}


def sweeps(first: dict[str, Any], rung: int, burnt: int = 0) -> int:
    settings = length(first, rung, burnt)
    return int(settings["warmup"] + settings["draws"])


def rung_for(first: dict[str, Any], rung: int, times: float) -> int:
    """The next rung that is at least so many times as long."""
    higher = rung + 1
    while sweeps(first, higher) < times * sweeps(first, rung):
        higher += 1
    return higher


def affordable(steps: list[Step], first: dict[str, Any], budget: int) -> list[Step]:
    """The steps, cut to the budget, each with its `sweeps`. None are left if it is spent.

    Only this knows the budget, so that raising it redoes no round but the last.
    """
    allowed = []
    for step in steps:
        if "rung" in step:
            rungs = range(step["least"], step["rung"] + 1)
            sizes = {rung: sweeps(first, rung, step["burnt"]) for rung in rungs}
            within = [rung for rung in rungs if step["wasted"] + sizes[rung] <= budget]
            if not within:
                return []
            step = step | {"rung": within[-1], "sweeps": sizes[within[-1]]}
        allowed.append(step)
    return allowed
