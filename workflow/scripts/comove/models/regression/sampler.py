"""One Markov chain of the drifting regression."""

import numpy as np

from comove.base.errors import ComoveError
from comove.models.kernels.fixed import Fixed
from comove.models.kernels.jit import compile_for
from comove.models.regression.model import Regression
from comove.models.regression.sweep import Problem, State, Work, run_sweeps
from comove.models.structure import Draws

SPREAD = 1.0  # the standard deviation of the logarithm of a starting variance, about its prior mean


class RegressionSampler:
    def __init__(self, model: Regression, rng: np.random.Generator) -> None:
        self.model, self.rng, self.sweeps = model, rng, 0
        basis, (periods, size), count = model.basis, model.regressors.shape, model.panel.shape[1]
        precision, df = np.linalg.inv(basis.covariance), float(basis.df)
        self.problem = Problem(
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
        arguments = self.problem, self.state, self.work, rng, self.width, 0
        self._run = compile_for(run_sweeps, f"regression-{size}", *arguments)

    def advance(self, sweeps: int) -> None:
        self._run(self.problem, self.state, self.work, self.rng, self.width, int(sweeps))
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
