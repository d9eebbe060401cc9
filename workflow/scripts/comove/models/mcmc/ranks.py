"""The compiled part of the diagnostics: from the order of a quantity's draws to its R-hat and ESS.

A quantity's draws are one row, [chain x draw]. The middle draw of a chain of odd length counts for
the tails' quantiles, and is in neither half.
"""

import math

import numpy as np
from numba.extending import register_jitable

from comove.base.arrays import Array

TAILS = (0.05, 0.95)
NOWHERE = -1  # the place of a middle draw


@register_jitable(fastmath={"reassoc", "contract"})
def lagged_product(halves: Array, lag: int) -> float:
    """The sum of x[t] x[t + lag] over all half chains, [half, draw]."""
    total = 0.0
    for half in range(len(halves)):
        early, late = halves[half], halves[half, lag:]
        for draw in range(len(late)):
            total += early[draw] * late[draw]
    return total


@register_jitable(fastmath={"reassoc", "contract"}, error_model="numpy")
def centre(halves: Array) -> tuple[float, float]:
    """Take each half chain's mean from it. Returns the variances between and within them."""
    count, length = halves.shape
    means = np.empty(count)
    for half in range(count):
        own, moves = halves[half], 0.0
        for draw in range(length):
            moves += own[draw]
        # A half chain that never moves must have no variance at all, whatever the rounding.
        still = True
        for draw in range(length):
            still &= own[draw] == own[0]
        means[half] = mean = own[0] if still else moves / length
        for draw in range(length):
            own[draw] -= mean
    between = means.var() * count / (count - 1)
    return between, lagged_product(halves, 0) / (count * (length - 1))


@register_jitable(error_model="numpy")
def ess(halves: Array, between: float, within: float) -> float:
    """The ESS of centred half chains, by Geyer's initial monotone sequence."""
    size, length = halves.size, halves.shape[1]
    pooled = within * (length - 1) / length + between
    if pooled == 0:
        return float(size)
    time, smallest = -1.0, math.inf
    for lag in range(0, length, 2):
        even = 1 - (within - lagged_product(halves, lag) / size) / pooled if lag else 1.0
        pair = even + 1 - (within - lagged_product(halves, lag + 1) / size) / pooled
        if pair <= 0 or lag + 4 >= length:
            if even > 0 or pair >= 0:
                time += even
            break
        smallest = min(smallest, pair)
        time += 2 * smallest
    return size / max(time, 1 / math.log10(size))


@register_jitable
def normalise(ordered: Array, places: Array, scores: Array, flat: Array) -> None:
    """Put each draw's normal score in its place, ties at their mean rank."""
    first = 0
    for rank in range(len(ordered)):
        flat[places[rank]] = scores[2 * rank]
        if rank + 1 == len(ordered) or ordered[rank + 1] != ordered[rank]:
            if rank > first:
                for tied in range(first, rank + 1):
                    flat[places[tied]] = scores[first + rank]
            first = rank + 1


@register_jitable
def fold(ordered: Array, places: Array) -> tuple[Array, Array]:
    """The sorted distances from the median and their places, by merging those on its two sides."""
    size = len(ordered)
    median = (ordered[size // 2 - 1] + ordered[size // 2]) / 2
    distances, new_places, low = np.empty(size), np.empty_like(places), 0
    for rank in range(size - 1, -1, -1):
        below, above = median - ordered[low], ordered[low + rank] - median
        take_low = below > above  # as a number, since a branch would be mispredicted half the time
        distances[rank] = max(below, above)
        new_places[rank] = places[low + rank - take_low * rank]
        low += take_low
    return distances, new_places


@register_jitable
def quantile(values: Array, order: Array, level: float) -> float:
    """The quantile, rounded as NumPy's is, which decides the side of a draw that is very near."""
    position = level * (len(order) - 1)
    below, rest = int(position), position % 1
    low, high = values[order[below]], values[order[below + 1]]
    return low + (high - low) * rest if rest < 0.5 else high - (high - low) * (1 - rest)


def diagnose_in_order(
    values: Array, order: Array, place: Array, scores: Array, halves: Array, out: Array
) -> bool:
    """Fill `out`, [quantity, 3], from finite `values`. Returns False if `order` does not sort them.

    `place` has each draw's place in `halves`, which is space to work in. `scores` has the normal
    score of each rank, in steps of a half.
    """
    flat, ordered, places = halves.ravel(), np.empty(halves.size), np.empty(halves.size, np.uint32)
    for index in range(len(values)):
        own, ranked, count, previous = values[index], order[index], 0, -math.inf
        for draw in ranked:
            if own[draw] < previous:
                return False
            previous = own[draw]
            if place[draw] != NOWHERE:
                ordered[count], places[count], count = previous, place[draw], count + 1

        out[index, 2] = math.inf
        for level in TAILS:
            cut = quantile(own, ranked, level)
            for draw in range(len(own)):
                if place[draw] != NOWHERE:
                    flat[place[draw]] = own[draw] <= cut
            between, within = centre(halves)
            out[index, 2] = min(out[index, 2], ess(halves, between, within))

        normalise(ordered, places, scores, flat)
        between, within = centre(halves)
        out[index, 1], ratio = ess(halves, between, within), between / within

        distances, their_places = fold(ordered, places)
        normalise(distances, their_places, scores, flat)
        between, within = centre(halves)
        if between / within > ratio:  # NaN, and so false, if all are equally far from the median
            ratio = between / within
        out[index, 0] = math.sqrt(ratio + 1 - 1 / halves.shape[1])
    return True
