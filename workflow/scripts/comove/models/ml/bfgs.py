"""BFGS with a dense inverse Hessian.

These likelihoods have long curved ridges, on which limited-memory BFGS takes thousands of steps.
SciPy's dense version multiplies whole matrices, which costs more than the likelihood does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from comove.base.arrays import Array

CONVERGED = "score below tolerance"
ITERATION_LIMIT = "iteration limit"
STALLED = "no step raised the likelihood"

LONGEST_STEP = 1.0  # in any one parameter
TRIES = 40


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
