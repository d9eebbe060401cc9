"""From the order of each quantity's draws to its diagnostics."""

import math

import numpy as np

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel
from comove.models.kernels.views import lanes
from comove.models.mcmc.kernels.layout import NOWHERE, Layout, Work
from comove.models.mcmc.kernels.moments import LAGS, centre, ess


@kernel
def gather(values: Array, order: Array, layout: Layout, work: Work) -> bool:
    """Put the draws and their slots in this order, and say whether it sorts them."""
    previous, rising = -math.inf, True
    for rank in range(len(order)):
        value = values[order[rank]]
        work.ordered[rank], work.ordered_slots[rank] = value, layout.slots[order[rank]]
        rising &= previous <= value
        previous = value
    return rising


@kernel
def quantile(ordered: Array, below: int, rest: float) -> float:
    """Rounded as NumPy's is, which decides the side of a draw that is very near."""
    low, high = ordered[below], ordered[below + 1]
    return low + (high - low) * rest if rest < 0.5 else high - (high - low) * (1 - rest)


@kernel
def drop_middles(work: Work) -> None:
    kept = 0
    for rank in range(len(work.ordered)):
        if work.ordered_slots[rank] != NOWHERE:
            work.ordered[kept] = work.ordered[rank]
            work.ordered_slots[kept] = work.ordered_slots[rank]
            kept += 1


@kernel
def fold(work: Work) -> None:
    """Sort the distances from the median, by merging those below it with those above.

    Each step of a merge waits for the one before, so this one goes from both ends at once. It
    chooses by arithmetic, as a branch would be mispredicted half the time.
    """
    ordered, slots, size = work.ordered, work.ordered_slots, len(work.folded)
    middle = size // 2
    median = (ordered[middle - 1] + ordered[middle]) / 2
    inner, outer = np.uintp(middle - 1), np.uintp(0)  # the next two candidates below the median
    for step in range(middle):
        gap = np.uintp(step + 1)  # from a candidate to its rival above the median
        below, above = median - ordered[inner], ordered[inner + gap] - median
        take_below = np.uintp(below <= above)
        work.folded[step] = below if below < above else above
        work.folded_slots[step] = slots[inner + gap - take_below * gap]
        inner -= take_below

        gap = rank = np.uintp(size - 1 - step)
        below, above = median - ordered[outer], ordered[outer + gap] - median
        take_below = np.uintp(below > above)
        work.folded[rank] = below if below > above else above
        work.folded_slots[rank] = slots[outer + gap - take_below * gap]
        outer += take_below


@kernel
def normalise(ordered: Array, slots: Array, scores: Array, flat: Array) -> None:
    """Put each draw's normal score in its slot, ties at their mean rank."""
    size, done = len(slots), 0
    for rank in range(size):
        flat[slots[rank]] = scores[2 * rank]
    for first in range(size - 1):
        if ordered[first] == ordered[first + 1] and first >= done:
            done = first + 2
            while done < size and ordered[done] == ordered[first]:
                done += 1
            for rank in range(first, done):
                flat[slots[rank]] = scores[first + done - 1]


@kernel
def tail_ess(cut: float, layout: Layout, work: Work) -> float:
    """Of being at most `cut`. Being above it has the same ESS, so the fewer draws are marked."""
    for slot in range(len(work.flat)):
        work.flat[slot] = 0.0
    size = len(work.folded)
    upper = work.ordered[size // 2] <= cut
    for step in range(size):
        rank = size - 1 - step if upper else step
        if (work.ordered[rank] <= cut) == upper:
            break
        work.flat[work.ordered_slots[rank]] = 1.0
    halves = lanes(work.halves)
    between, within = centre(halves, layout.halves, lanes(work.means))
    return ess(halves, layout.halves, between, within, work.products)


def diagnose_in_order(values: Array, order: Array, layout: Layout, work: Work, out: Array) -> bool:
    """Fill `out` [quantity, 3] from finite `values` [quantity, chain x draw].

    Gives up, with False, if `order` does not sort them.
    """
    halves, means, size = lanes(work.halves), lanes(work.means), len(work.folded)
    correction = 1 - 1 / (halves.shape[1] - LAGS)
    for index in range(len(values)):
        if not gather(values[index], order[index], layout, work):
            return False
        low = quantile(work.ordered, layout.tail_below[0], layout.tail_rest[0])
        high = quantile(work.ordered, layout.tail_below[1], layout.tail_rest[1])
        if size < len(work.ordered):
            drop_middles(work)
        low, high = tail_ess(low, layout, work), tail_ess(high, layout, work)
        out[index, 2] = low if low < high else high

        normalise(work.ordered, work.ordered_slots[:size], layout.scores, work.flat)
        between, within = centre(halves, layout.halves, means)
        out[index, 1] = ess(halves, layout.halves, between, within, work.products)
        ratio = between / within

        fold(work)
        normalise(work.folded, work.folded_slots, layout.scores, work.flat)
        between, within = centre(halves, layout.halves, means)
        if between / within > ratio:  # NaN, and so false, if all are equally far from the median
            ratio = between / within
        out[index, 0] = math.sqrt(ratio + correction)
    return True
