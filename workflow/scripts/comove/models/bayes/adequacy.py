"""The check of the answer: whether a fit reproduces the correlations of its own panel.

A replica of the panel is a draw's common parts, plus each series' own part moved round in time by a
random lag. That keeps all that the model says is shared, and breaks all that it has missed.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.mcmc.posterior import SeriesDraws
from comove.models.mcmc.shares import FEWEST_PERIODS

DRAWS = 60
CHANCE = 3  # of the replicas' standard deviations, since a run makes dozens of comparisons
MARGIN = 0.05  # beyond that, at which the fit has missed something that matters


class Parts(NamedTuple):
    """A series, or a panel with its series first. NaN in the cells that no share counts."""

    common: Array  # [draw, period]
    own: Array


class Comparison(NamedTuple):
    data: float
    replicas: Array  # [draw]

    @property
    def missed(self) -> bool:
        return bool(abs(self.data - self.replicas.mean()) > MARGIN + CHANCE * self.replicas.std())


def some_parts(series: SeriesDraws) -> Parts:
    """In evenly spaced draws."""
    chains, kept = series.draws["error_variance"].shape[:2]
    picks = np.divmod(np.linspace(0, chains * kept - 1, DRAWS).astype(int), kept)
    common = sum((path[picks] for path in series.common.values()), np.zeros((DRAWS, 1)))
    data = np.broadcast_to(series.data, (DRAWS, len(series.data)))
    if series.model.tied[series.index].any():
        data = series.values[picks]
    data = np.where(series.model.ordinary[series.index], data - np.nanmedian(data), np.nan)
    return Parts(*np.array(np.broadcast_arrays(common, data - common), np.float32))


def stacked(parts: list[Parts]) -> Parts:
    return Parts(*(np.array(own) for own in zip(*parts, strict=True)))


def correlations(data: Array) -> Array:
    """Of [series, period], over the periods that each pair has. NaN if those are too few."""
    seen = np.isfinite(data).astype(data.dtype)
    values, count = np.nan_to_num(data), seen @ seen.T
    count[count < FEWEST_PERIODS] = np.nan
    means = values @ seen.T / count
    variances = values**2 @ seen.T / count - means**2
    spreads = np.sqrt(np.where(variances > 0, variances, np.nan))
    found = (values @ values.T / count - means * means.T) / (spreads * spreads.T)
    np.fill_diagonal(found, np.nan)
    return found


def matrices(parts: Parts, span: slice) -> tuple[Array, Iterator[Array]]:
    """The correlations of the data in a span, and those of each replica."""
    common, own = (part[..., span] for part in parts)

    def replicas() -> Iterator[Array]:
        rng = np.random.default_rng(0)
        for draw in range(own.shape[1]):
            moved = own[:, draw].copy()
            for row, seen in zip(moved, np.isfinite(moved), strict=True):
                row[seen] = np.roll(row[seen], rng.integers(1 + seen.sum()))
            yield correlations(common[:, draw] + moved)

    return correlations(common[:, 0] + own[:, 0]), replicas()


def mean_correlations(parts: Parts, groups: dict[str, Array], span: slice) -> dict[str, Comparison]:
    """For each group, given by its series' places, that has a pair in the span."""
    data, replicas = matrices(parts, span)
    blocks = {name: np.ix_(places, places) for name, places in groups.items()}
    blocks = {name: block for name, block in blocks.items() if np.isfinite(data[block]).any()}
    each = chain([data], replicas)  # one matrix in memory at a time
    means = [[np.nanmean(own[block]) for block in blocks.values()] for own in each]
    columns = zip(blocks, np.transpose(means), strict=True)
    return {name: Comparison(float(own[0]), own[1:]) for name, own in columns}


def missed_movement(parts: Parts) -> tuple[Comparison, Array]:
    """The share of the variance in the strongest movement that the fit lacks, and its loadings.

    It is the leading eigenvector of the correlations, less those of the mean replica. Pairs that
    are seldom seen together count for less. It shows what a mean would hide, like opposite signs.
    """
    seen = np.isfinite(parts.own[:, 0]).astype(np.float32)
    weights = seen @ seen.T / np.sqrt(np.outer(seen.sum(axis=1), seen.sum(axis=1))).clip(min=1)
    data, replicas = matrices(parts, slice(None))
    mean = sum(replicas) / parts.own.shape[1]

    def gap(matrix: Array) -> Array:
        return np.nan_to_num(matrix - mean) * weights

    values, vectors = np.linalg.eigh(gap(data))
    chance = [np.linalg.eigvalsh(gap(own))[-1] for own in matrices(parts, slice(None))[1]]
    found = Comparison(float(values[-1]) / len(seen), np.array(chance) / len(seen))
    return found, vectors[:, -1] * np.sqrt(max(values[-1], 0))
