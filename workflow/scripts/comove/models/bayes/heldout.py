"""Scoring a model, its near neighbours or one of its modes, on cells that it has not seen.

The sample is cut into slabs of a few periods. In each fold, one slab in eight of each series is
hidden, and another one from series to series. So every cell is hidden once, in a block, and a
factor that is only one series' noise predicts nothing for the rest. Near twins count as one series.
"""

from collections.abc import Callable, Iterator
from threading import Lock
from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.progress import progress
from comove.models.bayes.model import Model
from comove.models.bayes.predict import completed, innovations
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.spreads import surprises
from comove.models.bayes.start import guided_start
from comove.models.bayes.trends import possible_trends
from comove.models.interface import Problem
from comove.models.mcmc.variance import Source
from comove.models.streams import Stream, generator
from comove.models.structure import Draws
from comove.settings.model import ModelSettings

FOLDS, SLAB = 8, 4
DRAWS = 100  # from each fold
RIVAL_SWEEPS = 3000  # in each fold, for a model from a guided start
EXTRA = "one more"  # the name of a further factor, and of its group
TAILS = 0.001
TWINS = 0.8  # the rank correlation of their changes
STARTING = Lock()  # a new sampler may compile, which threads cannot do side by side

Start = Callable[[Model, np.random.Generator, int], Draws]  # given the fold too


