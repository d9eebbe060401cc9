"""The variances that a draw implies (Del Negro and Otrok 2008, section 4.2).

A component's variance in period t is that of its stationary AR process with the shocks held at
their period-t size, times the square of the loading for a factor. A series' outliers and the
scale of extraordinary periods do not count. A trend counts with its variance within a window.

That takes a factor's shocks to be as large as the model says. With more series than periods they
need not be: the prior on the many loadings then sets the loadings' size, and the factor shrinks to
suit. `Structure.rescale_factors` undoes this, by using the size of each draw's own shocks.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.models.structure import Structure

Source = Mapping[str, Any]
"""Draws by name, [chain, draw, ...], in memory or in an open file."""


class Moments:
    """The sample moments of a path's draws, [..., period], under weights [period, span]."""

    def __init__(self, path: Array, counted: Array) -> None:
        """It is measured from its value in a `counted` period, as a high level costs digits."""
        self.path, self._centred = path, path - path[..., [counted.argmax()]]

    @cached_property
    def _squares(self) -> Array:
        return self._centred**2

    def variance(self, weights: Array) -> Array:
        return self._squares @ weights - (self._centred @ weights) ** 2

    def covariance(self, other: "Moments", weights: Array) -> Array:
        means = (self._centred @ weights) * (other._centred @ weights)
        return (self._centred * other._centred) @ weights - means


def ar_variance(ar: Array) -> Array:
    """The variance of an AR process with unit shocks, from coefficients [..., lag].

    Runs the Durbin-Levinson recursion backwards. NaN where the coefficients are not stationary.
    """
    variance = np.ones(ar.shape[:-1])
    while ar.shape[-1]:
        last, rest = ar[..., -1:], ar[..., :-1]
        shrink = np.where(np.abs(last) < 1, 1 - last**2, np.nan)
        variance, ar = variance / shrink[..., 0], (rest + last * rest[..., ::-1]) / shrink
    return variance


def stationary_covariance(ar: Array) -> Array:
    """Σ of equation 22, [..., lag, lag]: it solves the Yule-Walker equations for unit shocks."""
    lags = np.arange(ar.shape[-1] + 1)
    system = np.tile(np.eye(len(lags)), (*ar.shape[:-1], 1, 1))
    for lag in lags[1:]:
        system[..., lags, abs(lags - lag)] -= ar[..., lag - 1, None]
    autocovariance = np.linalg.inv(system)[..., 0]
    return autocovariance.take(np.abs(lags[:-1, None] - lags[:-1]), axis=-1)


def shock_variance(draws: Source, kind: str, index: int, floor: float = 0.0) -> Array:
    """The variance of one factor's or error's ordinary shocks, [chain, draw, period or 1]."""
    variance = np.ones((*draws["error_variance"].shape[:2], 1))
    if kind == "error":
        variance = draws["error_variance"][:, :, index][..., None]
    if f"{kind}_log_volatility" in draws:
        variance = variance * np.exp(2 * draws[f"{kind}_log_volatility"][:, :, index])
    return variance + floor**2 if floor else variance


def process_variance(draws: Source, kind: str, index: int, floor: float = 0.0) -> Array:
    """The variance of one factor or error, [chain, draw, period or 1]."""
    variance = shock_variance(draws, kind, index, floor)
    if f"{kind}_ar" in draws:
        return variance * ar_variance(draws[f"{kind}_ar"][:, :, index])[..., None]
    return variance


def local_variance(paths: Array, window: int) -> Array:
    """The sample variance of paths [..., period], in the window that is nearest to centred."""
    periods, sums = paths.shape[-1], np.zeros((2, *paths.shape[:-1], paths.shape[-1] + 1))
    np.cumsum(paths, axis=-1, out=sums[0, ..., 1:])
    np.cumsum(paths**2, axis=-1, out=sums[1, ..., 1:])
    first, second = sums[..., window:] - sums[..., :-window]
    starts = np.clip(np.arange(periods) - window // 2, 0, periods - window)
    return ((second - first**2 / window) / (window - 1))[..., starts]


def shock_size(draws: Source, factor: int) -> Array:
    """The mean square of a factor's standardised shocks, [chain, draw]. The model expects 1."""
    path = draws["factors"][:, :, factor] / Structure.scale(draws)
    ar = draws["factor_ar"][:, :, factor] if "factor_ar" in draws else path[..., :0]
    periods = path.shape[2]
    lags = min(ar.shape[2], periods - 1)
    shocks = path[..., lags:].copy()
    for lag in range(1, lags + 1):
        shocks -= ar[..., lag - 1, None] * path[..., lags - lag : periods - lag]
    if "factor_log_volatility" in draws:
        shocks *= np.exp(-draws["factor_log_volatility"][:, :, factor][..., lags:])
    if "factor_outlier_variance" in draws:
        shocks /= np.sqrt(draws["factor_outlier_variance"][:, :, factor][..., lags:])
    return (shocks**2).mean(axis=2)
