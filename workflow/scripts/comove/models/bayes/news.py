"""A nowcast given one draw, and the split of its change (Bańbura and Modugno 2014).

Given the loadings, volatilities, outliers and w, the factors, errors and trends are normal. So are
the values of a window of periods: a few common shocks, and a block for each series. Earlier data
bear on them only through the draw.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from comove.base.arrays import Array
from comove.base.ties import stretches
from comove.models.bayes.model import Model
from comove.models.mcmc.variance import stationary_covariance
from comove.models.structure import Draws


class Moments(NamedTuple):
    """Of the values in a window, each at its series' own frequency."""

    mean: Array  # [series, period]
    common: Array  # [series, period, shock]: their responses to the common shocks
    own: Array  # [series, period, period]: the rest of their covariance


class Split(NamedTuple):
    """The last axis is the target's periods. The others are the window's series and periods."""

    mean: Array  # given the new values
    variance: Array
    expected: Array  # of a value that came or went, given those that stayed
    weight: Array  # of that value's surprise, or of the revision of one that stayed


def aggregators(model: Model, first: int) -> Array:
    """From the cells of a window to its values, [series, value, cell]. Some rows are empty."""
    width = len(model.panel) - first
    found = np.zeros((model.panel.shape[1], width, width))
    for own, name in zip(found, model.panel, strict=True):
        for stretch, rows in stretches(model.panel.index, model.ties, name):
            back = np.arange(1 - len(stretch.weights), 1)
            rows = rows[rows + back[0] >= first, None] - first
            own[rows, rows + back] = stretch.weights
    return found


def moments(model: Model, draw: Draws, sums: Array) -> Moments:
    """Of the last periods of a draw, with `sums` from `aggregators`."""
    size, width, _ = sums.shape
    window, (series, factor) = slice(-width, None), model.pairs
    scale = draw["period_scale"][0, window, None] if model.extraordinary else 1.0
    factors = _responses(model, draw, "factor", width)
    common = np.zeros((size, len(factors), *factors.shape[1:]))
    loadings = (
        draw["loadings"][:, window, None] if model.drifting else draw["loadings"][:, None, None]
    )
    common[series, factor] = scale * loadings * factors[factor]
    own = scale * _responses(model, draw, "error", width)
    level = draw.get("intercept", np.zeros(size))
    if model.trending:  # from its drawn level at the window's start
        level, prior, walk = draw["trend"][:, -width], model.priors.trend, np.tri(width)[:, 1:]
        common = np.concatenate([common, prior.weights[..., None, None] * walk], axis=3)
        own = np.concatenate([own, prior.own[:, None, None] * walk], axis=2)
    own, common = sums @ own, sums @ common.transpose(0, 2, 1, 3).reshape(size, width, -1)
    return Moments(sums.sum(axis=2) * level[:, None], common, own @ own.mT)


def _responses(model: Model, draw: Draws, kind: str, width: int) -> Array:
    """Of each factor or error to independent unit shocks, [item, period, shock]."""
    count = model.membership.shape[kind == "factor"]
    ar, variance = draw.get(f"{kind}_ar", np.empty((count, 0))), np.ones((count, width))
    if kind == "error":
        variance *= draw["error_variance"][:, None]
    if model.stochastic:
        variance *= np.exp(2 * draw[f"{kind}_log_volatility"][:, -width:])
    if kind == "error":
        variance += model.floor[:, None] ** 2
    lags = ar.shape[1]
    paths = np.zeros((count, lags + width, lags + width))
    paths[:, :lags, :lags] = np.linalg.cholesky(variance[:, :1, None] * stationary_covariance(ar))
    if model.robust:
        variance *= draw[f"{kind}_outlier_variance"][:, -width:]
    variance *= draw.get("widening", np.ones((1, width)))[:, -width:]
    for row in range(lags, lags + width):
        paths[:, row] = (ar[:, None, ::-1] @ paths[:, row - lags : row])[:, 0]
        paths[:, row, row] = np.sqrt(variance[:, row - lags])
    return paths[:, lags:]


def split(given: Moments, old: Array, new: Array, target: int, periods: list[int]) -> Split:
    """`old` and `new` are two vintages of the window, [series, period], with NaN for no value.

    Values are first taken away, then revised, and then released.
    """
    was, now = ~np.isnan(old), ~np.isnan(new)
    changed = np.nonzero(was != now)
    series, period = np.r_[[target] * len(periods), changed[0]], np.r_[periods, changed[1]]
    # From all values to those that are of interest: the target's, then those that came or went.
    covariance = given.common @ given.common[series, period].T
    covariance[series, :, np.arange(len(series))] += given.own[series, period]
    gain = _solve(given, was & now, covariance)
    left = covariance[series, period] - np.tensordot(covariance, gain, ((0, 1), (0, 1)))
    before, after = (
        given.mean[series, period] + np.tensordot(np.nan_to_num(values - given.mean), gain)
        for values in (old, new)
    )

    wanted = np.arange(len(periods))
    weight, expected = gain[..., wanted], np.full(old.shape, np.nan)
    for present, means in (was, before), (now, after):
        own = len(periods) + np.flatnonzero(present[changed])
        cells = series[own], period[own]
        weight[cells] = np.linalg.solve(left[np.ix_(own, own)], left[np.ix_(own, wanted)])
        expected[cells] = means[own]
    mean = after[wanted] + (new[cells] - after[own]) @ weight[cells]
    variance = left[wanted, wanted] - (weight[cells] * left[np.ix_(own, wanted)]).sum(axis=0)
    return Split(mean, variance.clip(min=0), expected, weight)


def _solve(given: Moments, seen: Array, right: Array) -> Array:
    """The inverse of the seen values' covariance times `right`, by Woodbury's identity."""
    blocks = np.where(seen[:, :, None] & seen[:, None, :], given.own, np.eye(seen.shape[1]))
    whiten = np.linalg.inv(np.linalg.cholesky(blocks)) * seen[:, None, :]
    common, white = (whiten @ given.common)[seen], whiten @ right
    core = cho_factor(np.eye(common.shape[1]) + common.T @ common, check_finite=False)
    white[seen] -= common @ cho_solve(core, common.T @ white[seen], check_finite=False)
    return whiten.mT @ white
