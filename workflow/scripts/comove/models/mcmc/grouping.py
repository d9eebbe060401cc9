"""Telling modes apart by what chains say of the variance shares."""

from collections import defaultdict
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
ERAS, LEAST_ERA = 16, 4  # into which the sample is cut to see brief modes, and their periods
DYNAMICS = ""  # in place of a component: the first AR coefficient of the series' error
SIGNED = "signed"  # in place of an era: the share, negative if it opposes the factor's other series


class Label(NamedTuple):
    series: str
    component: str
    era: str = ""  # in words; nothing for the whole sample

    @property
    def overall(self) -> bool:
        return not self.era and self.component != DYNAMICS


Averages = dict[Label, Array]  # [chain, draw]


class Shares(NamedTuple):
    """Each series' variance shares, averaged over the periods."""

    labels: list[Label]
    mean: Array  # over a chain's draws, [chain, label]
    variance: Array

    def join(self, other: "Shares") -> "Shares":
        return Shares(
            self.labels,
            np.vstack([self.mean, other.mean]),
            np.vstack([self.variance, other.variance]),
        )


def time_averages(series: SeriesDraws, fine: bool = False) -> Averages:
    """A series' shares over the whole sample.

    A `fine` account adds those of each era, and its own dynamics, which a few huge jumps in the
    series can pin at one value or another.
    """
    found, periods = Averages(), series.model.panel.index
    for (component, measure), values in series.implied.items():
        if measure != "share":
            continue
        found[Label(series.name, component)] = values.mean(axis=2)
        count = min(ERAS, values.shape[2] // LEAST_ERA)
        if fine and count > 1 and component != "idiosyncratic":
            for era in np.array_split(range(len(periods)), count):
                label = Label(series.name, component, f"{periods[era[0]]} to {periods[era[-1]]}")
                found[label] = values[..., era[0] : era[-1] + 1].mean(axis=2).astype(np.float32)
    if fine and "error_ar" in series.draws:
        found[Label(series.name, DYNAMICS)] = series.draws["error_ar"][:, :, series.index, 0]
    return found


def chain_shares(averages: Averages, pieces: int = 1) -> Shares:
    """With `pieces`, each chain counts as so many successive ones."""
    length = next(iter(averages.values())).shape[1] // pieces
    cut = [values[:, : pieces * length].reshape(-1, length) for values in averages.values()]
    mean = np.column_stack([own.mean(axis=1) for own in cut])
    return Shares(list(averages), mean, np.column_stack([own.var(axis=1, ddof=1) for own in cut]))


def share_draws(model: Structure, draws: Source, fine: bool = False) -> Averages:
    """A `fine` account also tells apart chains that differ only in some loadings' signs."""
    found, signed = Averages(), defaultdict[str, Averages](dict)
    for series in each_series(model, draws):
        found |= time_averages(series, fine)
        for factor, loading in series.slopes.items() if fine else ():
            share = found[Label(series.name, factor)]
            signed[factor][Label(series.name, factor, SIGNED)] = (
                np.sign(loading.mean(axis=2)) * share
            )
    for members in signed.values():
        way = np.sign(sum(members.values()))
        found |= {label: way * share for label, share in members.items()}
    return found


def average_shares(model: Structure, draws: Source, fine: bool = False) -> Shares:
    return chain_shares(share_draws(model, draws, fine))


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


def crossing_chains(averages: Averages) -> list[int]:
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
    apart = separation(shares, one, other)
    overall = apart * [label.overall for label in shares.labels]
    index = (overall if overall.max() > 1 else apart).argmax()
    series, component, era = shares.labels[index]
    here, there = shares.mean[one, index].mean(), shares.mean[other, index].mean()
    if component == DYNAMICS:
        return f"the first AR coefficient of {series} is {here:.2f} against {there:.2f}"
    when = f" from {era}" if era else ""
    if era == SIGNED:
        when = ", with its loading's sign,"
    return f"the {component} share of {series}{when} is {here:.0%} against {there:.0%}"
