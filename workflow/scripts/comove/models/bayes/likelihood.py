"""The log-likelihood of one draw, with the factors and the missing cells integrated out."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from comove.base.arrays import Array
from comove.models.bayes.model import Model
from comove.models.bayes.ties import Sums, stencils
from comove.models.mcmc.variance import stationary_covariance
from comove.models.structure import Draws


def log_likelihood(model: Model, draw: Draws) -> float:
    """log p(y | intercepts, loadings, AR coefficients, variances, volatilities)."""
    periods, size = model.panel.shape
    lags, (series, factor) = model.settings.lags, model.pairs
    shocks = sparse.block_diag([_whitener(model, draw, kind) for kind in ("error", "factor")])

    # All errors, then all factors, are `known` plus `design` times the values integrated out.
    level = draw.get("trend", draw.get("intercept", np.zeros(size))[:, None])
    scale = draw.get("period_scale", np.ones((1, periods)))
    values = model.direct.to_numpy(float).T
    if model.ties:
        sums = Sums(model)
        values = np.where(model.tied, sums.shortfall(np.zeros(values.shape)), values)
    data = (values - level) / scale
    errors = np.pad(data, ((0, 0), (lags.idiosyncratic, 0)), constant_values=np.nan)
    factors = np.full((model.membership.shape[1], lags.factor + periods), np.nan)
    known = np.concatenate([errors.ravel(), factors.ravel()])
    place = np.arange(len(known))
    error_place = place[: errors.size].reshape(errors.shape)[series, -periods:]
    factor_place = place[errors.size :].reshape(factors.shape)[factor, -periods:]
    loadings = draw["loadings"] if model.drifting else draw["loadings"][:, None]
    loadings = loadings * ~np.isnan(data[series])
    fit = sparse.csc_array(
        (loadings.ravel(), (error_place.ravel(), factor_place.ravel())), shape=shocks.shape
    )
    design = (sparse.eye_array(len(known), format="csc") - fit)[:, np.isnan(known)]
    constant = (np.isfinite(data) * np.log(2 * np.pi * scale**2)).sum()
    if model.ties:
        cells = place[: errors.size].reshape(errors.shape)[:, -periods:].ravel()
        spread = np.broadcast_to(1 / scale, data.shape).ravel(), (cells, np.arange(data.size))
        free = _directions(model)
        moved = sparse.csc_array(spread, shape=(len(known), data.size)) @ free
        design = sparse.hstack([design, moved])
        constant -= free.shape[1] * np.log(2 * np.pi) + _log_determinant(_factorised(free))
        constant += _log_determinant(_factorised(sums.weights.T))
    design = shocks @ design
    offset = shocks @ np.nan_to_num(known)

    solver = _factorised(design)
    residual = offset - design @ solver.solve(design.T @ offset)
    log_determinant = _log_determinant(solver) - 2 * np.log(shocks.diagonal()).sum()
    return float(-0.5 * (constant + log_determinant + residual @ residual))


def _factorised(design: sparse.sparray) -> SuperLU:
    return splu((design.T @ design).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _log_determinant(solver: SuperLU) -> float:
    return float(np.log(solver.U.diagonal()).sum())


def _directions(model: Model) -> sparse.csc_array:
    """The stencils, [cell, stencil]."""
    bands = stencils(model).reshape(model.panel.size, -1).T
    whole = sparse.dia_array((bands, -np.arange(len(bands))), shape=(model.panel.size,) * 2)
    return whole.tocsc()[:, bands[0] != 0]


def _whitener(model: Model, draw: Draws, kind: str) -> sparse.coo_array:
    """The lower triangular map from all factors, or all errors, to independent standard normals."""
    periods, count = len(model.panel), model.membership.shape[kind == "factor"]
    ar = draw.get(f"{kind}_ar", np.empty((count, 0)))
    scale = draw.get(f"{kind}_variance", np.ones(count))[:, None, None] ** -0.5
    lags = ar.shape[1]
    place = np.arange(count * (lags + periods)).reshape(count, lags + periods)

    first = scale * np.linalg.inv(np.linalg.cholesky(stationary_covariance(ar)))
    weight = np.exp(-draw.get(f"{kind}_log_volatility", np.zeros((count, periods))))
    if kind == "error":
        weight = weight / np.sqrt(1 + (weight * scale[..., 0] * model.floor[:, None]) ** 2)
    weight = weight / np.sqrt(draw.get(f"{kind}_outlier_variance", 1.0))
    later = scale * weight[..., None] * np.column_stack([np.ones(count), -ar])[:, None]
    blocks: list[tuple[Array, ...]] = [
        np.broadcast_arrays(first, place[:, :lags, None], place[:, None, :lags]),
        np.broadcast_arrays(
            later, place[:, lags:, None], place[:, lags:, None] - np.arange(lags + 1)
        ),
    ]
    values, rows, columns = (np.concatenate([b[k].ravel() for b in blocks]) for k in range(3))
    return sparse.coo_array((values, (rows, columns)), shape=(place.size, place.size))
