"""Maximising the likelihood from one random start (section 3.1)."""

import time
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.ml.bfgs import CONVERGED, maximise
from comove.models.ml.model import LEAST_SHOCK_VARIANCE, LikelihoodModel
from comove.models.streams import Stream, generator

TOLERANCE = 1e-3  # for each element of the score, in rough standard errors
SCALE_WEIGHT = 10.0


class Start(NamedTuple):
    """Where one start ended."""

    start: int
    loglike: float
    stopped: str
    iterations: int
    seconds: float
    vector: list[float]
    penalty: float = 0.0

    @property
    def height(self) -> float:
        """What the search maximises, and starts are ranked by."""
        return self.loglike - self.penalty

    @property
    def converged(self) -> bool:
        return self.stopped == CONVERGED


def objective(model: LikelihoodModel, vector: Array) -> tuple[float, Array]:
    """The penalised log-likelihood and its slope, less a term that is zero at unit variances.

    The rest is flat in the factors' scales. The term picks one, and moves no maximum.
    """
    try:
        value, score = model.evaluate(vector, model.penalised)
    except np.linalg.LinAlgError:  # a trial step made a factor vanish
        return -np.inf, np.zeros(model.size)
    *_, root, shock = model.split(vector)
    *_, of_root, of_shock = model.split(score)
    row, grown = np.nonzero(model.moving)[0], 1 + LEAST_SHOCK_VARIANCE
    variance = shock**2 + grown * np.bincount(row, root**2)
    pull = 2 * SCALE_WEIGHT * np.log(variance) / variance
    of_root -= pull[row] * grown * root
    of_shock -= pull * shock
    return value - 0.5 * SCALE_WEIGHT * float((np.log(variance) ** 2).sum()), score


def random_vector(model: LikelihoodModel, rng: np.random.Generator) -> Array:
    """Positive loadings of random size, a small random VAR, and errors that are white noise."""
    vector = np.zeros(model.size)
    loadings, _, size, root, shock = model.split(vector)
    loadings[:] = rng.uniform(0, 0.5, len(loadings))
    root[:] = rng.normal(0, 0.1, len(root))
    size[:] = shock[:] = 1
    return vector


def rough_variances(model: LikelihoodModel) -> Array:
    """Of the estimates, from the number of observations behind each."""
    counts = model.panel.count().to_numpy()
    of_factors = np.full(model.moving.sum() + len(model.moving), model.periods)
    return 1 / np.concatenate([counts[np.nonzero(model.free)[0]], counts, 2 * counts, of_factors])


def run_start(model: LikelihoodModel, seed: int, number: int, iterations: int) -> Start:
    vector = random_vector(model, generator(seed, Stream.START, number))
    model.evaluate(vector)  # so that loading the machine code is not on the clock
    started = time.perf_counter()
    with np.errstate(all="ignore"):
        end = maximise(
            lambda point: objective(model, point),
            vector,
            rough_variances(model),
            TOLERANCE,
            iterations,
        )
    loglike, seconds = model.evaluate(end.point)[0], time.perf_counter() - started
    penalty = model.penalty(model.parameters(end.point)).value
    return Start(number, loglike, end.stopped, end.iterations, seconds, end.point.tolist(), penalty)
