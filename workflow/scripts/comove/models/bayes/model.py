"""The factor model of a study, bound to its panel (Del Negro and Otrok 2008, equations 4 to 8).

For series i in period t, with the sums over its factors k:

    y[i, t] = a[i] + τ[i, t] + Σ v[i, k] κ[k, t] + w[t] (Σ b[i, k, t] f[k, t] + ε[i, t])

The trends τ and κ, and the loadings b, are random walks. The factors f and the errors ε are
autoregressions, whose innovations have the variance s² (σ² exp(2h) + c²), and h is a random walk.
For a factor, σ is 1 and c is 0. The paper's model has no τ, κ or c, and its w and s are 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from comove.base.arrays import Array
from comove.base.ties import Ties
from comove.models.bayes.priors import Priors, as_json, resolve_priors
from comove.models.bayes.spells import unheard_of
from comove.models.interface import Problem
from comove.models.mcmc.variance import local_variance
from comove.models.structure import Draws, Structure, membership_table
from comove.settings.model import ModelSettings


class Unknown(NamedTuple):
    """One array of a chain's state."""

    stored: bool  # whether the draws have it
    axes: tuple[str, ...]
    neutral: float = 0.0  # its value in a model that lacks it
    rows_before: int = 0  # period 0 of a random walk, or the pre-sample values of an AR


@dataclass(frozen=True)
class Model(Structure):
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

    @cached_property
    def unknowns(self) -> dict[str, Unknown]:
        """All of a chain's state. A file's checksum depends on the order of what is stored."""
        p, q = self.settings.lags.idiosyncratic, self.settings.lags.factor
        series, factor, loading = ("series",), ("factor",), ("loading",)
        series_path, factor_path = ("series", "period"), ("factor", "period")
        return {
            "intercept": Unknown(self.settings.intercept, series),  # a
            "loadings": Unknown(True, ("loading", "period"), rows_before=1),  # b
            "loading_drift": Unknown(self.drifting, loading, neutral=1),  # σ_η², of b's steps
            "factors": Unknown(True, factor_path, rows_before=q),  # f
            "factor_ar": Unknown(q > 0, ("factor", "factor_lag")),  # φ
            "factor_variance": Unknown(False, factor, neutral=1),  # σ²
            "factor_log_volatility": Unknown(self.stochastic, factor_path, rows_before=1),  # h
            "factor_volatility_drift": Unknown(self.stochastic, factor, neutral=1),  # σ_ζ², of h's
            "errors": Unknown(False, series_path, rows_before=p),  # ε
            "error_ar": Unknown(p > 0, ("series", "error_lag")),
            "error_variance": Unknown(True, series, neutral=1),
            "error_log_volatility": Unknown(self.stochastic, series_path, rows_before=1),
            "error_volatility_drift": Unknown(self.stochastic, series, neutral=1),
            "factor_outlier_variance": Unknown(self.robust, factor_path, neutral=1),  # s²
            "factor_outlier_probability": Unknown(self.robust, factor),  # that s is not 1
            "error_outlier_variance": Unknown(self.robust, series_path, neutral=1),
            "error_outlier_probability": Unknown(self.robust, series),
            "trend": Unknown(self.trending, series_path, rows_before=1),  # τ
            "common_trend": Unknown(self.trending, factor_path, rows_before=1),  # κ
            "period_scale": Unknown(self.extraordinary, ("panel", "period"), neutral=1),  # w
            "loading_scale": Unknown(self.scaled, factor, neutral=1),  # λ, of b's prior and steps
            # The sampler's own: see `kernels.structures.Process`.
            "factor_weight": Unknown(False, factor_path, neutral=1, rows_before=1),
            "error_weight": Unknown(False, series_path, neutral=1, rows_before=1),
            "factor_accepted": Unknown(False, ("factor", "proposal")),
            "error_accepted": Unknown(False, ("series", "proposal")),
        }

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
        """The mean of s² with own-outliers, where a factor's large shocks are the recessions."""
        if self.settings.errors != "own-outliers":
            return super().factor_tails(draws, factor)
        sizes = self.priors.factor_outliers
        chance = draws["factor_outlier_probability"][:, :, factor][..., None]
        return 1 + chance * (sizes.chances @ sizes.variances - 1)

    def draw_outliers(self, kind: str, chance: Array, periods: int, rng: Generator) -> Array:
        """s² from its prior, [..., period], where an outlier has the probability `chance`."""
        prior = self.priors.outliers if kind == "error" else self.priors.factor_outliers
        sizes = rng.choice(prior.variances, (*chance.shape, periods), p=prior.chances)
        return np.where(rng.random(sizes.shape) < chance[..., None], sizes, 1.0)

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
        """The variances within a window of the common trend as drawn, and of τ as expected."""
        if not (window := self.priors.trend.window):
            return None, 0.0
        path, own = self.common_trend(draws, index), self.priors.trend.own[index] ** 2
        return None if path is None else local_variance(path, window), own * (window + 1) / 6

    def reported(self, values: Draws) -> Draws:
        """The unknowns as they are stored, from the sampler's own, [..., as in `dimensions`].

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
        """The inverse of `reported`."""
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
        """The axes of each unknown that is stored."""
        found = {name: unknown.axes for name, unknown in self.unknowns.items() if unknown.stored}
        if not self.drifting:
            found["loadings"] = ("loading",)
        if self.missing.any():
            found["missing_errors"] = ("cell",)
        return found
