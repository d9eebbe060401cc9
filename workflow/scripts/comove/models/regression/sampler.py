"""One Markov chain of the drifting regression. A sweep draws each series' β, then Q, then R."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.models.kernels.banded import draw_gaussian
from comove.models.kernels.jit import Fixed, compile_for, kernel
from comove.models.kernels.views import carve, refer
from comove.models.regression.model import Regression
from comove.models.structure import Draws

SPREAD = 1.0  # the standard deviation of the logarithm of a starting variance, about its prior mean


class Given(NamedTuple):
    """The data and the priors."""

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
def draw_path(given: Given, state: State, work: Work, rng: Generator, i: int, width: int) -> None:
    """β's precision is block tridiagonal, so its bandwidth is 2K - 1."""
    periods, size = given.regressors.shape
    path, step = state.path[i], state.drift_precision[i]
    band = carve(work.band, len(path), width + 1)
    for t in range(periods + 1):
        seen = t > 0 and not math.isnan(given.data[i, t - 1])
        for k in range(size):
            row = t * size + k
            weight = given.regressors[t - 1, k] / state.variance[i] if seen else 0.0
            for lag in range(width + 1):
                band[row, lag] = 0.0
            for j in range(k + 1):
                own = given.start_precision[i, k, j] if t == 0 else step[k, j]
                after = step[k, j] if t < periods else 0.0
                band[row, k - j] = own + after + weight * given.regressors[t - 1, j]
            if t == 0:
                path[row] = given.start_shift[i, k]
            else:
                path[row] = weight * given.data[i, t - 1] if seen else 0.0
                for j in range(size):
                    band[row, size + k - j] = -step[k, j]
            work.noise[row] = rng.standard_normal()
    draw_gaussian(band, path, work.noise, width)


@kernel
def draw_drift(given: Given, state: State, work: Work, rng: Generator, i: int, width: int) -> None:
    """Q⁻¹ is Wishart: the sum of the outer products of Bartlett's columns, each rescaled."""
    periods, size = given.regressors.shape
    path, band = state.path[i], carve(work.band, size, width + 1)
    for k in range(size):
        for j in range(size):
            total = given.drift_squares[i, k, j]
            for at in range(0, periods * size, size):
                total += (path[at + size + k] - path[at + k]) * (path[at + size + j] - path[at + j])
            work.squares[k, j], state.drift_precision[i, k, j] = total, 0.0
    for column in range(size):
        for k in range(size):
            for lag in range(width + 1):
                band[k, lag] = work.squares[k, k - lag] if lag <= k else 0.0
            work.column[k], work.noise[k] = 0.0, rng.standard_normal() if k > column else 0.0
        chi_square = 2.0 * rng.standard_gamma(0.5 * (given.df + periods - column))
        work.noise[column] = math.sqrt(chi_square)
        draw_gaussian(band, work.column, work.noise, width)
        for k in range(size):
            for j in range(size):
                state.drift_precision[i, k, j] += work.column[k] * work.column[j]


@kernel
def draw_variance(given: Given, state: State, rng: Generator, i: int) -> None:
    periods, size = given.regressors.shape
    squares, df = given.error_squares[i], given.df
    for t in range(periods):
        error = given.data[i, t]
        if not math.isnan(error):
            for k in range(size):
                error -= given.regressors[t, k] * state.path[i, (t + 1) * size + k]
            squares, df = squares + error * error, df + 1.0
    state.variance[i] = squares / (2.0 * rng.standard_gamma(0.5 * df))


def run_sweeps(
    given: Given, state: State, work: Work, rng: Generator, width: int, sweeps: int
) -> None:
    space = refer(work)
    for _ in range(sweeps):
        for series in range(len(given.data)):
            draw_path(given, state, space, rng, series, width)
            draw_drift(given, state, space, rng, series, width)
            draw_variance(given, state, rng, series)


class RegressionSampler:
    def __init__(self, model: Regression, rng: np.random.Generator) -> None:
        self.model, self.rng, self.sweeps = model, rng, 0
        basis, (periods, size), count = model.basis, model.regressors.shape, model.panel.shape[1]
        precision, df = np.linalg.inv(basis.covariance), float(basis.df)
        self.given = Given(
            data=model.panel.to_numpy(float).T.copy(),
            regressors=np.ascontiguousarray(model.regressors),
            start_precision=precision,
            start_shift=np.einsum("ikj,ij->ik", precision, basis.coefficients),
            drift_squares=(df - size - 1) * basis.drift,
            error_squares=(df - 2) * basis.variance,
            df=df,
        )
        rows, self.width = (periods + 1) * size, Fixed(2 * size - 1)
        self.memory = np.zeros(count * (rows + size * size + 1))
        path, drift, variance = np.split(self.memory, [count * rows, len(self.memory) - count])
        self.state = State(path.reshape(count, rows), drift.reshape(count, size, size), variance)
        self.work = Work(*map(np.zeros, (rows * 2 * size, rows, (size, size), size)))
        drift_scale, error_scale = np.exp(SPREAD * rng.standard_normal((2, count)))
        self.state.drift_precision[:] = np.linalg.inv(basis.drift * drift_scale[:, None, None])
        self.state.variance[:] = basis.variance * error_scale
        arguments = self.given, self.state, self.work, rng, self.width, 0
        self._run = compile_for(run_sweeps, f"regression-{size}", *arguments)

    def advance(self, sweeps: int) -> None:
        self._run(self.given, self.state, self.work, self.rng, self.width, int(sweeps))
        self.sweeps += sweeps
        if (bad := self.model.panel.columns[~np.isfinite(self.state.variance)]).size:
            raise ComoveError(
                f"By sweep {self.sweeps}, the draws for {bad[0]} were not finite. Look for extreme "
                "values in panel.csv, and check that the components do not fit it exactly."
            )

    def draw(self, count: int, thin: int) -> Draws:
        kept = []
        for _ in range(count):
            self.advance(thin)
            kept.append([array.copy() for array in self.state])
        path, precision, variance = map(np.array, zip(*kept, strict=True))
        periods, size = self.model.regressors.shape
        path = path.reshape(count, -1, periods + 1, size)[:, :, 1:].swapaxes(2, 3)
        rows, columns = np.tril_indices(size)
        return {
            "intercept": path[:, :, 0],
            "loadings": path[:, :, 1:].reshape(count, -1, periods),
            "drift_covariance": np.linalg.inv(precision)[..., rows, columns],
            "error_variance": variance,
        }

    def acceptance(self) -> dict[str, float]:
        """Every step is a Gibbs step."""
        return {}
