"""A static factor model by maximum likelihood, which is quick enough to try many structures.

x[t] = L f[t] + e[t], for standardised x with gaps, independent standard normal f, and independent e
of variances ψ. It is fitted by the EM algorithm of Rubin and Thayer (1982).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from comove.base.arrays import Array

FEWEST_MEMBERS, LEAST_LOADING = 3, 0.25  # of a group, and of each of them
LOADING_VARIANCE = 0.15  # a priori, against the series' own
LEAST_NOISE = 0.06  # ψ, or near twins would decide the likelihood
FIRST_NOISE = 0.3  # the least ψ to start from, as EM is slow to leave a small one
STEPS, TOLERANCE = 200, 0.02  # EM ends when a step adds less than this to the log-likelihood
TURNS, HALVINGS, FLAT = 501, 11, 1e-5  # of a rotation: its most steps and retries, and its end


class Static(NamedTuple):
    member: Array  # [series, factor], True where a loading is free
    loadings: Array  # L
    noise: Array  # ψ [series]
    factors: Array  # their expected values, [period, factor]
    log_likelihood: float  # without its constant

    @property
    def share(self) -> float:
        common = (self.loadings**2).sum(axis=1)
        return float(np.mean(common / (common + self.noise)))

    @property
    def fitted(self) -> Array:
        return self.factors @ self.loadings.T


def fit_static(data: Array, start: Array, member: Array) -> Static:
    """Of data [period, series], from the loadings `start`."""
    seen, values = np.isfinite(data).astype(float), np.nan_to_num(data)
    squares, cells, unit = (values**2).sum(axis=0), seen.sum(axis=0), np.eye(start.shape[1])
    loadings, free = start * member, member[:, :, None] & member[:, None]
    noise, before = np.maximum(1 - (loadings**2).sum(axis=1), FIRST_NOISE), -np.inf
    # Periods with the same gaps have the same covariance of the factors.
    _, first, kind, counts = np.unique(np.packbits(seen > 0, axis=1), True, True, True, axis=0)
    for _ in range(STEPS):
        weighted = loadings / noise[:, None]
        precision = unit + np.tensordot(seen[first], weighted[:, :, None] * loadings[:, None], 1)
        covariance, evidence = np.linalg.inv(precision), values @ weighted
        factors = (covariance[kind] @ evidence[..., None])[..., 0]
        determinant = cells @ np.log(noise) + counts @ np.linalg.slogdet(precision)[1]
        now = -0.5 * (determinant + (squares / noise).sum() - (factors * evidence).sum())
        if now - before < TOLERANCE:
            break
        moments = np.tensordot(seen.T, covariance[kind] + factors[:, :, None] * factors[:, None], 1)
        products, before = values.T @ factors * member, now
        loadings = np.linalg.solve(np.where(free, moments, unit), products[..., None])[..., 0]
        noise = np.maximum((squares - (loadings * products).sum(axis=1)) / cells, LEAST_NOISE)
    return Static(member, loadings, noise, factors, float(now))


def group_cost(size: Array | int, series: int, periods: float) -> Array:
    """In log-likelihood: what it takes to name a group's members and their loadings."""
    return loading_cost(periods) * size - betaln(size + 1, series - size + 1)


def loading_cost(periods: float) -> float:
    return float(0.5 + 0.5 * np.log(LOADING_VARIANCE * periods))


def unit_columns(data: Array) -> Array:
    """With 0 in the gaps. Its transpose times itself is the matrix of correlations."""
    values = np.nan_to_num(data)
    return values / np.maximum(np.linalg.norm(values, axis=0), 1e-300)


def fit_unrestricted(data: Array, count: int) -> Static:
    """From the principal components. The first factor is then the broadest."""
    _, values, axes = np.linalg.svd(unit_columns(data), full_matrices=False)
    start = axes[:count].T * values[:count]
    return fit_static(data, start, np.ones(start.shape, bool))


def varimax(loadings: Array) -> Array:
    """The rotated loadings, by Jennrich's (2001) gradient projection.

    statsmodels takes the same steps, but each costs it the square of the number of series.
    """

    def criterion(turn: Array) -> tuple[float, Array]:
        """What is to be made large, and its gradient."""
        rotated = loadings @ turn
        spread = rotated**2 - (rotated**2).mean(axis=0)
        return (spread**2).sum() / 4, loadings.T @ (rotated * spread)

    turn, step = np.eye(loadings.shape[1]), 1.0
    height, gradient = criterion(turn)
    for _ in range(TURNS):
        uphill = gradient - turn @ (turn.T @ gradient + gradient.T @ turn) / 2
        if (slope := np.linalg.norm(uphill)) < FLAT:
            break
        step *= 2
        for _ in range(HALVINGS):
            left, _, right = np.linalg.svd(turn + step * uphill)
            reached, gradient = criterion(left @ right)
            if reached > height + slope**2 * step / 2:
                break
            step /= 2
        turn, height = left @ right, reached
    return loadings @ turn
