"""Algebra on symmetric banded matrices, for doubles and for Lanes alike.

A matrix A is stored as band[row, lag] = A[row, row - lag], for lags from 0 to `width`.
A matrix that is not positive definite leaves NaN in a draw.
"""

import math
from typing import Any

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel
from comove.models.kernels.views import local

DIAGONAL, TRIDIAGONAL = range(2)  # widths


@kernel
def eliminate(band: Array, vector: Array, width: int) -> None:
    """Factorise A = L D L' in place, with 1/D in column 0, and turn `vector` into L⁻¹ vector."""
    assert band.shape[1] == width + 1  # also tells the compiler the stride
    scaled = local(vector, width)  # the current row of L D
    # Each row waits on the one before it, whose results are therefore kept in registers.
    inverse = value = scaled[0]
    for row in range(len(vector)):
        pivot, before, value = band[row, 0], value, vector[row]
        for step in range(width):
            lag = width - step
            if lag <= row:
                entry = band[row, lag]
                for further in range(width):
                    if further < step:
                        entry -= scaled[width - further] * band[row - lag, step - further]
                scaled[lag] = entry
                multiplier = entry * (inverse if lag == 1 else band[row - lag, 0])
                band[row, lag] = multiplier
                pivot -= multiplier * entry
                value -= multiplier * (before if lag == 1 else vector[row - lag])
            else:
                band[row, lag] = scaled[lag]
        band[row, 0] = inverse = 1.0 / pivot
        vector[row] = value


@kernel
def draw_gaussian(band: Array, vector: Array, noise: Array, width: int) -> None:
    """Turn `vector`, b, into a draw from N(A⁻¹b, A⁻¹), given standard normal noise.

    The band is left factorised.
    """
    eliminate(band, vector, width)
    substitute(band, vector, noise, width)


@kernel
def substitute(band: Array, vector: Array, noise: Array, width: int) -> None:
    """Finish that draw after `eliminate`. With zeros for noise it is the mean."""
    assert band.shape[1] == width + 1
    rows = len(vector)
    value = local(vector, DIAGONAL)[0]
    for back in range(rows):
        row, after = rows - 1 - back, value
        value = vector[row] * band[row, 0] + noise[row] * math.sqrt(band[row, 0])
        for step in range(width):
            lag = width - step
            if lag <= back:
                value -= band[row + lag, lag] * (after if lag == 1 else vector[row + lag])
        vector[row] = value


@kernel
def multiply(band: Array, vector: Array, product: Array, width: int) -> None:
    """Set `product` to A times `vector`."""
    assert band.shape[1] == width + 1
    rows = len(vector)
    for row in range(rows):
        value = band[row, 0] * vector[row]
        for lag in range(1, width + 1):
            if lag <= row:
                value += band[row, lag] * vector[row - lag]
            if row + lag < rows:
                value += band[row + lag, lag] * vector[row + lag]
        product[row] = value


@kernel
def dot(left: Array, right: Array) -> Any:
    """The inner product, over the length of `left`."""
    even = odd = local(left, DIAGONAL)[0]  # two sums, so that no addition waits for the last
    for row in range(len(left)):
        even, odd = odd + left[row] * right[row], even
    return even + odd
