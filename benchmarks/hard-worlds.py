"""SIMULATED worlds near the limit of what a sample can show, for `answers --worlds`."""

import numpy as np

from comove.base.arrays import Array
from worlds import blocs, paths

Parts = tuple[Array, Array]  # common and own, [period, series]


def medley(rng: np.random.Generator) -> Parts:
    """Groups of 12, 6, 3, 2 and 2, five loners, both signs, fat tails and late starts."""
    signs, common = rng.choice([1, 1, 1, -1], 25), np.zeros((180, 30))
    common[:, :25] = paths(rng, 180, 1, 0.6) * rng.uniform(0.3, 0.6, 25) * signs
    common[:, :25] += blocs(rng, 180, [12, 6, 3, 2, 2], 0.4) * rng.uniform(0.45, 0.7, 25)
    own = 0.5 * rng.standard_t(5, common.shape)
    for series in rng.choice(30, 8, replace=False):
        own[: rng.integers(20, 80), series] = np.nan
    return common, own


def ring(rng: np.random.Generator) -> Parts:
    """Beside a world cycle, each of 16 series shares a small shock with either neighbour."""
    links = paths(rng, 240, 16, 0.3)
    common = 0.5 * paths(rng, 240, 1, 0.5) + 0.3 * (links + np.roll(links, 1, axis=1))
    return common, 0.7 * paths(rng, 240, 16)


def crossed(rng: np.random.Generator) -> Parts:
    """Six countries by four sectors, with a weak cycle for each and for the world."""
    common = 0.4 * paths(rng, 140, 1, 0.6) + 0.5 * blocs(rng, 140, [4] * 6, 0.4)
    return common + 0.45 * np.tile(paths(rng, 140, 4, 0.4), 6), 0.65 * paths(rng, 140, 24, 0.1)


def short(rng: np.random.Generator) -> Parts:
    """One weak factor in 45 series of 60 periods."""
    return paths(rng, 60, 1, 0.4) * rng.uniform(0.2, 0.7, 45), 0.85 * paths(rng, 60, 45, 0.2)


def nested(rng: np.random.Generator) -> Parts:
    """A world, three regions, and nine countries with three series each."""
    cycles = np.array([blocs(rng, 160, sizes) for sizes in ([27], [12, 9, 6], [3] * 9)])
    return (cycles * rng.uniform(0.3, 0.6, (3, 1, 27))).sum(axis=0), 0.65 * paths(rng, 160, 27, 0.2)


def uneven(rng: np.random.Generator) -> Parts:
    """Five countries by six sectors and no world cycle, with uneven loadings and gaps."""
    cycles = blocs(rng, 200, [6] * 5), np.tile(paths(rng, 200, 6, 0.3), 5)
    own = np.where(rng.random((200, 30)) < 0.1, np.nan, 0.7 * paths(rng, 200, 30))
    return (np.array(cycles) * rng.uniform(0.3, 0.7, (2, 1, 30))).sum(axis=0), own


def overlapping(rng: np.random.Generator) -> Parts:
    """Each of 36 series is in two of six groups, with either sign."""
    member = rng.permuted(np.tile(np.arange(6) < 2, (36, 1)), axis=1)
    loadings = member * rng.uniform(0.35, 0.6, member.shape) * rng.choice([1, 1, -1], member.shape)
    return paths(rng, 150, 6, 0.5) @ loadings.T, 0.7 * paths(rng, 150, 36, 0.1)


def worlds(seed: int) -> dict[str, Parts]:
    rng, made = np.random.default_rng(seed), (medley, ring, crossed, short, nested, uneven)
    return {world.__name__: world(rng) for world in (*made, overlapping)}
