"""Maximising the likelihood from random starts (section 3.1), and the files that hold their ends.

The search is BFGS with a dense inverse Hessian. These likelihoods have long curved ridges, on which
limited-memory BFGS takes thousands of steps. SciPy's dense version multiplies whole matrices, which
costs more than the likelihood does.
"""

import json
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.files import PathLike, check_format, read_json, write_json
from comove.models.ml.model import LEAST_SHOCK_VARIANCE, LikelihoodModel
from comove.models.streams import Stream, generator

TOLERANCE = 1e-3  # for each element of the score, in rough standard errors
SCALE_WEIGHT = 10.0

CONVERGED = "score below tolerance"
ITERATION_LIMIT = "iteration limit"
STALLED = "no step raised the likelihood"

LONGEST_STEP = 1.0  # in any one parameter
TRIES = 40

FORMAT_VERSION = 1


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
    """Rough variances of the estimates, from the number of observations behind each."""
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


class Ascent(NamedTuple):
    point: Array
    value: float
    iterations: int
    stopped: str


def maximise(
    function: Callable[[Array], tuple[float, Array]],
    point: Array,
    variance: Array,
    tolerance: float,
    most: int,
) -> Ascent:
    """Climb until each slope, times the root of its rough `variance`, is below the tolerance."""
    inverse, (value, slope) = np.asfortranarray(np.diag(variance)), function(point)
    fresh = True
    for iteration in range(most + 1):
        if np.abs(slope * np.sqrt(variance)).max() < tolerance:
            return Ascent(point, value, iteration, CONVERGED)
        if iteration == most:
            break
        direction = dsymv(1.0, inverse, slope)
        if found := _line_search(function, point, value, slope @ direction, direction):
            step, value, new_slope = found
            change, point, slope, fresh = slope - new_slope, point + step, new_slope, False
            if (curvature := step @ change) > 0:
                mapped = dsymv(1 / curvature, inverse, change)
                other = 0.5 * (1 + change @ mapped) / curvature * step - mapped
                inverse = dsyr2(1.0, step, other, a=inverse, overwrite_a=True)
        elif fresh:
            return Ascent(point, value, iteration, STALLED)
        else:
            inverse, fresh = np.asfortranarray(np.diag(variance)), True
    return Ascent(point, value, most, ITERATION_LIMIT)


def _line_search(
    function: Callable[[Array], tuple[float, Array]],
    point: Array,
    value: float,
    rise: float,
    direction: Array,
) -> tuple[Array, float, Array] | None:
    """A step that meets Wolfe's conditions, or else the last that gained, with value and slope."""
    longest = LONGEST_STEP / np.abs(direction).max()
    length, low, high, found = min(1.0, longest), 0.0, np.inf, None
    for _ in range(TRIES):
        new_value, new_slope = function(point + length * direction)
        if new_value > value + 1e-4 * length * rise:
            low, found = length, (length * direction, new_value, new_slope)
            if new_slope @ direction < 0.9 * rise or length == longest:
                break
        else:
            high = length
        length = min(3 * length, longest) if high == np.inf else low + 0.3 * (high - low)
    return found


def write_starts(starts: list[Start], path: PathLike) -> None:
    write_json({"format_version": FORMAT_VERSION, "starts": [s._asdict() for s in starts]}, path)


def read_starts(paths: Sequence[PathLike]) -> list[Start]:
    return [start for path in paths for start in _read_file(path)]


def _read_file(path: PathLike) -> list[Start]:
    """Only a file that was read in full, and is not JSON, is shown to be damaged."""
    try:
        content = read_json(path)
    except OSError as error:
        raise ComoveError(
            f"{path} could not be read: {error.strerror}. Check the path and its permissions."
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise ComoveError(f"{path} is damaged: it is not JSON. Delete it and run again.") from None
    try:
        check_format(path, content["format_version"], FORMAT_VERSION)
        return [Start(**entry) for entry in content["starts"]]
    except (KeyError, TypeError):
        raise ComoveError(
            f"{path} is not a file of starts that this comove reads. Upgrade comove if a later "
            "release wrote it, or else move it aside and run again."
        ) from None
