"""Predictive densities, as mixtures of normals.

Given a draw, and future paths of its loadings, volatilities, outliers and w, a series is normal in
every future period. So a density is an average of normals, and only those paths are simulated.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.models.bayes.model import Model
from comove.models.interface import Forecast, Mixture
from comove.models.mcmc.diagnostics import diagnose
from comove.models.mcmc.variance import Source, ar_variance, shock_variance
from comove.models.streams import Stream, generator
from comove.settings.sampler import SamplerSettings

RECENT_YEARS = 15
AR_STEPS = np.array([0.0, 0.25, 0.5])  # of the first lag in a decade, equally likely

FUTURES = 4  # simulated from each draw, since they cost little beside the sweeps


def _walk(start: Array, variance: Array, horizon: int, rng: Generator) -> Array:
    steps = np.sqrt(variance)[..., None] * rng.standard_normal((*start.shape, horizon))
    return start[..., None] + steps.cumsum(axis=-1)


def _project(
    model: Model, draws: Source, kind: str, index: int, path: Array, horizon: int, rng: Generator
) -> Mixture:
    """Carry one factor or error on from its path, [chain, draw, period]."""
    ar = draws[f"{kind}_ar"][:, :, index] if f"{kind}_ar" in draws else path[..., :0]
    if kind == "error" and model.settings.persistence == "recent" and ar.shape[2]:
        variances = innovations(model, draws, index, path)[1]
        yearly = periods_in(1, model.panel.index)
        ar = recent_ar(ar, path, variances, ~model.missing[index], yearly)
    shocks = np.ones((*path.shape[:2], horizon))
    if kind == "error":
        shocks *= draws["error_variance"][:, :, index][..., None]
    if model.stochastic:
        last = draws[f"{kind}_log_volatility"][:, :, index][..., -1]
        shocks *= np.exp(
            2 * _walk(last, draws[f"{kind}_volatility_drift"][:, :, index], horizon, rng)
        )
    if kind == "error":
        shocks += model.floor[index] ** 2
    if model.robust:
        chance = draws[f"{kind}_outlier_probability"][:, :, index]
        shocks *= model.draw_outliers(kind, chance, horizon, rng)
    lags = ar.shape[2]
    mean, response = np.zeros((2, *path.shape[:2], lags + horizon))
    mean[..., :lags], response[..., lags : lags + 1] = path[..., path.shape[2] - lags :], 1
    variance = np.empty_like(shocks)
    for step in range(horizon):
        past = slice(step, step + lags)
        mean[..., lags + step] = (ar[..., ::-1] * mean[..., past]).sum(axis=2)
        response[..., lags + step] += (ar[..., ::-1] * response[..., past]).sum(axis=2)
        weights = response[..., lags : lags + step + 1][..., ::-1] ** 2
        variance[..., step] = (weights * shocks[..., : step + 1]).sum(axis=2)
    return Mixture(mean[..., lags:], variance)


def completed(model: Model, draws: Source, index: int) -> tuple[Array, Array]:
    """One series with its missing cells drawn, and its errors, [chain, draw, period]."""
    series, factors = model.pairs
    fit = model.level(draws, index)
    for pair in np.flatnonzero(series == index):
        loading = np.atleast_3d(draws["loadings"][:, :, pair])
        fit = fit + loading * draws["factors"][:, :, factors[pair]]
    errors = (model.panel.iloc[:, index].to_numpy() - fit) / model.scale(draws)
    if model.missing[index].any():
        errors[..., model.missing[index]] = model.missing_errors(draws, index)
    return fit + model.scale(draws) * errors, errors


def innovations(model: Model, draws: Source, index: int, errors: Array) -> tuple[Array, Array]:
    """A series' own shocks, and their variances. The first few lack some of their lags."""
    shocks = errors.copy()
    for lag in range(1, model.settings.lags.idiosyncratic + 1):
        shocks[..., lag:] -= draws["error_ar"][:, :, index, lag - 1][..., None] * errors[..., :-lag]
    variance = shock_variance(draws, "error", index, model.floor[index])
    if model.robust:
        variance = variance * draws["error_outlier_variance"][:, :, index]
    return shocks, np.broadcast_to(variance, shocks.shape)


