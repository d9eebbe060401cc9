"""The priors as numbers: a preset, with a study's changes."""

from dataclasses import dataclass
from typing import Any, NamedTuple, get_type_hints

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.base.ties import Ties, evened
from comove.models.bayes.spells import Spells, find_spells, no_spells
from comove.models.bayes.spreads import surprises, tamed
from comove.models.bayes.trends import TrendSteps, trend_steps
from comove.settings.model import ArPrior, ModelSettings, NormalPrior, PriorSettings, VariancePrior

# The `scaled` preset is the paper's, for series moved to the mean and the spread of its data.
PAPER_MEAN, PAPER_SPREAD = 2.0, 4.0

OUTLIER_YEARS = 4  # between two outliers, as Stock and Watson (2016) expect of quarterly data
# Section 2.2 of Ritschl et al., for standardised data. Their IG(α/2, δ/2) has df α, scale √(δ/α).
RITSCHL: dict[str, dict[str, float]] = {
    "intercept": {"mean": 0.0},
    "loadings": {"variance": 100.0},
    "loading_drift": {"df": 100.0, "scale": 0.1},
    "error_variance": {"df": 6.0, "scale": (0.001 / 6) ** 0.5},
    "factor_ar": {"variance": 0.2, "decay": 1.0, "power": 1.0},
    "error_ar": {"variance": 1.0, "decay": 1.0, "power": 1.0},
}
DECADE_DF = 50.0  # of the priors on the drifts, which leaves their sizes nearly fixed
STANDARD: dict[str, dict[str, float]] = {
    "loading_drift": {"df": DECADE_DF},
    "error_variance": {"df": 2.0},
    "volatility_drift": {"df": DECADE_DF},
    "factor_ar": {"variance": 0.5, "decay": 1.0, "power": 2.0, "damping": 2.0},
    "error_ar": {"variance": 0.3, "decay": 1.0, "power": 2.0, "damping": 2.0},
    "outliers": {"probability": 0.02, "strength": 50.0},
}
# In `standard`, against the size of a series' surprises. The drifts are those of a decade.
LOADING_SIZE, ERROR_SIZE, LOADING_DRIFT, VOLATILITY_DRIFT = 0.6, 0.5, 0.2, 0.3
# With fewer series than this, a factor's λ is held back above 1. Its loadings hardly resist a
# larger one, and their drift then grows until it fits each series' own swings in a turbulent year.
FREE_SCALE_SERIES = 20
LARGEST_RECESSION = 6.0  # with own-outliers: the most that a factor's shock is multiplied by
PRESETS = {"ritschl-sarferaz-uebele": RITSCHL, "standard": STANDARD}


class Normal(NamedTuple):
    mean: Array
    variance: Array


class DampedNormal(NamedTuple):
    """Of AR coefficients: a normal density times |Σ|^-damping, for the Σ of the pre-sample."""

    mean: Array
    variance: Array
    damping: float


class InverseGamma(NamedTuple):
    """IG(ν, s²) of equation 10: the variance is ν s² over a chi-square(ν) variate."""

    df: float
    scale: Array  # s


class Outliers(NamedTuple):
    """A beta prior on the probability of an outlier, and the values and chances of its s²."""

    hits: float
    misses: float
    variances: Array
    chances: Array


@dataclass(frozen=True)
class Priors:
    """Section 2.3. Arrays run over series, except those of the AR priors, which run over lags."""

    intercept: Normal
    loadings: Normal  # in period 0
    loading_drift: InverseGamma
    error_variance: InverseGamma
    volatility_drift: InverseGamma  # one scale for all factors and series
    factor_ar: DampedNormal
    error_ar: DampedNormal
    outliers: Outliers  # of the errors
    factor_outliers: Outliers
    trend: TrendSteps
    spells: Spells
    floor: Array  # c
    upper_spread: Array  # of each factor's log λ above 0; below, its standard deviation is 1


def as_json(priors: Any) -> Any:
    """The priors, or one part of them, for a file of draws."""
    if parts := get_type_hints(type(priors)):
        return {name: as_json(getattr(priors, name)) for name in parts}
    return np.asarray(priors).tolist()


def from_json(stored: Any, kind: Any = Priors) -> Any:
    if isinstance(stored, dict):
        parts = get_type_hints(kind)
        return kind(**{name: from_json(value, parts[name]) for name, value in stored.items()})
    return stored if kind in (float, int) else np.array(stored)


