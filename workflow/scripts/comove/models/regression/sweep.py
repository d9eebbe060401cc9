"""One Gibbs sweep for each series: the path of β, then Q, then R."""

import math
from typing import NamedTuple

from numpy.random import Generator

from comove.base.arrays import Array
from comove.models.kernels.banded import draw_gaussian
from comove.models.kernels.jit import kernel
from comove.models.kernels.views import carve


class Problem(NamedTuple):
    data: Array  # y [series, period], NaN where missing
    regressors: Array  # X [period, K]
    start_precision: Array  # Var(β₀)⁻¹ [series, K, K]
    start_shift: Array  # Var(β₀)⁻¹ β₀ [series, K]
    drift_squares: Array  # θ^Q [series, K, K]
    error_squares: Array  # θ^R [series]
    df: float  # T₀


class State(NamedTuple):
    path: Array  # β [series, (1 + period) × K], from period 0
    drift_precision: Array  # Q⁻¹ [series, K, K]
    variance: Array  # R [series]


class Work(NamedTuple):
    band: Array  # flat, and carved to size
    noise: Array
    squares: Array  # [K, K]
    column: Array  # [K]


@kernel
def draw_path(
    problem: Problem, state: State, work: Work, rng: Generator, i: int, width: int
) -> None:
    """β's precision is block tridiagonal, so its bandwidth is 2K - 1."""
    periods, size = problem.regressors.shape
    path, step = state.path[i], state.drift_precision[i]
    band = carve(work.band, len(path), width + 1)
    for t in range(periods + 1):
        seen = t > 0 and not math.isnan(problem.data[i, t - 1])
        for k in range(size):
            row = t * size + k
            weight = problem.regressors[t - 1, k] / state.variance[i] if seen else 0.0
            for lag in range(width + 1):
                band[row, lag] = 0.0
            for j in range(k + 1):
                own = problem.start_precision[i, k, j] if t == 0 else step[k, j]
                after = step[k, j] if t < periods else 0.0
                band[row, k - j] = own + after + weight * problem.regressors[t - 1, j]
            if t == 0:
                path[row] = problem.start_shift[i, k]
            else:
                path[row] = weight * problem.data[i, t - 1] if seen else 0.0
                for j in range(size):
                    band[row, size + k - j] = -step[k, j]
            work.noise[row] = rng.standard_normal()
    draw_gaussian(band, path, work.noise, width)


@kernel
def draw_drift(
    problem: Problem, state: State, work: Work, rng: Generator, i: int, width: int
) -> None:
    """Q⁻¹ is Wishart: the sum of the outer products of Bartlett's columns, each rescaled."""
    periods, size = problem.regressors.shape
    path, band = state.path[i], carve(work.band, size, width + 1)
    for k in range(size):
        for j in range(size):
            total = problem.drift_squares[i, k, j]
            for at in range(0, periods * size, size):
                total += (path[at + size + k] - path[at + k]) * (path[at + size + j] - path[at + j])
            work.squares[k, j], state.drift_precision[i, k, j] = total, 0.0
    for column in range(size):
        for k in range(size):
            for lag in range(width + 1):
                band[k, lag] = work.squares[k, k - lag] if lag <= k else 0.0
            work.column[k], work.noise[k] = 0.0, rng.standard_normal() if k > column else 0.0
        chi_square = 2.0 * rng.standard_gamma(0.5 * (problem.df + periods - column))
        work.noise[column] = math.sqrt(chi_square)
        draw_gaussian(band, work.column, work.noise, width)
        for k in range(size):
            for j in range(size):
                state.drift_precision[i, k, j] += work.column[k] * work.column[j]


@kernel
def draw_variance(problem: Problem, state: State, rng: Generator, i: int) -> None:
    periods, size = problem.regressors.shape
    squares, df = problem.error_squares[i], problem.df
    for t in range(periods):
        error = problem.data[i, t]
        if not math.isnan(error):
            for k in range(size):
                error -= problem.regressors[t, k] * state.path[i, (t + 1) * size + k]
            squares, df = squares + error * error, df + 1.0
    state.variance[i] = squares / (2.0 * rng.standard_gamma(0.5 * df))


def run_sweeps(
    problem: Problem, state: State, work: Work, rng: Generator, width: int, sweeps: int
) -> None:
    for _ in range(sweeps):
        for series in range(len(problem.data)):
            draw_path(problem, state, work, rng, series, width)
            draw_drift(problem, state, work, rng, series, width)
            draw_variance(problem, state, rng, series)
