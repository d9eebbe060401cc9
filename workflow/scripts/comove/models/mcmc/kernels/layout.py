"""The tables and the work space for chains of one number and length."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.kernels.lanes import WIDTH
from comove.models.mcmc.kernels.moments import LAGS

TAILS = (0.05, 0.95)
NOWHERE = 2**32 - 1  # the slot of an odd chain's middle draw, which is in neither half


class Layout(NamedTuple):
    halves: int  # the number of half chains
    slots: Array  # [chain x draw]: each draw's place in `Work.flat`, unsigned for fast indexing
    scores: Array  # the normal score of each rank, in steps of a half
    tail_below: Array  # [tail]: the rank, from 0, of the draw before the tail's quantile
    tail_rest: Array  # [tail]: how far the quantile is from there to the next


class Work(NamedTuple):
    """One thread's space."""

    halves: Array  # [pack, draw, lane]
    flat: Array  # the same memory
    means: Array  # [pack, lane]
    products: Array  # [LAGS]
    ordered: Array  # the draws, from the smallest
    ordered_slots: Array
    folded: Array  # the half chains' distances from their median, from the smallest
    folded_slots: Array


@lru_cache(maxsize=2)
def lay_out(chains: int, length: int) -> Layout:
    half = length // 2
    chain, side, draw = np.indices((chains, 2, half))
    pack, lane = np.divmod(2 * chain + side, WIDTH)
    split = (pack * (half + LAGS) + draw) * WIDTH + lane
    slots = np.full((chains, length), NOWHERE, np.uint32)
    slots[:, :half], slots[:, -half:] = split[:, 0], split[:, 1]
    ranks = np.arange(2, 2 * split.size + 1) / 2
    levels = (ranks - 3 / 8) / (split.size + 1 / 4)
    scores = np.fromiter(map(NormalDist().inv_cdf, levels), float)
    below, rest = np.divmod(np.array(TAILS) * (slots.size - 1), 1)
    return Layout(2 * chains, slots.ravel(), scores, below.astype(int), rest)


def work_space(chains: int, length: int) -> Work:
    packs, half = math.ceil(2 * chains / WIDTH), length // 2
    halves = np.zeros((packs, half + LAGS, WIDTH))
    return Work(
        halves=halves,
        flat=halves.ravel(),
        means=np.zeros((packs, WIDTH)),
        products=np.zeros(LAGS),
        ordered=np.zeros(chains * length),
        ordered_slots=np.zeros(chains * length, np.uint32),
        folded=np.zeros(2 * chains * half),
        folded_slots=np.zeros(2 * chains * half, np.uint32),
    )
