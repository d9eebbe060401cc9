"""Simulating the model: unknowns from their priors, and data from the unknowns."""

import numpy as np
from numpy.random import Generator

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.models.bayes.model import Model
from comove.models.bayes.priors import DampedNormal, InverseGamma, Normal
from comove.models.bayes.ties import Sums
from comove.models.mcmc.variance import ar_variance, stationary_covariance
from comove.models.structure import Draws

MOST_TRIES = 100_000


def draw_prior(model: Model, rng: Generator, count: int) -> Draws:
    """Independent draws, [draw, ...], under the names that `Sampler.set` takes."""
    prior, (periods, size), series = model.priors, model.panel.shape, model.pairs[0]

    def normal(source: Normal, items: Array) -> Array:
        return rng.normal(source.mean[items], source.variance[items] ** 0.5, (count, len(items)))

    def variance(source: InverseGamma, scale: Array) -> Array:
        return source.df * scale**2 / rng.chisquare(source.df, (count, len(scale)))

    def walk(drift: Array, moves: bool) -> Array:
        steps = moves * np.sqrt(drift)[..., None] * rng.standard_normal((*drift.shape, periods))
        return steps.cumsum(axis=2)

    drift = variance(prior.loading_drift, prior.loading_drift.scale[series])
    initial, optional, factors = normal(prior.loadings, series), {}, model.membership.shape[1]
    if model.scaled:
        upper = prior.upper_spread
        spread = np.where(rng.random((count, factors)) < upper / (1 + upper), upper, -1.0)
    if model.trending:
        optional["trend"] = walk(np.tile(prior.trend.own**2, (count, 1)), True)
        optional["common_trend"] = walk(np.ones((count, factors)), True)
    if model.scaled:
        optional["loading_scale"] = np.exp(spread * np.abs(rng.standard_normal(spread.shape)))
        own = optional["loading_scale"][:, model.pairs[1]]
        drift, initial = drift * own**2, initial * own
    if model.extraordinary:
        optional["period_scale"] = prior.spells.draw(count, rng)
    draws = {
        "intercept": model.settings.intercept * normal(prior.intercept, np.arange(size)),
        "initial_loadings": initial,
        "loadings": initial[..., None] + walk(drift, model.drifting),
        "loading_drift": drift,
        "factor_variance": np.ones((count, factors)),
        "error_variance": variance(prior.error_variance, prior.error_variance.scale),
    }
    for kind, ar_prior in ("factor", prior.factor_ar), ("error", prior.error_ar):
        level = draws[f"{kind}_variance"]
        scale = np.full(level.shape[1], prior.volatility_drift.scale)
        draws[f"{kind}_volatility_drift"] = drift = variance(prior.volatility_drift, scale)
        log_volatility = walk(drift, model.stochastic)
        if model.tendency:
            shape = level.shape if kind == "factor" else (count, 1)
            log_volatility += rng.normal(0, model.tendency, (*shape, 1)) * np.arange(1, periods + 1)
        draws[f"{kind}_log_volatility"] = log_volatility
        draws[f"{kind}_ar"] = ar = _stationary_normal(ar_prior, level.shape, rng)
        if kind == "error" and model.floor.any():
            log_volatility = (
                np.log(np.exp(2 * log_volatility) + (model.floor**2 / level)[..., None]) / 2
            )
        if model.robust:
            chance = rng.beta(prior.outliers.hits, prior.outliers.misses, level.shape)
            inflation = model.draw_outliers(kind, chance, periods, rng)
            draws |= {f"{kind}_outlier_probability": chance, f"{kind}_outlier_variance": inflation}
            log_volatility = log_volatility + np.log(inflation) / 2
        path = simulate_ar(ar, level, log_volatility, rng)
        draws[f"initial_{kind}s"], draws[f"{kind}s"] = np.split(path, [ar.shape[2]], axis=2)
    return draws | optional | {"missing_errors": draws["errors"][:, model.missing]}


def simulate_ar(ar: Array, variance: Array, log_volatility: Array, rng: Generator) -> Array:
    """Paths of equation 7, [..., lags + period], from a stationary start."""
    lags = ar.shape[-1]
    path = rng.standard_normal((*variance.shape, lags + log_volatility.shape[-1]))
    root = np.linalg.cholesky(stationary_covariance(ar))
    path[..., :lags] = (root @ path[..., :lags, None])[..., 0]
    path[..., lags:] *= np.exp(log_volatility)
    for row in range(lags, path.shape[-1]):
        path[..., row] += (ar[..., ::-1] * path[..., row - lags : row]).sum(axis=-1)
    return np.sqrt(variance)[..., None] * path


def implied_cells(model: Model, values: Draws) -> Array:
    """The data that one draw implies by equation 4, [series, period]."""
    series, factor = model.pairs
    data = values["errors"].copy()
    np.add.at(data, series, values["loadings"] * values["factors"][factor])
    if model.extraordinary:
        data *= values["period_scale"]
    if model.trending:
        data += values["trend"] + model.priors.trend.weights @ values["common_trend"]
    return data + values["intercept"][:, None]


def implied_data(model: Model, values: Draws) -> Array:
    """What would be seen of that, [period, series]: the model's panel gives the gaps and ties."""
    data, sums = implied_cells(model, values), Sums(model)
    data.flat[sums.places] = sums.weights @ data.ravel()
    return np.where(model.panel.notna(), data.T, np.nan)


def _stationary_normal(prior: DampedNormal, shape: tuple[int, ...], rng: Generator) -> Array:
    ar, waiting = np.zeros((*shape, len(prior.mean))), np.ones(shape, bool)
    for _ in range(MOST_TRIES):
        ar[waiting] = rng.normal(prior.mean, np.sqrt(prior.variance), ar[waiting].shape)
        tried = ar[waiting]
        kept = ~np.isnan(ar_variance(tried))
        if prior.damping:
            chance = np.linalg.det(stationary_covariance(tried[kept])) ** -prior.damping
            kept[kept] = rng.random(len(chance)) < chance
        waiting[waiting] = ~kept
        if not waiting.any():
            return ar
    raise ComoveError(
        "model.priors: an AR prior almost never gives stationary coefficients, so it cannot be "
        "simulated. Lower its variance, or move its mean."
    )