def resolve_priors(
    settings: ModelSettings, panel: pd.DataFrame, membership: pd.DataFrame, ties: Ties
) -> Priors:
    """Fill in what the study leaves open. Numbers that it gives are in the panel's units."""
    given, (periods, count) = settings.priors, panel.shape
    centre, unit = np.full(count, PAPER_MEAN), np.ones(count)
    if given.preset in PRESETS:
        own = given.model_dump(exclude_none=True)
        for key, preset in PRESETS[given.preset].items():
            own[key] = preset | ({"df": None} if "df_share" in own[key] else {}) | own[key]
        given = PriorSettings(**own)
    even = evened(panel, ties)
    columns = [even[name].dropna().to_numpy() for name in panel]
    known = panel.count().any()  # a bundle may withhold the panel
    surprised = surprises(panel, ties) if known else None
    if given.preset in ("scaled", "standard") and known:
        if settings.errors != "normal" or given.preset == "standard":
            columns = list(map(tamed, columns))
        centre = np.array([column.mean() for column in columns])
        unit = np.array([column.std(ddof=1) for column in columns]) / PAPER_SPREAD
    of_intercept, of_loadings, of_errors = unit**2, 10 * unit**2, unit
    loading_step, volatility_step = 0.1 * unit, 0.025
    if given.preset == "standard" and surprised:
        size, decade = surprised.sizes, np.sqrt(periods_in(10, panel.index))
        of_intercept, of_errors = (PAPER_SPREAD * unit) ** 2, ERROR_SIZE * size
        of_loadings, loading_step = (
            (LOADING_SIZE * size) ** 2,
            LOADING_DRIFT * LOADING_SIZE * size / decade,
        )
        volatility_step = VOLATILITY_DRIFT / decade

    def choose(value: float | None, preset: Array) -> Array:
        return preset if value is None else np.full_like(preset, value)

    def normal(prior: NormalPrior, mean: Array, variance: Array) -> Normal:
        return Normal(choose(prior.mean, mean), choose(prior.variance, variance))

    def variance(prior: VariancePrior, share: float, scale: Array) -> InverseGamma:
        df = prior.df or (prior.df_share or share) * periods
        return InverseGamma(df, choose(prior.scale, scale))

    def ar(prior: ArPrior, lags: int, size: float) -> DampedNormal:
        mean = np.zeros(lags)
        mean[: len(prior.mean)] = prior.mean
        lag = np.arange(1.0, lags + 1)
        shrink = (prior.decay or 0.75) ** lag / lag ** (prior.power or 0)
        return DampedNormal(mean, (prior.variance or size) * shrink, prior.damping or 0.0)

    yearly = periods_in(1, panel.index) if settings.errors != "normal" else 1
    chance = given.outliers.probability or 1 / (OUTLIER_YEARS * max(yearly, 4))
    seen = given.outliers.strength or 10 * max(yearly, 4)

    def outliers(largest: float) -> Outliers:
        variances = 2.0 ** np.arange(2, int(np.log2(largest**2) + 1e-9) + 1)
        weights = variances ** (-given.outliers.power / 2)
        return Outliers(seen * chance, seen * (1 - chance), variances, weights / weights.sum())

    of_factors = given.outliers.largest
    if settings.errors == "own-outliers":
        of_factors = min(of_factors, LARGEST_RECESSION)
    trend = TrendSteps(np.ones(count), np.zeros(membership.shape))
    if settings.trend == "drifting" and known:
        trend = trend_steps(even, membership, given.trend)
    spells = no_spells(periods)
    if settings.extraordinary == "scaled" and surprised:
        spells = find_spells(surprised, panel.index, given.extraordinary)
    floor = np.zeros(count)
    if settings.noise_floor and surprised:
        floor = settings.noise_floor * surprised.sizes
    return Priors(
        intercept=normal(given.intercept, centre, of_intercept),
        loadings=normal(given.loadings, np.zeros(count), of_loadings),
        loading_drift=variance(given.loading_drift, 0.1, loading_step),
        error_variance=variance(given.error_variance, 0.05, of_errors),
        volatility_drift=variance(given.volatility_drift, 1.0, np.array(volatility_step)),
        factor_ar=ar(given.factor_ar, settings.lags.factor, 1.0),
        error_ar=ar(given.error_ar, settings.lags.idiosyncratic, 5.0),
        outliers=outliers(given.outliers.largest),
        factor_outliers=outliers(of_factors),
        trend=trend,
        spells=spells,
        floor=floor,
        upper_spread=np.minimum(membership.sum().to_numpy() / FREE_SCALE_SERIES, 1.0),
    )
