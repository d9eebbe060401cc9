"""Equations A-1 to A-3 for each series, with their data and priors.

y[t] = a[t] + b[t]'F[t] + e[t], where F are principal components, e has the variance R, and
β = (a, b) is a random walk whose steps have the covariance Q.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.models.structure import Structure, membership_table
from comove.settings.model import ModelSettings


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
