"""The priors as numbers: a preset, with a study's changes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import periods_in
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


class Normal(NamedTuple):
    mean: Array
    variance: Array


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
    factor_ar: Normal
    error_ar: Normal
    outliers: Outliers


def tamed(series: Array) -> Array:
    """With wild values pulled in, to half the 5%-95% range beyond that range."""
    low, high = np.nanquantile(series, [0.05, 0.95])
    return series.clip(low - 0.5 * (high - low), 1.5 * high - 0.5 * low) if high > low else series


def resolve_priors(settings: ModelSettings, panel: pd.DataFrame) -> Priors:
    """Fill in what the study leaves open. Numbers that it gives are in the panel's units."""
    given, (periods, count) = settings.priors, panel.shape
    centre, unit = np.full(count, PAPER_MEAN), np.ones(count)
    if given.preset == "ritschl-sarferaz-uebele":
        own = given.model_dump(exclude_none=True)
        for key, preset in RITSCHL.items():
            own[key] = preset | ({"df": None} if "df_share" in own[key] else {}) | own[key]
        given = PriorSettings(**own)
    if given.preset == "scaled" and panel.count().any():  # a bundle may withhold the panel
        columns = [panel[name].dropna().to_numpy() for name in panel]
        if settings.errors == "outlier-robust":
            columns = list(map(tamed, columns))
        centre = np.array([column.mean() for column in columns])
        unit = np.array([column.std(ddof=1) for column in columns]) / PAPER_SPREAD

    def choose(value: float | None, preset: Array) -> Array:
        return preset if value is None else np.full_like(preset, value)

    def normal(prior: NormalPrior, mean: Array, variance: Array) -> Normal:
        return Normal(choose(prior.mean, mean), choose(prior.variance, variance))

    def variance(prior: VariancePrior, share: float, scale: Array) -> InverseGamma:
        df = prior.df or (prior.df_share or share) * periods
        return InverseGamma(df, choose(prior.scale, scale))

    def ar(prior: ArPrior, lags: int, size: float) -> Normal:
        mean = np.zeros(lags)
        mean[: len(prior.mean)] = prior.mean
        lag = np.arange(1.0, lags + 1)
        shrink = (prior.decay or 0.75) ** lag / lag ** (prior.power or 0)
        return Normal(mean, (prior.variance or size) * shrink)

    yearly = periods_in(1, panel.index) if settings.errors == "outlier-robust" else 1
    chance = given.outliers.probability or 1 / (OUTLIER_YEARS * max(yearly, 4))
    seen = given.outliers.strength or 10 * max(yearly, 4)
    variances = 2.0 ** np.arange(2, int(np.log2(given.outliers.largest**2) + 1e-9) + 1)
    weights = variances ** (-given.outliers.power / 2)
    return Priors(
        intercept=normal(given.intercept, centre, unit**2),
        loadings=normal(given.loadings, np.zeros(count), 10 * unit**2),
        loading_drift=variance(given.loading_drift, 0.1, 0.1 * unit),
        error_variance=variance(given.error_variance, 0.05, unit),
        volatility_drift=variance(given.volatility_drift, 1.0, np.array(0.025)),
        factor_ar=ar(given.factor_ar, settings.lags.factor, 1.0),
        error_ar=ar(given.error_ar, settings.lags.idiosyncratic, 5.0),
        outliers=Outliers(seen * chance, seen * (1 - chance), variances, weights / weights.sum()),
    )
