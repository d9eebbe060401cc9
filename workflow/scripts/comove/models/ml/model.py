"""The model of equations 1 to 4: y = Λf + u, with VAR(1) factors and AR(1) errors.

Here are its likelihood and score, the penalties that keep the factors apart from each other and
from any one series, and the choice among the scales, signs and rotations that fit equally well.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.models.kernels.jit import compile_for
from comove.models.ml.smoother import Observations, Series, Smoothed, make_envelope, smooth
from comove.models.structure import membership_table
from comove.settings.model import ModelSettings, PenaltySettings

# The bounds. Variances are against that of their series or factor.
LEAST_ERROR_VARIANCE = 1e-5
LEAST_SHOCK_VARIANCE = 1e-4
LARGEST_AR = 0.995


class Penalty(NamedTuple):
    """What is taken off the log-likelihood, and its slopes in T, s, φ and ω."""

    value: float
    of_transition: Array
    of_shocks: Array
    of_ar: Array
    of_variance: Array


def penalty(
    settings: PenaltySettings, transition: Array, shocks: Array, ar: Array, variance: Array
) -> Penalty:
    """Σ (a / spillover_sd)² / 2 off the VAR's diagonal, plus error_df Σ (log v + 1/v - 1) / 2.

    The entries a are those for unit shocks, T[j, k] √(s[k] / s[j]), so the factors' scales do not
    matter. The second sum is what `error_df` more shocks to each error would cost, if each were as
    large as the series' standard deviation. It is in the shocks' variance v = ω (1 - φ²): with φ
    near 1, an error can vanish from the sample and keep a large ω.
    """
    precision = settings.spillover_sd**-2 if settings.spillover_sd else 0.0
    off_diagonal = transition - np.diag(transition.diagonal())
    of_transition = precision * off_diagonal * shocks / shocks[:, None]
    of_entries = 0.5 * of_transition * transition
    weight = 0.5 * (settings.error_df or 0.0)
    own = variance * (1 - ar**2)
    of_own = weight * (own - 1) / own**2
    return Penalty(
        value=float(of_entries.sum() + weight * (np.log(own) + 1 / own - 1).sum()),
        of_transition=of_transition,
        of_shocks=(of_entries.sum(axis=0) - of_entries.sum(axis=1)) / shocks,
        of_ar=-2 * ar * variance * of_own,
        of_variance=(1 - ar**2) * of_own,
    )


class Parameters(NamedTuple):
    """The parameters for the series divided by their standard deviations, with any leading axes."""

    loadings: Array  # Λ [series, factor]
    ar: Array  # φ [series]
    variance: Array  # ω: of the errors, not of their shocks
    transition: Array  # T [factor, factor]
    shocks: Array  # the variances of the factors' shocks
    covariance: Array  # Γ, the factors' stationary covariance


def single_runs(observed: Array) -> Array:
    """Each observed cell of [series, period] as a run of its own."""
    series, period = np.nonzero(observed)
    distance = np.where(np.diff(series, prepend=-1), 0, np.diff(period, prepend=0))
    return np.ascontiguousarray(np.column_stack([series, period, period + 1, distance]))


def joined_runs(cells: Array) -> Array:
    """The same cells, with neighbours that each follow an observation joined."""
    follows = cells[:, 3] == 1
    fresh = ~(follows & np.roll(follows, 1))
    runs = cells[fresh]
    runs[:, 2] = cells[np.roll(fresh, -1), 2]
    return runs


class LikelihoodModel:
    """A panel with its restrictions, and its parameters as one vector without constraints.

    The vector holds the loadings, then x for φ = sin x, x for ω = x², a matrix B, and x for the
    shock variances, s = x²; each is shifted to respect its bound. With Γ = diag(s) + BB' = LL' and
    T = BL⁻¹, any B gives a stationary VAR. The paper's s = 1 is the same model with the factors
    rescaled, but there a maximum with a shock of no size lies at infinity.
    """

    def __init__(self, panel: pd.DataFrame, settings: ModelSettings, groups: dict[str, list[str]]):
        self.panel, self.membership = panel, membership_table(panel, settings, groups)
        self.centre = panel.mean() * settings.intercept
        self.scale = np.sqrt(((panel - self.centre) ** 2).sum() / (panel.count() - 1)).to_numpy()
        (self.periods, size), count = panel.shape, self.membership.shape[1]
        self.penalties = settings.penalty or PenaltySettings()
        self.penalised = self.penalties != PenaltySettings()
        # Zeros that only pick a rotation slow the search, so `identified` puts them in afterwards.
        # A rotation would change a penalty on the VAR, so under one they are there from the start.
        any_var = settings.var == "full" and not self.penalties.spillover_sd
        self.rotates = isinstance(settings.factors, int) and any_var
        self.free = self.membership.to_numpy() | self.rotates
        self.moving = np.eye(count, dtype=bool) | (settings.var == "full")
        ends = np.cumsum([0, self.free.sum(), size, size, self.moving.sum(), count]).tolist()
        self.pieces, self.size = [slice(*pair) for pair in pairwise(ends)], ends[-1]

        values = np.ascontiguousarray(((panel - self.centre) / self.scale).to_numpy().T)
        self.cells = single_runs(~np.isnan(values))
        owner, factor = np.nonzero(self.free)
        starts = owner.searchsorted(np.arange(size + 1))
        self.data = Observations(values, joined_runs(self.cells), starts, factor.copy())
        series, period, _, distance = self.cells.T
        reach = np.maximum(np.arange(self.periods) - 1, 0)
        np.minimum.at(reach, period, period - distance)
        self.envelope = make_envelope(np.repeat(reach * count, count))
        self.constant = len(period) * np.log(2 * np.pi) + 2 * np.log(self.scale)[series].sum()
        self._smooth: Callable[..., float] | None = None

    def split(self, vector: Array) -> list[Array]:
        return [vector[..., piece] for piece in self.pieces]

    def parameters(self, vector: Array) -> Parameters:
        values, angle, size, entries, shock = self.split(vector)
        loadings, root = (np.zeros(vector.shape[:-1] + m.shape) for m in (self.free, self.moving))
        loadings[..., self.free], root[..., self.moving] = values, entries
        shocks = shock**2 + LEAST_SHOCK_VARIANCE * (root**2).sum(axis=-1)
        covariance = shocks[..., None] * np.eye(len(self.moving)) + root @ root.mT
        transition = root @ np.linalg.inv(np.linalg.cholesky(covariance))
        ar, variance = LARGEST_AR * np.sin(angle), LEAST_ERROR_VARIANCE + size**2
        return Parameters(loadings, ar, variance, transition, shocks, covariance)

    def smooth(self, values: Parameters, runs: Array, targets: Array) -> tuple[float, Smoothed]:
        """The moments given these runs of the panel. `smoother.smooth` says what the number is."""
        count, given = len(self.moving), Series(values.loadings[self.free], *values[1:3])
        # Each period's block of the prior precision is the one before it, except at the two ends.
        weighted, own = values.transition / values.shocks[:, None], np.diag(1 / values.shocks)
        ahead, first = values.transition.T @ weighted, np.linalg.inv(values.covariance)
        steps = np.zeros((self.periods + 1, 2, count, count))
        steps[0, 0], steps[1] = first + ahead, (own - first, -weighted)
        steps[-2, 0] -= ahead
        out = Smoothed(
            np.zeros((self.periods, count)),
            np.zeros((self.periods, 2, count, count)),
            np.zeros(len(targets)),
            np.zeros(len(targets)),
            Series(*(np.zeros(len(part)) for part in given)),
        )
        arguments = self.data._replace(runs=runs), targets, self.envelope, given, steps, out
        self._smooth = self._smooth or compile_for(smooth, "likelihood", *arguments)
        return self._smooth(*arguments), out

    def prediction_errors(self, values: Parameters) -> pd.DataFrame:
        """Each observation less its forecast from the periods before, in standard deviations."""
        errors = np.full(self.panel.shape, np.nan)
        for period in range(self.periods):
            known = joined_runs(self.cells[self.cells[:, 1] < period])
            wanted = self.cells[self.cells[:, 1] == period]
            out = self.smooth(values, known, wanted)[1]
            errors[period, wanted[:, 0]] = out.run_error / np.sqrt(out.run_variance)
        return pd.DataFrame(errors, self.panel.index, self.panel.columns)

    def penalty(self, values: Parameters) -> Penalty:
        return penalty(self.penalties, values.transition, values.shocks, values.ar, values.variance)

    def evaluate(self, vector: Array, penalised: bool = False) -> tuple[float, Array]:
        """The exact log-likelihood of the panel in its own units, and its score.

        If `penalised`, both are less the model's penalty.
        """
        _, angle, size, _, shock = self.split(vector)
        *_, transition, shocks, covariance = values = self.parameters(vector)
        lower = np.linalg.cholesky(covariance)
        unmix = np.linalg.inv(lower)
        precision = unmix.T @ unmix
        deviance, out = self.smooth(values, self.data.runs, self.data.runs)

        mean, (own, lagged) = out.factors, out.covariance.swapaxes(0, 1)
        surprise, first = mean[1:] - mean[:-1] @ transition.T, precision @ mean[0]
        squares, steps = (surprise**2).sum(axis=0), self.periods - 1
        deviance += 2 * np.log(lower.diagonal()).sum() + first @ mean[0]
        deviance += (steps * np.log(shocks) + squares / shocks).sum()

        # The score for T, s and Γ, then back through the Cholesky factor to B.
        cross = lagged.sum(axis=0)
        with_before = cross - transition @ own[:-1].sum(axis=0)
        squares += own[1:].sum(axis=0).diagonal() - (transition * (cross + with_before)).sum(axis=1)
        of_transition = (surprise.T @ mean[:-1] + with_before) / shocks[:, None]
        twice_of_shocks = (squares / shocks - steps) / shocks
        of_loadings, of_ar, of_variance = out.score
        if penalised:
            cost = self.penalty(values)
            deviance += 2 * cost.value
            of_transition -= cost.of_transition
            twice_of_shocks -= 2 * cost.of_shocks
            of_ar -= cost.of_ar
            of_variance -= cost.of_variance
        direct = of_transition @ unmix.T
        half = np.tril(lower.T @ transition.T @ direct)
        twice_of_covariance = np.outer(first, first) + precision @ own[0] @ precision - precision
        twice_of_covariance -= unmix.T @ (half + half.T - np.diag(half.diagonal())) @ unmix
        twice_of_shocks += twice_of_covariance.diagonal()
        through = twice_of_covariance + np.diag(LEAST_SHOCK_VARIANCE * twice_of_shocks)
        score = (
            of_loadings,
            of_ar * LARGEST_AR * np.cos(angle),
            of_variance * 2 * size,
            (direct + through @ transition @ lower)[self.moving],
            twice_of_shocks * shock,
        )
        return -0.5 * float(deviance + self.constant), np.concatenate(score)


def identified(model: LikelihoodModel, vector: Array, like: Parameters | None = None) -> Parameters:
    """The parameters as they are reported, for one vector or for a stack of them.

    Unrestricted loadings are made lower triangular, with the shocks still uncorrelated. Each factor
    gets a variance of 1, and the sign with which it rises with its members, or agrees with `like`.
    """
    values = model.parameters(vector)
    count = len(model.moving)
    if model.rotates:
        spread = np.sqrt(values.shocks)[..., None, :]
        rotation = np.linalg.qr((values.loadings[..., :count, :] * spread).mT)[0]
        values = _mixed(values, rotation.mT / spread)
        values = values._replace(loadings=np.tril(values.loadings))
    spread = np.sqrt(values.covariance.diagonal(axis1=-2, axis2=-1))
    members = values.loadings @ values.covariance * model.membership.to_numpy()
    agreement = (values.loadings * like.loadings if like else members).sum(axis=-2)
    return _mixed(values, np.eye(count) * (np.where(agreement < 0, -1, 1) / spread)[..., None])


def _mixed(values: Parameters, mix: Array) -> Parameters:
    """The parameters for the factors mix @ f, whose shocks must be uncorrelated too."""
    unmix = np.linalg.inv(mix)
    return values._replace(
        loadings=values.loadings @ unmix,
        transition=mix @ values.transition @ unmix,
        shocks=(mix**2 * values.shocks[..., None, :]).sum(axis=-1),
        covariance=mix @ values.covariance @ mix.mT,
    )