def predict(
    model: Model, draws: Source, horizon: int, rng: Generator
) -> Iterator[tuple[Array, Mixture]]:
    """For each series: its completed path, and its density in the periods after the panel's end."""
    series, factors = model.pairs
    past, scale, steps = model.scale(draws), np.ones(1), model.priors.trend
    if model.extraordinary:
        scale = model.priors.spells.follow(past[..., -1], horizon, rng)
    ahead = [
        _project(model, draws, "factor", k, draws["factors"][:, :, k] / past, horizon, rng)
        for k in range(model.membership.shape[1])
    ]
    for index in range(model.panel.shape[1]):
        path, errors = completed(model, draws, index)
        mean, variance = _project(model, draws, "error", index, errors, horizon, rng)
        for pair in np.flatnonzero(series == index):
            loading = np.atleast_3d(draws["loadings"][:, :, pair])[..., -1:]
            if model.drifting:
                loading = _walk(loading[..., 0], draws["loading_drift"][:, :, pair], horizon, rng)
            mean = mean + loading * ahead[factors[pair]].mean
            variance = variance + loading**2 * ahead[factors[pair]].variance
        # w widens the forecast and does not move it, or the AR terms would carry the spike on.
        variance = scale**2 * variance + ((scale - 1) * mean) ** 2
        mean = model.level(draws, index)[..., -1:] + mean
        if model.trending:
            step = steps.own[index] ** 2 + (steps.weights[index] ** 2).sum()
            variance = variance + step * np.arange(1, horizon + 1)
        yield path, Mixture(mean, variance)


def recent_ar(ar: Array, errors: Array, variances: Array, seen: Array, yearly: int) -> Array:
    """An error's AR coefficients at the end of the sample, [chain, draw, lag].

    The model holds them constant, and learns them mostly from calm periods. Where those were
    interpolated, it would carry each later jump forward. So over the last years the coefficients
    follow a random walk from their drawn values, in which lag l takes 1 / l of a step. A Kalman
    filter gives their end, which is averaged over AR_STEPS by their likelihoods.

    `errors` and the `variances` of their innovations are [chain, draw, period], and `seen` is
    [period]. Coefficients that would not be stationary stay as they were drawn.
    """
    lags, periods = ar.shape[-1], len(seen)
    decade = AR_STEPS[:, None, None, None, None] ** 2 * np.diag(np.arange(1.0, lags + 1) ** -2)
    mean, covariance = np.array([ar] * len(AR_STEPS)), decade
    log_likelihood = np.zeros(mean.shape[:-1])
    for period in range(max(lags, periods - RECENT_YEARS * yearly), periods):
        covariance = covariance + decade / (10 * yearly)
        if seen[period]:
            past = errors[..., period - lags : period][..., ::-1]
            gain = np.einsum("...ij,...j", covariance, past)
            variance = np.einsum("...i,...i", gain, past) + variances[..., period]
            surprise = errors[..., period] - np.einsum("...i,...i", mean, past)
            log_likelihood -= 0.5 * (np.log(variance) + surprise**2 / variance)
            mean = mean + gain * (surprise / variance)[..., None]
            shrink = gain / variance[..., None]
            covariance = covariance - gain[..., :, None] * shrink[..., None, :]
    weights = np.exp(log_likelihood - np.logaddexp.reduce(log_likelihood))
    found = (weights[..., None] * mean).sum(axis=0)
    return np.where(np.isnan(ar_variance(found))[..., None], ar, found)


def quick_forecast(model: Model, given: SamplerSettings, horizon: int) -> Forecast:
    """The densities from short chains, as at each origin of an evaluation."""
    from comove.models.bayes.sampler import Sampler  # numba is slow to import
    from comove.models.bayes.start import STARTS

    settings = given.first
    chains, start = [], STARTS.get(settings.start, STARTS["guided"])
    for chain in range(given.chains):
        rng = generator(settings.seed, Stream.EVALUATION, len(model.panel) * 1000 + chain)
        sampler = Sampler(model, start(model, rng), rng)
        sampler.advance(settings.warmup)
        chains.append(sampler.draw(settings.kept, settings.thin))
    draws = {name: np.array([chain[name] for chain in chains]) for name in chains[0]}
    futures = [[ahead for _, ahead in predict(model, draws, horizon, rng)] for _ in range(FUTURES)]
    # As [chain, draw, future, series, horizon], so that components far apart are independent.
    mean, variance = np.array(futures).transpose(2, 3, 4, 0, 1, 5)
    rhat = diagnose(mean[:, :, 0].reshape(given.chains, settings.kept, -1))[:, 0].max()
    return Forecast(Mixture(*(x.reshape(-1, *x.shape[-2:]) for x in (mean, variance))), rhat)
