"""Algebra on symmetric matrices whose band has its own width in each row.

A gap in a series ties two distant periods together. With one width for all rows, a single long
gap would make the cost grow with the square of its length.

Row i holds columns first[i] to i, and A[i, j] is values[base[i] + j].
"""

from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel


class Envelope(NamedTuple):
    first: Array
    base: Array
    below: Array  # column by column, the rows under the diagonal that hold it
    below_start: Array  # where each column's part of `below` starts


def make_envelope(first: Array) -> Envelope:
    rows = np.arange(len(first))
    base = np.cumsum(rows - first + 1) - rows - 1
    row = np.repeat(rows, rows - first)
    column = np.concatenate(
        [np.arange(start, stop) for start, stop in zip(first, rows, strict=True)]
    )
    order = np.argsort(column, kind="stable")
    return Envelope(
        first, base, row[order], np.searchsorted(column[order], np.arange(len(rows) + 1))
    )


@kernel
def at(shape: Envelope, values: Array, row: int, column: int) -> float:
    """A[row, column], on either side of the diagonal."""
    return values[shape.base[max(row, column)] + min(row, column)]


@kernel
def factorise(shape: Envelope, values: Array) -> float:
    """Turn A into its Cholesky factor, with the diagonal inverted. Returns log |A|."""
    first, base, log_determinant = shape.first, shape.base, 0.0
    for row in range(len(first)):
        for column in range(first[row], row + 1):
            start, entry = max(first[row], first[column]), values[base[row] + column]
            own, other = values[base[row] + start :], values[base[column] + start :]
            for k in range(column - start):
                entry -= own[k] * other[k]
            if column < row:
                values[base[row] + column] = entry * values[base[column] + column]
            else:
                values[base[row] + row] = 1.0 / np.sqrt(entry)
                log_determinant += np.log(entry)
    return log_determinant


@kernel
def solve(shape: Envelope, factor: Array, vector: Array) -> None:
    """Turn `vector` into A⁻¹ vector."""
    first, base = shape.first, shape.base
    for row in range(len(first)):
        for column in range(first[row], row):
            vector[row] -= factor[base[row] + column] * vector[column]
        vector[row] *= factor[base[row] + row]
    for row in range(len(first) - 1, -1, -1):
        vector[row] *= factor[base[row] + row]
        for column in range(first[row], row):
            vector[column] -= factor[base[row] + column] * vector[row]


@kernel
def invert(shape: Envelope, factor: Array, inverse: Array) -> None:
    """Fill `inverse`, all zeros, with the part of A⁻¹ in the envelope (Takahashi's recursion)."""
    base = shape.base
    for column in range(len(base) - 1, -1, -1):
        rows = shape.below[shape.below_start[column] : shape.below_start[column + 1]]
        scale = factor[base[column] + column]
        for index, row in enumerate(rows):
            multiplier = scale * factor[base[row] + column]
            entry = -inverse[base[row] + row] * multiplier
            for other in rows[:index]:
                shared = inverse[base[row] + other]
                entry -= shared * scale * factor[base[other] + column]
                inverse[base[other] + column] -= shared * multiplier
            inverse[base[row] + column] = entry
        diagonal = scale * scale
        for row in rows:
            diagonal -= inverse[base[row] + column] * scale * factor[base[row] + column]
        inverse[base[column] + column] = diagonal