def slabs(model: Model) -> list[range]:
    """The first periods are never hidden, as their errors rest on values that are not stored."""
    periods, lags = len(model.panel), model.settings.lags.idiosyncratic
    width = min(SLAB, max(1, periods // (2 * FOLDS)))
    return [range(first, min(first + width, periods)) for first in range(lags, periods, width)]


def first_twins(model: Model) -> Array:
    """For each series in the sampler's order, the place of the first of its near twins.

    Those that make up over a quarter of the panel are its common movement, and count as none.
    """
    from scipy.cluster.hierarchy import fcluster, linkage  # slow to import

    changes = model.direct.iloc[:, model.series_order].diff().rank()
    apart = 1 - changes.corr(min_periods=12).abs().fillna(0).clip(upper=1).to_numpy()
    tree = linkage(apart[np.triu_indices(len(apart), 1)], "average")
    _, first, cluster, size = np.unique(fcluster(tree, 1 - TWINS, "distance"), True, True, True)
    return np.where(4 * size[cluster] > len(apart), np.arange(len(apart)), first[cluster])


def hidden_cells(model: Model, fold: int) -> Array:
    """[series, period]. A series keeps at least half of its values, and all its slower ones.

    None is hidden in an extraordinary spell, whose few cells would otherwise decide the score.
    """
    hidden = np.zeros(model.missing.shape, bool)
    # Neighbours in this order share factors, and are hidden three slabs apart.
    turn = 3 * first_twins(model)[np.argsort(model.series_order, kind="stable")]
    for number, slab in enumerate(slabs(model)):
        hidden[(number + turn) % FOLDS == fold, slab.start : slab.stop] = True
    hidden &= ~model.missing & ~model.priors.spells.periods
    return hidden & (2 * hidden.sum(axis=1) <= (~model.missing).sum(axis=1))[:, None]


def without_cells(model: Model, hidden: Array) -> Model:
    """Its priors are scaled by the cells that are left. The same factor has any common trend."""
    groups, carriers = model.described()["groups"], model.priors.trend.weights.any(axis=0)
    blind = Model.build(model.panel.mask(hidden.T), model.settings, groups, model.ties)
    if model.trending:
        steps, _ = possible_trends(blind.evened, blind.membership, model.settings.priors.trend)
        blind.priors.trend.weights[:] = steps.weights * carriers
    return blind


def folds(
    model: Model, start: Start, seed: int, sweeps: int
) -> Iterator[tuple[Array, Model, Draws]]:
    """For each fold: the score of each slab, and the model and draws that gave it.

    A third of the sweeps are warm-up. A fold's draws last until the next is asked for.
    """
    for fold in range(FOLDS):
        hidden, rng = hidden_cells(model, fold), generator(seed, Stream.HELD_OUT, fold)
        blind = without_cells(model, hidden)
        with STARTING:
            sampler = Sampler(blind, start(blind, rng, fold), rng)
        sampler.advance(sweeps // 3)
        kept = sampler.draw(DRAWS, max(1, 2 * sweeps // (3 * DRAWS)))
        draws = {name: value[None] for name, value in kept.items()}
        scores = cell_scores(blind, draws, np.where(hidden, model.panel.to_numpy().T, np.nan))
        if model.robust:
            scores = np.where(hidden, with_tails(blind, scores, model.panel.to_numpy().T), 0.0)
        yield np.array([scores[:, slab].sum() for slab in slabs(model)]), blind, draws
        kept.clear()
        draws.clear()


def with_tails(model: Model, scores: Array, truth: Array) -> Array:
    """Mix a little of a Cauchy density into each cell's, at its series' own centre and spread.

    A hidden outlier's density rests on the few draws that happen to put an outlier there. Left to
    them, one devaluation can move a score by a thousand points, by chance.
    """
    centre, spread = model.evened.median(), surprises(model.panel, model.ties).sizes
    distances = (np.nan_to_num(truth) - centre.to_numpy()[:, None]) / spread[:, None]
    tails = -np.log(np.pi * spread[:, None] * (1 + distances**2))
    return np.logaddexp(np.log1p(-TAILS) + scores, np.log(TAILS) + tails)


def cell_scores(model: Model, draws: Source, truth: Array) -> Array:
    """The log predictive density of each hidden cell, [series, period], and 0 in the others.

    Given a draw, the errors of a block are normal, by the errors on either side of it.
    """
    scores, lags, periods = np.zeros(truth.shape), model.settings.lags.idiosyncratic, truth.shape[1]
    scale = np.broadcast_to(model.scale(draws), (*draws["error_variance"].shape[:2], periods))[0]
    for index in np.flatnonzero(np.isfinite(truth).any(axis=1)).tolist():
        path, errors = completed(model, draws, index)
        shocks, variance = (array[0] for array in innovations(model, draws, index, errors))
        ar = draws["error_ar"][0, :, index] if lags else np.empty((len(shocks), 0))
        polynomial = np.column_stack([np.ones(len(ar)), -ar, np.zeros(len(ar))])
        for slab in slabs(model):
            cells = np.array([period for period in slab if np.isfinite(truth[index, period])])
            if not len(cells):
                continue
            rows = np.arange(cells[0], min(cells[-1] + lags + 1, periods))
            lag = rows[:, None] - cells
            design = polynomial[:, np.where((lag < 0) | (lag > lags), -1, lag)]  # [draw, row, cell]
            weighted = design.mT / variance[:, None, rows]
            covariance = np.linalg.inv(weighted @ design)
            pull = (covariance @ weighted @ shocks[:, rows, None])[..., 0]
            mean = path[0][:, cells] - scale[:, cells] * pull
            spread = scale[:, cells] ** 2 * covariance.diagonal(axis1=1, axis2=2)
            logs = -0.5 * (np.log(2 * np.pi * spread) + (truth[index, cells] - mean) ** 2 / spread)
            scores[index, cells] = np.logaddexp.reduce(logs) - np.log(len(logs))
    return scores


def rivals(settings: ModelSettings) -> list[str]:
    """Each differs from the study in one thing."""
    loadings = "constant" if settings.loadings == "drifting" else "drifting"
    volatility = "constant" if settings.volatility == "stochastic" else "stochastic"
    return [
        "study",
        f"{loadings}-loadings",
        f"{volatility}-volatility",
        "more-factors",
        "fewer-factors",
    ]


def rival_model(problem: Problem, name: str) -> Model:
    """A further factor is for all series but one. The one to go is the last."""
    given: dict[str, Any] = problem.settings.model_dump()
    groups, factors = dict(problem.groups), given["factors"]
    choice, _, what = name.partition("-")
    if what in ("loadings", "volatility"):
        given[what] = choice
    elif name == "fewer-factors" and not factors:
        raise ComoveError("The model has no factor to take away.")
    elif name == "fewer-factors" and factors == 1:
        given["factors"] = {}
    elif what and isinstance(factors, int):
        given["factors"] += 1 if choice == "more" else -1
    elif name == "more-factors":
        groups[EXTRA], given["factors"] = sorted(problem.panel)[1:], factors | {EXTRA: EXTRA}
    elif name == "fewer-factors":
        factors.popitem()
    return Model.build(problem.panel, ModelSettings(**given), groups, problem.ties)


def held_out_scores(model: Model, seed: int) -> pd.DataFrame:
    """A row for each slab. The starts are made from the cells that are not hidden."""
    found = folds(model, lambda blind, rng, _: guided_start(blind, rng), seed, RIVAL_SWEEPS)
    scores = np.sum([own for own, *_ in progress(found, FOLDS, "scoring")], axis=0)
    return pd.DataFrame(
        {"period": [model.panel.index[s.start] for s in slabs(model)], "score": scores}
    )
