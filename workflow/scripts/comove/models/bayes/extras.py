"""The priors of the trends and of the extraordinary periods, as numbers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.models.bayes.spreads import MEDIAN_SIZE, surprises, tamed, yearly_spread
from comove.settings.model import ExtraordinaryPrior, TrendPrior

LOG_SCALE_VARIANCE = 1.0  # of λ
SIZES_TO_DOUBLE, DOUBLINGS = 4, 6  # the grid of w
SIZE_STEP = 0.8  # the standard deviation of a step in log w, within a spell


class TrendSteps(NamedTuple):
    own: Array  # the standard deviation of a step in each series' own trend
    weights: Array  # v [series, factor]: what a step of 1 in a factor's common trend adds to it


class ScaleChain(NamedTuple):
    sizes: Array  # of w, from 1
    moves: Array  # [from, to]

    def states(self, scales: Array) -> Array:
        return np.searchsorted(self.sizes, 0.99 * scales)

    def follow(self, scales: Array, periods: int, rng: np.random.Generator) -> Array:
        """Paths of w, [..., period], after these values."""
        state, paths = self.states(scales), []
        for _ in range(periods):
            totals = self.moves.cumsum(axis=1)[state, :-1]
            state = (rng.random(state.shape)[..., None] > totals).sum(axis=-1)
            paths.append(self.sizes[state])
        return np.moveaxis(np.reshape(paths, (periods, *scales.shape)), 0, -1)


def trend_steps(panel: pd.DataFrame, membership: pd.DataFrame, prior: TrendPrior) -> TrendSteps:
    """A factor's members share its trend as they share their first principal component.

    Broader factors come first, and are taken out of the data.
    """
    data, decade = panel.to_numpy(float).T, np.sqrt(periods_in(10, panel.index))
    own = np.array([yearly_spread(values, panel.index) for values in data])
    left, member = np.array(list(map(tamed, data))), membership.to_numpy()
    spread = np.nanstd(left, axis=1)
    left = np.nan_to_num((left - np.nanmean(left, axis=1, keepdims=True)) / spread[:, None])
    weights = np.zeros(member.shape)
    for factor in np.argsort(-member.sum(axis=0), kind="stable"):
        rows = member[:, factor]
        path = np.linalg.svd(left[rows], full_matrices=False)[2][0]
        slopes = left[rows] @ path
        left[rows] -= np.outer(slopes, path)
        slopes *= np.sign(slopes.sum()) or 1.0
        weights[rows, factor] = slopes * spread[rows] * yearly_spread(path, panel.index)
    return TrendSteps(prior.own * own / decade, prior.common * weights / decade)


def scale_chain(periods: pd.Index, prior: ExtraordinaryPrior) -> ScaleChain:
    """A spell begins at a size whose chance falls as 1 / w, and goes on near the size that it has."""
    sizes = prior.least * 2 ** (np.arange(DOUBLINGS * SIZES_TO_DOUBLE + 1) / SIZES_TO_DOUBLE)
    yearly = periods_in(1, periods)
    begins, ends = -np.expm1(-1 / (yearly * np.array([prior.years_apart, prior.years_long])))
    near = np.exp(-0.5 * (np.log(sizes / sizes[:, None]) / SIZE_STEP) ** 2) / np.sqrt(sizes)
    moves = np.empty((len(sizes) + 1, len(sizes) + 1))
    moves[0] = [1 - begins, *(begins / sizes / (1 / sizes).sum())]
    moves[1:, 0], moves[1:, 1:] = ends, (1 - ends) * near / near.sum(axis=1, keepdims=True)
    return ScaleChain(np.r_[1.0, sizes], moves)


def rough_scales(panel: pd.DataFrame) -> Array:
    """How many times its usual size the median series' surprise is, in each period."""
    errors, sizes = surprises(panel)
    scores = pd.DataFrame(np.abs(errors) / sizes[:, None])
    return (scores.median() / MEDIAN_SIZE).fillna(1.0).to_numpy()
