"""The compiled part of the likelihood: the factors' moments given the data, and the score.

An AR(1) error that was last seen d periods ago is ρ = φ^d times its value then, plus a shock of
variance ω (1 - ρ²), where ω is its stationary variance; ρ is 0 for a first observation. So each
observation is one term of a least-squares problem in the factors, whatever is missing. The score
is the expected score of those terms (Koopman and Shephard 1992).

The terms of a run, a stretch of a series with one d, share their weights. So the work on pairs of
factors is done once for each run, through running sums over time.
"""

from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.kernels.jit import kernel


class Envelope(NamedTuple):
    """The layout of a symmetric matrix whose band has its own width in each row.

    A gap in a series ties two distant periods together. With one width for all rows, a single long
    gap would make the cost grow with the square of its length. Row i holds columns first[i] to i,
    and A[i, j] is values[base[i] + j].
    """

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


class Observations(NamedTuple):
    """The panel, and the loadings that are estimated."""

    values: Array  # [series, period]
    runs: Array  # [run, 4]: series, first period, period after the last, d (0 for a first cell)
    loading_start: Array  # [series + 1]: where each series' loadings start
    loading_factor: Array


class Series(NamedTuple):
    """The series' parameters, or the score for them."""

    loadings: Array  # λ [loading]
    ar: Array  # φ
    variance: Array  # ω


class Smoothed(NamedTuple):
    """What `smooth` fills."""

    factors: Array  # [period, factor]
    covariance: Array  # [period, 2, factor, factor]: with the same period, and with the one before
    run_error: Array  # [run]: the sum of the means of its shocks
    run_variance: Array  # [run]: ω (1 - ρ²), plus the sum of its shocks' variances given the data
    score: Series


@kernel
def describe(runs: Array, run: int) -> tuple[int, int, int, int]:
    return runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]


@kernel
def carry(ar: float, distance: int) -> tuple[float, float]:
    """ρ, and its derivative in φ."""
    power = ar ** (distance - 1) if distance else 0.0
    return power * ar, distance * power


@kernel
def add_runs(
    data: Observations,
    shape: Envelope,
    given: Series,
    precision: Array,
    steps: Array,
    linear: Array,
) -> None:
    """Add the runs' terms. Those within one period of the diagonal go to `steps`, as changes."""
    count = linear.shape[1]
    for run in range(len(data.runs)):
        series, start, stop, distance = describe(data.runs, run)
        rho, values = carry(given.ar[series], distance)[0], data.values[series]
        weight = 1.0 / (given.variance[series] * (1.0 - rho * rho))
        first, last = data.loading_start[series], data.loading_start[series + 1]
        for a in range(first, last):
            j, weighted = data.loading_factor[a], weight * given.loadings[a]
            for now in range(start, stop):
                target = weighted * (values[now] - rho * values[now - distance])
                linear[now, j] += target
                linear[now - distance, j] -= rho * target
            for b in range(first, last):
                k, product = data.loading_factor[b], weighted * given.loadings[b]
                for edge, change in (start, product), (stop, -product):
                    steps[edge, 0, j, k] += change
                    steps[edge - distance, 0, j, k] += rho * rho * change
                    if distance == 1:
                        steps[edge, 1, j, k] -= rho * change
                if distance > 1:
                    row = shape.base[start * count + j]
                    precision[row + (start - distance) * count + k] -= rho * product


@kernel
def add_score(
    data: Observations, shape: Envelope, given: Series, inverse: Array, sums: Array, out: Smoothed
) -> float:
    """Fill the score and the runs' moments. Returns their part of -2 log-likelihood."""
    mean, count, deviance = out.factors, out.factors.shape[1], 0.0
    for run in range(len(data.runs)):
        series, start, stop, distance = describe(data.runs, run)
        (rho, slope), values = carry(given.ar[series], distance), data.values[series]
        variance = given.variance[series] * (1.0 - rho * rho)
        first, last = data.loading_start[series], data.loading_start[series + 1]
        weight, squares, overlap, earlier = 1.0 / variance, 0.0, 0.0, values[start - distance]
        for a in range(first, last):
            earlier -= given.loadings[a] * mean[start - distance, data.loading_factor[a]]
        for now in range(start, stop):
            error = values[now]
            for a in range(first, last):
                error -= given.loadings[a] * mean[now, data.loading_factor[a]]
            shock = error - rho * earlier
            for a in range(first, last):
                j = data.loading_factor[a]
                out.score.loadings[a] += (
                    weight * shock * (mean[now, j] - rho * mean[now - distance, j])
                )
            out.run_error[run] += shock
            squares, overlap, earlier = squares + shock * shock, overlap + shock * earlier, error

        doubt = 0.0  # what the factors' uncertainty adds to the squares
        for a in range(first, last):
            j, with_shock = data.loading_factor[a], 0.0
            for b in range(first, last):
                k = data.loading_factor[b]
                own = sums[stop, 0, j, k] - sums[start, 0, j, k]
                before = sums[stop - distance, 0, j, k] - sums[start - distance, 0, j, k]
                if distance == 1:
                    both = sums[stop, 1, j, k] - sums[start, 1, j, k]
                    both += sums[stop, 1, k, j] - sums[start, 1, k, j]
                else:
                    late, early = start * count, (start - distance) * count
                    both = at(shape, inverse, late + j, early + k)
                    both += at(shape, inverse, late + k, early + j)
                with_shock += given.loadings[b] * (own - rho * (both - rho * before))
                overlap += given.loadings[a] * given.loadings[b] * (0.5 * both - rho * before)
            out.score.loadings[a] -= weight * with_shock
            doubt += given.loadings[a] * with_shock
        excess = weight * (squares + doubt) - (stop - start)
        out.score.variance[series] += 0.5 * excess / given.variance[series]
        out.score.ar[series] += slope * weight * (overlap - excess * rho * given.variance[series])
        out.run_variance[run] = variance + doubt
        deviance += (stop - start) * np.log(variance) + weight * squares
    return deviance


def smooth(
    data: Observations, targets: Array, shape: Envelope, given: Series, steps: Array, out: Smoothed
) -> float:
    """Fill `out`, all zeros: the factors given `data`, and the rest for the runs in `targets`.

    `steps`, [period + 1, 2, factor, factor], holds the factors' prior precision as changes from
    period to period, and is used up. If the targets are the data's own runs, returns -2 times the
    log-likelihood, without its constant and the factors' prior density at their mean.
    """
    periods, count = out.factors.shape
    precision = np.zeros(shape.base[-1] + periods * count)
    add_runs(data, shape, given, precision, steps, out.factors)
    for period in range(periods):
        for lag in range(min(period + 1, 2)):
            for j in range(count):
                row = shape.base[period * count + j] + (period - lag) * count
                for k in range(count if lag else j + 1):
                    precision[row + k] += steps[period, lag, j, k]
                    steps[period + 1, lag, j, k] += steps[period, lag, j, k]
    log_determinant = factorise(shape, precision)
    solve(shape, precision, out.factors.reshape(-1))
    inverse, sums = np.zeros_like(precision), np.zeros_like(steps)
    invert(shape, precision, inverse)
    for period in range(periods):
        for lag in range(min(period + 1, 2)):
            for j in range(count):
                for k in range(count):
                    entry = at(shape, inverse, period * count + j, (period - lag) * count + k)
                    out.covariance[period, lag, j, k] = entry
                    sums[period + 1, lag, j, k] = sums[period, lag, j, k] + entry
    wanted = Observations(data.values, targets, data.loading_start, data.loading_factor)
    return log_determinant + add_score(wanted, shape, given, inverse, sums, out)
