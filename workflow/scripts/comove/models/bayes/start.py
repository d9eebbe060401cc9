"""Where chains start."""

from dataclasses import replace

import numpy as np

from comove.base.arrays import Array
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.spreads import tamed
from comove.models.structure import Draws

CONSTANT_SWEEPS = 200
JITTER = 0.5  # noise added to a starting factor, against its own standard deviation of 1


def guided_start(model: Model, rng: np.random.Generator) -> Draws:
    """Start each factor, broadest first, from the members that belong to no factor nested in it.

    A world factor started from all series takes over the largest region's cycle, and the chain can
    stay in that mode for good. Noise makes the start differ from chain to chain.
    """
    member = model.membership.to_numpy(bool)[model.series_order]
    left, paths = _standardised(model), np.empty(model.membership.shape[1:] + (len(model.panel),))
    for factor in model.broad_first:
        inner = model.nested[model.nested[:, 0] == factor, 1]
        own = member[:, factor] & ~member[:, inner].any(axis=1)
        path = _principal_component(left[own if own.sum() > 1 else member[:, factor]])
        left[member[:, factor]] -= np.outer(left[member[:, factor]] @ path, path) / (path @ path)
        paths[factor] = path + JITTER * rng.standard_normal(len(path))
    return _fit_to_factors(model, paths)


def constant_start(model: Model, rng: np.random.Generator) -> Draws:
    """Start from a fit with constant loadings, as Ritschl, Sarferaz and Uebele do.

    Where drifting loadings all pass near zero, the factor can change its sign from then on, and
    stay so. A chain that starts from noisy factors may fall into such a mode.
    """
    held = replace(model, settings=model.settings.model_copy(update={"loadings": "constant"}))
    sampler = Sampler(held, guided_start(held, rng), rng)
    sampler.advance(CONSTANT_SWEEPS)
    return _fit_to_factors(model, sampler.get("factors"))


def dispersed_start(model: Model, rng: np.random.Generator) -> Draws:
    """Start each factor from noise, or from the cycle of one, some or all of its members."""
    member, data = model.membership.to_numpy(bool)[model.series_order], _standardised(model)
    paths = rng.standard_normal((member.shape[1], len(model.panel)))
    for factor, path in enumerate(paths):
        members = rng.permutation(np.flatnonzero(member[:, factor]))
        if count := rng.choice([0, 1, int(rng.integers(len(members))) + 1, len(members)]):
            path[:] = JITTER * path + _principal_component(data[members[:count]])
    return _fit_to_factors(model, paths)


def start_from(model: Model, draw: Draws) -> Draws:
    """Start at a stored draw, which may be from a panel with fewer missing cells.

    Nothing of a missing cell is carried over: its error starts at zero, and is no outlier.
    """
    start = {
        name: value for name, value in model.unreported(draw).items() if name != "missing_errors"
    }
    start["loadings"] = draw["loadings"] if model.drifting else draw["loadings"][:, None]
    start["initial_loadings"] = start["loadings"][:, 0]
    if model.extraordinary:
        start["period_scale"] = np.where(model.priors.spells.periods, draw["period_scale"], 1)
    if model.robust:
        start["error_outlier_variance"] = np.where(model.missing, 1, draw["error_outlier_variance"])
    return start


STARTS = {"guided": guided_start, "constant": constant_start, "dispersed": dispersed_start}


def _standardised(model: Model) -> Array:
    """The data, [series, period], in the sampler's order of series, with 0 for missing cells."""
    data = np.ascontiguousarray(model.evened.to_numpy(float).T[model.series_order])
    if model.robust or model.extraordinary:  # or one wild period would be the whole component
        data = np.array(list(map(tamed, data)))
    centred = data - np.nanmean(data, axis=1, keepdims=True)
    return np.nan_to_num(centred / np.nanstd(data, axis=1, keepdims=True))


def _principal_component(data: Array) -> Array:
    """The first component, with a mean square of 1 and a positive weight on the first series."""
    weights, _, paths = np.linalg.svd(data, full_matrices=False)
    return np.copysign(np.sqrt(data.shape[1]), weights[0, 0]) * paths[0]


def _fit_to_factors(model: Model, paths: Array) -> Draws:
    """Complete a start by regressing each series on its factors."""
    prior, (series, factor) = model.priors, model.pairs
    paths = paths / paths.std(axis=1, keepdims=True)
    count = model.panel.shape[1]
    intercept, variance, loadings = np.zeros(count), np.empty(count), np.empty(len(series))
    for index, column in enumerate(model.evened.to_numpy(float).T):
        if model.extraordinary or model.settings.errors == "own-outliers":
            column = tamed(column)
        seen = ~np.isnan(column)
        if model.settings.intercept:
            intercept[index] = column[seen].mean()
        target = column[seen] - intercept[index]
        regressors = paths[factor[series == index]][:, seen]
        # The ridge keeps a series with few observations solvable.
        gram = regressors @ regressors.T + np.eye(len(regressors))
        loadings[series == index] = fitted = np.linalg.solve(gram, regressors @ target)
        variance[index] = np.mean((target - fitted @ regressors) ** 2)
    # Where the prior is not centred on zero the two signs differ, and the start takes its side.
    sign = np.where(np.bincount(factor, loadings * prior.loadings.mean[series]) < 0, -1.0, 1.0)
    chance = prior.outliers.hits / (prior.outliers.hits + prior.outliers.misses)
    start = {
        "factor_outlier_probability": np.array(chance),
        "error_outlier_probability": np.array(chance),
        "intercept": intercept,
        "initial_loadings": sign[factor] * loadings,
        "loadings": (sign[factor] * loadings)[:, None],
        "loading_drift": prior.loading_drift.scale[series] ** 2,
        "factors": sign[:, None] * paths,
        "factor_volatility_drift": prior.volatility_drift.scale**2,
        "error_variance": variance,
        "error_volatility_drift": prior.volatility_drift.scale**2,
    }
    if model.extraordinary:
        start["period_scale"] = prior.spells.rough
    return start
