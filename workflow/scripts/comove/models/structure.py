"""What every sampled model has: a panel, factors, and names for the axes of its draws."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.settings.model import ModelSettings, factor_members

Draws = dict[str, Array]
"""Values of the unknowns by name, with the axes of `Structure.dimensions` last."""


def membership_table(
    panel: pd.DataFrame, settings: ModelSettings, groups: dict[str, list[str]]
) -> pd.DataFrame:
    """Series by factor, True where the series loads on the factor."""
    members = factor_members(settings, groups, list(panel.columns))
    columns = {factor: panel.columns.isin(series) for factor, series in members.items()}
    return pd.DataFrame(columns, index=panel.columns)


@dataclass(frozen=True)
class Structure:
    panel: pd.DataFrame  # period by series, NaN where missing
    membership: pd.DataFrame  # series by factor, True where the series loads on the factor
    settings: ModelSettings
    rescale_factors: bool = field(default=False, kw_only=True)  # see `variance`

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The series and the factor of each loading that is estimated."""
        series, factors = np.nonzero(self.membership.to_numpy())
        return series, factors

    @property
    def coordinates(self) -> dict[str, Array]:
        """The labels along each axis of the draws."""
        series, factors = self.panel.columns.to_numpy(str), self.membership.columns.to_numpy(str)
        loading_series, loading_factor = series[self.pairs[0]], factors[self.pairs[1]]
        return {
            "period": self.panel.index.astype(str).to_numpy(str),
            "series": series,
            "factor": factors,
            "loading": np.char.add(np.char.add(loading_series, ":"), loading_factor),
            "loading_series": loading_series,
            "loading_factor": loading_factor,
        }

    @property
    def dimensions(self) -> dict[str, tuple[str, ...]]:
        """The axes of each unknown."""
        raise NotImplementedError
