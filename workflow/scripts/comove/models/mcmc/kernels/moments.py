"""R-hat and ESS of half chains [pack, draw], one in each lane.

The lanes after the last half chain are zero, and so are the LAGS rows after the last draw.
"""

import math

from comove.base.arrays import Array
from comove.models.kernels.jit import Fixed, kernel
from comove.models.kernels.lanes import WIDTH, lane, splat, total
from comove.models.kernels.views import local

LAGS = 8  # autocovariances to a pass over the draws: as many as stay in registers
LAST_LAG = Fixed(LAGS - 1)


@kernel
def centre(halves: Array, count: int, means: Array) -> tuple[float, float]:
    """Take each half chain's mean from it. Gives the variances between and within them."""
    length = halves.shape[1] - LAGS
    squares, grand = splat(0.0), 0.0
    for pack in range(len(halves)):
        # Measured from its first draw, a half chain that never moves has no variance at all.
        first, moves = halves[pack, 0], splat(0.0)
        for draw in range(length):
            moves += halves[pack, draw] - first
        mean = first + moves / length
        for draw in range(length):
            deviation = halves[pack, draw] - mean
            halves[pack, draw] = deviation
            squares += deviation * deviation
        means[pack] = mean
        grand += total(mean)
    between = 0.0
    for half in range(count):
        gap = lane(means[half // WIDTH], half % WIDTH) - grand / count
        between += gap * gap
    return between / (count - 1), total(squares) / (count * (length - 1))


@kernel
def lagged_products(halves: Array, first: int, products: Array) -> None:
    """The sums of x[t] x[t + lag] for LAGS lags from `first`."""
    sums, window = local(halves, LAST_LAG), local(halves, LAST_LAG)
    for pack in range(len(halves)):
        early, late = halves[pack], halves[pack, first:]
        for lag in range(LAGS):
            window[lag] = late[lag]
        for draw in range(len(late) - LAGS):
            for lag in range(LAGS):
                sums[lag] += early[draw] * window[lag]
            for lag in range(LAGS - 1):
                window[lag] = window[lag + 1]
            window[LAGS - 1] = late[draw + LAGS]
    for lag in range(LAGS):
        products[lag] = total(sums[lag])


@kernel
def ess(halves: Array, count: int, between: float, within: float, products: Array) -> float:
    """Of centred half chains, by Geyer's initial monotone sequence, with no lag beyond its end."""
    length = halves.shape[1] - LAGS
    size = count * length
    pooled = within * (length - 1) / length + between
    if pooled == 0:
        return float(size)
    time, smallest = -1.0, math.inf
    for lag in range(0, length, 2):
        place = lag % LAGS
        if place == 0:
            lagged_products(halves, lag, products)
        even = 1 - (within - products[place] / size) / pooled if lag else 1.0
        pair = even + 1 - (within - products[place + 1] / size) / pooled
        if pair <= 0 or lag + 4 >= length:
            if even > 0 or pair >= 0:
                time += even
            break
        if pair < smallest:
            smallest = pair
        time += 2 * smallest
    shortest = 1 / math.log10(size)
    return size / (time if time > shortest else shortest)
