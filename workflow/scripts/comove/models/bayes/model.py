"""The factor model of a study, bound to its panel."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.ties import Ties
from comove.models.bayes.priors import Priors, as_json, resolve_priors
from comove.models.bayes.spells import unheard_of
from comove.models.interface import Problem
from comove.models.mcmc.variance import local_variance
from comove.models.structure import Draws, Structure, membership_table, slots
from comove.settings.model import ModelSettings


@dataclass(frozen=True)
class Model(Structure):
    """Equations 4 to 8 of Del Negro and Otrok (2008), with their data and priors."""

    priors: Priors

    @classmethod
    def build(
        cls,
        panel: pd.DataFrame,
        settings: ModelSettings,
        groups: dict[str, list[str]],
        ties: Ties | None = None,
    ) -> "Model":
        membership, ties = membership_table(panel, settings, groups), ties or {}
        priors = resolve_priors(settings, panel, membership, ties)
        return cls(panel, membership, settings, priors, ties=ties)

    @classmethod
    def of(cls, problem: Problem) -> "Model":
        return cls.build(problem.panel, problem.settings, problem.groups, problem.ties)

    def resolved(self) -> dict[str, Any]:
        return {"priors": as_json(self.priors)}

    @property
    def drifting(self) -> bool:
        return self.settings.loadings == "drifting"

    @property
    def stochastic(self) -> bool:
        return self.settings.volatility == "stochastic"

    @property
    def tendency(self) -> float:
        """The prior standard deviation of μ, the mean of a step in a log volatility."""
        step = self.stochastic * float(self.priors.volatility_drift.scale)
        return self.settings.tendency * step / len(self.panel) ** 0.5

    @property
    def robust(self) -> bool:
        return self.settings.errors != "normal"

    def factor_tails(self, draws: Mapping[str, Any], factor: int) -> Array:
        """With own-outliers, a factor's large shocks are the recessions, and count."""
        if self.settings.errors != "own-outliers":
            return super().factor_tails(draws, factor)
        sizes = self.priors.factor_outliers
        chance = draws["factor_outlier_probability"][:, :, factor][..., None]
        return 1 + chance * (sizes.chances @ sizes.variances - 1)

    @property
    def trending(self) -> bool:
        return self.settings.trend == "drifting"

    @property
    def extraordinary(self) -> bool:
        return self.settings.extraordinary == "scaled"

    @property
    def scaled(self) -> bool:
        return self.settings.loading_scale == "estimated"

    @property
    def extended(self) -> bool:
        """Whether it has any block that the kernels count among the Extras."""
        blocks = self.trending, self.extraordinary, self.scaled, self.settings.noise_floor
        return any(blocks) or bool(self.tendency or self.ties)

    @property
    def floor(self) -> Array:
        return self.priors.floor

    @cached_property
    def set_apart(self) -> Array:
        return unheard_of(self.priors.spells, self.panel.index)

    @property
    def trend_signs(self) -> Array:
        return np.sign(self.priors.trend.weights.sum(axis=1) * self.priors.trend.window)

    def common_trend(self, draws: Mapping[str, Any], index: int) -> Array | None:
        weights = self.priors.trend.weights[index]
        paths = [weights[k] * draws["common_trend"][:, :, k] for k in np.flatnonzero(weights)]
        return sum(paths[1:], paths[0]) if paths else None

    def trend_variances(self, draws: Mapping[str, Any], index: int) -> tuple[Array | None, float]:
        """Within a window: the common trend's as it was drawn, and the own trend's as expected."""
        if not (window := self.priors.trend.window):
            return None, 0.0
        path, own = self.common_trend(draws, index), self.priors.trend.own[index] ** 2
        return None if path is None else local_variance(path, window), own * (window + 1) / 6

    def reported(self, values: Draws) -> Draws:
        """From the sampler's unknowns, [..., as in `dimensions`], to those that are stored.

        The data speak of a series' whole trend, and of a factor times w, and not of their parts.
        """
        found = dict(values)
        if self.trending:
            shared = self.priors.trend.weights @ values["common_trend"]
            found["trend"] = values["intercept"][..., None] + values["trend"] + shared
        if self.extraordinary:
            found["factors"] = values["factors"] * values["period_scale"]
        return found

    def unreported(self, values: Draws) -> Draws:
        found = dict(values)
        if self.trending:
            shared = self.priors.trend.weights @ values["common_trend"]
            found["trend"] = values["trend"] - values["intercept"][..., None] - shared
        if self.extraordinary:
            found["factors"] = values["factors"] / values["period_scale"]
        return found

    @cached_property
    def broad_first(self) -> Array:
        """The factors in order of falling membership."""
        return np.argsort(-self.membership.sum().to_numpy(), kind="stable")

    @cached_property
    def slot(self) -> Array:
        """Where each factor's members hold their loadings on it."""
        return slots(self.membership.to_numpy(bool))

    @cached_property
    def series_order(self) -> Array:
        """The series by their factors, then by name, so that the file's order changes no draw."""
        outside = ~self.membership.to_numpy(bool)[:, self.broad_first]
        keys = [(*row, name) for row, name in zip(outside.tolist(), self.panel, strict=True)]
        return np.array(sorted(range(len(keys)), key=keys.__getitem__))

    @cached_property
    def nested(self) -> Array:
        """Each pair of a factor and another whose members all belong to it, [pair, 2]."""
        member = self.membership.to_numpy(dtype=int)
        holds = member.T @ member == member.sum(axis=0)
        np.fill_diagonal(holds, False)
        return np.ascontiguousarray(np.argwhere(holds))

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        series, periods = np.nonzero(self.missing)
        cells = zip(self.panel.columns[series], self.panel.index[periods], strict=True)
        return super().coordinates | {
            "cell": np.array([f"{name}:{period}" for name, period in cells], str),
            "panel": np.array(["all"]),
            "factor_lag": np.arange(1, self.settings.lags.factor + 1),
            "error_lag": np.arange(1, self.settings.lags.idiosyncratic + 1),
        }

    @cached_property
    def dimensions(self) -> dict[str, tuple[str, ...]]:
        """The axes of each unknown that this model has."""
        lags, path = self.settings.lags, ("period",) if self.drifting else ()
        unknowns = {
            "intercept": (self.settings.intercept, ("series",)),
            "loadings": (True, ("loading", *path)),
            "loading_drift": (self.drifting, ("loading",)),
            "factors": (True, ("factor", "period")),
            "factor_ar": (lags.factor > 0, ("factor", "factor_lag")),
            "factor_log_volatility": (self.stochastic, ("factor", "period")),
            "factor_volatility_drift": (self.stochastic, ("factor",)),
            "error_ar": (lags.idiosyncratic > 0, ("series", "error_lag")),
            "error_variance": (True, ("series",)),
            "error_log_volatility": (self.stochastic, ("series", "period")),
            "error_volatility_drift": (self.stochastic, ("series",)),
            "factor_outlier_variance": (self.robust, ("factor", "period")),
            "factor_outlier_probability": (self.robust, ("factor",)),
            "error_outlier_variance": (self.robust, ("series", "period")),
            "error_outlier_probability": (self.robust, ("series",)),
            "trend": (self.trending, ("series", "period")),
            "common_trend": (self.trending, ("factor", "period")),
            "period_scale": (self.extraordinary, ("panel", "period")),
            "loading_scale": (self.scaled, ("factor",)),
            "missing_errors": (self.missing.any(), ("cell",)),
        }
        return {name: axes for name, (present, axes) in unknowns.items() if present}
