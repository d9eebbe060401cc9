"""Telling modes apart by what chains say of the variance shares."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.mcmc.posterior import SeriesDraws, each_series
from comove.models.mcmc.variance import Source
from comove.models.structure import Structure

# Two chains are apart if some share differs by more than both of these.
LEAST_GAP = 0.1
LEAST_DEVIATIONS = 3.0
PIECES, LEAST_PIECE = 4, 50  # into which a chain is cut to see it change mode, and their draws


class Shares(NamedTuple):
    """Each series' variance shares, averaged over the periods."""

    labels: list[tuple[str, str]]  # series and component
    mean: Array  # over a chain's draws, [chain, label]
    variance: Array

    def join(self, other: "Shares") -> "Shares":
        return Shares(
            self.labels,
            np.vstack([self.mean, other.mean]),
            np.vstack([self.variance, other.variance]),
        )


def time_averages(series: SeriesDraws) -> dict[tuple[str, str], Array]:
    """A series' shares by its name and the component, [chain, draw]."""
    return {
        (series.name, component): values.mean(axis=2)
        for (component, measure), values in series.implied.items()
        if measure == "share"
    }


def chain_shares(averages: dict[tuple[str, str], Array], pieces: int = 1) -> Shares:
    """With `pieces`, each chain counts as so many successive ones."""
    stacked = np.stack(list(averages.values()), axis=2)
    length = stacked.shape[1] // pieces
    stacked = stacked[:, : pieces * length].reshape(-1, length, len(averages))
    return Shares(list(averages), stacked.mean(axis=1), stacked.var(axis=1, ddof=1))


def share_draws(model: Structure, draws: Source) -> dict[tuple[str, str], Array]:
    each = map(time_averages, each_series(model, draws))
    return {key: values for own in each for key, values in own.items()}


def average_shares(model: Structure, draws: Source) -> Shares:
    return chain_shares(share_draws(model, draws))


def separation(shares: Shares, one: list[int], other: list[int]) -> Array:
    """How far two sets of chains are apart in each share; above 1 counts as another mode."""
    gap = np.abs(shares.mean[one].mean(axis=0) - shares.mean[other].mean(axis=0))
    variance = (shares.variance[one].mean(axis=0) + shares.variance[other].mean(axis=0)) / 2
    return gap / np.maximum(LEAST_GAP, LEAST_DEVIATIONS * np.sqrt(variance))


def group_chains(shares: Shares, groups: list[list[int]] | None = None) -> list[list[int]]:
    """Join the two nearest groups until all are apart. Each chain starts alone unless grouped."""
    groups = list(groups or ([chain] for chain in range(len(shares.mean))))
    while len(groups) > 1:
        distance, first, second = min(
            (separation(shares, groups[i], groups[j]).max(), i, j)
            for j in range(len(groups))
            for i in range(j)
        )
        if distance > 1:
            break
        joined = groups.pop(second)
        groups[first] = sorted(groups[first] + joined)
    return groups


def crossing_chains(averages: dict[tuple[str, str], Array]) -> list[int]:
    """The chains that are in one mode for part of their length, and in another for the rest."""
    if next(iter(averages.values())).shape[1] < PIECES * LEAST_PIECE:
        return []
    shares = chain_shares(averages, PIECES)
    return [
        chain
        for chain, pieces in enumerate(np.arange(len(shares.mean)).reshape(-1, PIECES))
        if any(separation(shares, [a], [b]).max() > 1 for a, b in combinations(pieces, 2))
    ]


def largest_difference(shares: Shares, one: list[int], other: list[int]) -> str:
    """In words, the share on which `one` differs most clearly from `other`."""
    index = separation(shares, one, other).argmax()
    series, component = shares.labels[index]
    here, there = shares.mean[one, index].mean(), shares.mean[other, index].mean()
    return f"the {component} share of {series} is {here:.0%} against {there:.0%}"
