"""What every sampled model has: a panel, factors, and names for the axes of its draws."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.base.ties import Ties, evened, slow_values
from comove.settings.model import ModelSettings, factor_members

Draws = dict[str, Array]
"""Values of the unknowns by name, with the axes of `Structure.dimensions` last."""
MAY_REST = ("outlier_variance", "period_scale")  # the ends of the names of unknowns that can be 1
WILD = 10
SLUMP = 1.5, 5  # the median series' distance in a common recession. In GDP, 2009 had 2, and 2020 8.
WORLD = "world"  # the key of a factor that all the series have


def with_factors(
    settings: ModelSettings, factors: dict[str, list[str]], clusters: Iterable[list[str]] = ()
) -> tuple[ModelSettings, dict[str, list[str]]]:
    """The settings and the groups of a model with what structure.json found."""
    named = {name: "all" if name == WORLD else name for name in factors}
    groups = {name: members for name, members in factors.items() if name != WORLD}
    return settings.model_copy(update={"factors": named, "clusters": list(clusters)}), groups


def slots(member: Array) -> Array:
    """Give each factor, broadest first, the lowest number that none of its members has used."""
    slot = np.full(member.shape[1], -1)
    for factor in np.argsort(-member.sum(axis=0), kind="stable"):
        taken = slot[member[member[:, factor]].any(axis=0)]
        slot[factor] = min(set(range(len(slot))) - set(taken))
    return slot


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
    ties: Ties = field(default_factory=dict, kw_only=True)

    @cached_property
    def tied(self) -> Array:
        """True in the cells that are seen only through a slower value, [series, period]."""
        tied = np.zeros(self.panel.shape[::-1], bool)
        for column, stretch, rows in slow_values(self.panel, self.ties):
            tied[column, rows[:, None] - np.arange(len(stretch.weights))] = True
        return tied

    @cached_property
    def direct(self) -> pd.DataFrame:
        """The panel without its slower values."""
        return self.panel.mask(self.tied.T) if self.ties else self.panel

    @cached_property
    def evened(self) -> pd.DataFrame:
        """The panel with its slower values spread evenly, for starts and rough summaries."""
        return evened(self.panel, self.ties)

    @cached_property
    def missing(self) -> Array:
        """True in the cells with no observation of their own, [series, period]."""
        return self.direct.isna().to_numpy().T

    @cached_property
    def seen(self) -> Array:
        """True in the cells that are observed or tied, [series, period]."""
        return ~self.missing | self.tied

    def missing_errors(self, draws: Mapping[str, Any], index: int) -> Array:
        """The errors of one series' missing cells, [chain, draw, cell]."""
        first = self.missing[:index].sum()
        return draws["missing_errors"][:, :, first : first + self.missing[index].sum()]

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The series and the factor of each loading that is estimated."""
        series, factors = np.nonzero(self.membership.to_numpy(bool))
        return series, factors

    @cached_property
    def broad_factors(self) -> list[str]:
        """Those that count as shared with all the series."""
        numbered = isinstance(self.settings.factors, int)
        return [name for name, member in self.membership.items() if numbered or member.all()]

    @cached_property
    def covered(self) -> Array:
        """Where the data speak of a series, [series, period].

        That is from its first value to its last, except in gaps of more than a year. Elsewhere its
        loadings and variances are only the prior's, and no table gives them.
        """
        seen = self.seen
        if not seen.any():  # a bundle may withhold the panel
            return ~seen
        place = np.arange(seen.shape[1], dtype=float)
        before = np.maximum.accumulate(np.where(seen, place, -np.inf), axis=1)
        after = np.minimum.accumulate(np.where(seen, place, np.inf)[:, ::-1], axis=1)[:, ::-1]
        return after - before - 1 <= periods_in(1, self.panel.index)

    @property
    def floor(self) -> Array:
        """The least standard deviation of each series' own shocks."""
        return np.zeros(self.panel.shape[1])

    @cached_property
    def ordinary(self) -> Array:
        """The cells that realised shares are taken over, [series, period]: all but the wildest.

        A wild value is over ten interquartile ranges from the median (McCracken and Ng 2016).
        In a common recession or inflation, one that goes with the other series may be twice as far.
        """
        low, median, high = self.evened.quantile([0.25, 0.5, 0.75]).to_numpy()
        scores = (self.evened - median) / np.where(high > low, high - low, np.nan)
        along = scores.div(scores.abs()).mul(scores.median(axis=1), axis=0)
        shared = (along > SLUMP[0]) & (along < SLUMP[1])
        wild = scores.abs() > WILD * (1 + shared)
        return self.seen & ~wild.to_numpy().T & ~self.set_apart

    @property
    def set_apart(self) -> Array:
        """True in the periods that are too far outside experience to count in any share."""
        return np.zeros(len(self.panel), bool)

    @property
    def trend_signs(self) -> Array:
        """The sign of each series' part in the common trend that implied variances count, or 0."""
        return np.zeros(self.panel.shape[1])

    def common_trend(self, draws: Mapping[str, Any], index: int) -> Array | None:
        """The part of a series' level that it shares with others, [chain, draw, period], if any."""
        return None

    def trend_variances(self, draws: Mapping[str, Any], index: int) -> tuple[Array | None, float]:
        """What the common trend, and the series' own, add to the variance around each period."""
        return None, 0.0

    @staticmethod
    def level(draws: Mapping[str, Any], index: int) -> Array:
        """A series' trend or intercept, [chain, draw, period or 1]."""
        name = next((name for name in ("trend", "intercept") if name in draws), None)
        return np.atleast_3d(draws[name][:, :, index]) if name else np.zeros((1, 1, 1))

    @staticmethod
    def scale(draws: Mapping[str, Any]) -> Array:
        """w, [chain, draw, period or 1]. The stored factors have it in them."""
        return draws["period_scale"][:, :, 0] if "period_scale" in draws else np.ones((1, 1, 1))

    def factor_tails(self, draws: Mapping[str, Any], factor: int) -> Array:
        """How many times its ordinary variance a factor's shocks count for, [chain, draw, 1]."""
        return np.ones((1, 1, 1))

    def described(self) -> dict[str, Any]:
        """All that defines the model besides its panel, as JSON."""
        groups = {
            group: list(self.membership.index[self.membership[factor]])
            for factor, group in self.settings.factor_groups.items()
            if group != "all"
        }
        described = {"settings": self.settings.model_dump(), "groups": groups}
        return described | ({"ties": self.ties} if self.ties else {})

    def resolved(self) -> dict[str, Any]:
        """What was worked out from the panel, as JSON. Another processor may round it otherwise."""
        return {}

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
