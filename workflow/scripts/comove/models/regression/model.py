"""Equations A-1 to A-3 for each series, with their data and priors.

y[t] = a[t] + b[t]'F[t] + e[t], where F are principal components, e has the variance R, and
β = (a, b) is a random walk whose steps have the covariance Q. Least squares sets the priors
(equations A-6 to A-11).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.periods import periods_in
from comove.models.structure import Structure, membership_table
from comove.settings.base import refuse_unknown
from comove.settings.model import ModelSettings, RegressionSettings

FORMAT_VERSION = 1  # of basis.json


class Basis(NamedTuple):
    """All that is settled before sampling. K is the number of components plus one."""

    components: Array  # F [period, component]
    coefficients: Array  # β₀ from least squares, [series, K]
    covariance: Array  # Var(β₀) [series, K, K]
    variance: Array  # R₀ [series], the prior mean of R
    drift: Array  # Q₀ [series, K, K], the prior mean of Q
    df: Array  # T₀, a scalar

    def as_lists(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items()}


@dataclass(frozen=True)
class Regression(Structure):
    basis: Basis

    @classmethod
    def build(
        cls, panel: pd.DataFrame, settings: ModelSettings, basis: dict[str, Any]
    ) -> "Regression":
        arrays = Basis(*(np.array(basis[name], float) for name in Basis._fields))
        return cls(panel, membership_table(panel, settings, {}), settings, arrays)

    def described(self) -> dict[str, Any]:
        return super().described() | {"basis": self.basis.as_lists()}

    @cached_property
    def regressors(self) -> Array:
        """X [period, K]."""
        return np.column_stack([np.ones(len(self.panel)), self.basis.components])

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        names = ["intercept", *self.membership.columns]
        entries = [f"{names[i]}:{names[j]}" for i, j in np.transpose(np.tril_indices(len(names)))]
        return super().coordinates | {"entry": np.array(entries)}

    @property
    def dimensions(self) -> dict[str, tuple[str, ...]]:
        return {
            "intercept": ("series", "period"),
            "loadings": ("loading", "period"),
            "drift_covariance": ("series", "entry"),
            "error_variance": ("series",),
        }


def make_basis(
    panel: pd.DataFrame, count: int, settings: RegressionSettings, finer: pd.DataFrame | None
) -> Basis:
    """`finer` is the panel for the rolling regressions, if that is not the study's own."""
    df = settings.prior_df or len(panel)
    if df <= count + 2:
        raise ComoveError(
            f"regression.prior_df is {df:g}, and the prior on Q has a mean only above "
            f"{count + 2}. Raise it, or lower model.factors."
        )
    weights, components = principal_components(panel, count)
    fits = [least_squares(panel[name], components) for name in panel]
    if finer is None:
        finer, finer_components = panel, components
    else:
        refuse_unknown("regression.quarterly", list(panel), list(finer))
        finer = finer[panel.columns]
        # The same weights, so that a component means the same thing at both frequencies.
        finer_components = _standardised(_standardised(finer).fillna(0.0) @ weights).to_numpy()
    window = periods_in(settings.window, finer.index)
    drift = [rolling_drift(finer[name], finer_components, window) for name in finer]
    coefficients, covariance, variance = map(np.array, zip(*fits, strict=True))
    return Basis(components, coefficients, covariance, variance, np.array(drift), np.array(df))


def principal_components(panel: pd.DataFrame, count: int) -> tuple[Array, Array]:
    """The standardised series' weights, [series, k], and components of variance 1, [period, k].

    Missing cells are filled by EM. Each component's weights have a positive sum.
    """
    from statsmodels.multivariate.pca import PCA  # slow to import

    if (empty := panel.index[panel.count(axis=1) < count]).size:
        raise ComoveError(
            f"{empty[0]} has fewer than {count} observed series, too few for {count} principal "
            "components. Narrow data.sample, or lower model.factors."
        )
    missing = "fill-em" if panel.isna().any(axis=None) else None
    found = PCA(_standardised(panel).to_numpy(), count, standardize=False, missing=missing)
    sign = np.where(found.loadings.sum(axis=0) < 0, -1.0, 1.0)
    return sign * found.loadings, sign * _standardised(pd.DataFrame(found.factors)).to_numpy()


def least_squares(series: pd.Series, components: Array) -> tuple[Array, Array, float]:
    """β₀, Var(β₀) and R₀."""
    seen = series.notna().to_numpy()
    regressors = np.column_stack([np.ones(seen.sum()), components[seen]])
    if (spare := seen.sum() - regressors.shape[1]) < 2:
        raise ComoveError(
            f"{series.name} has {seen.sum()} values from {series.index[0]} to {series.index[-1]}, "
            f"too few for {regressors.shape[1]} coefficients. Lower model.factors, lengthen "
            "regression.window or data.sample, or leave the series out."
        )
    inverse = np.linalg.inv(regressors.T @ regressors)
    coefficients = inverse @ regressors.T @ series[seen]
    variance = float(((series[seen] - regressors @ coefficients) ** 2).sum() / spare)
    return coefficients, variance * inverse, variance


def rolling_drift(series: pd.Series, components: Array, window: int) -> Array:
    """Q₀: the covariance of the residuals of a VAR(1) in the rolling estimates of β."""
    first, last = np.flatnonzero(series.notna())[[0, -1]]
    size = components.shape[1] + 1
    starts = range(first, last - window + 2)
    if len(starts) <= 2 * size + 1:
        raise ComoveError(
            f"{series.name} fills {len(starts)} rolling windows of {window} periods, and the prior "
            f"on Q needs {2 * size + 2}. Shorten regression.window, or give regression.quarterly."
        )
    spans = (slice(start, start + window) for start in starts)
    path = np.array([least_squares(series.iloc[span], components[span])[0] for span in spans])
    residuals = path[1:] - path[:-1] @ np.linalg.lstsq(path[:-1], path[1:])[0]
    return residuals.T @ residuals / (len(residuals) - size)


def _standardised(table: pd.DataFrame) -> pd.DataFrame:
    return (table - table.mean()) / table.std()
