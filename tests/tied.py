"""A small model with slower series, drawn from its prior, and its dense matrices."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from comove.models.bayes.simulate import draw_prior, implied_cells, implied_data
from dense import process_covariances
from simulated import PROPER_PRIORS, frame, give_trends, make_model, ragged, slowed

PERIODS = 14


def drawn(spans, nested=((2, 3),), **settings):
    rng = np.random.default_rng(0)
    panel, ties = slowed(frame(ragged(rng.normal(size=(PERIODS, 4)))), spans)
    priors = PROPER_PRIORS | {"loadings": {"variance": 0.4}} | settings.pop("priors", {})
    model = make_model(panel, nested, ties=ties, priors=priors, **settings)
    if model.trending:
        give_trends(model)
    model.priors.spells.periods[[4, 5, 9]] = model.extraordinary
    values = {name: value[0] for name, value in draw_prior(model, rng, 1).items()}
    panel = frame(implied_data(model, values))
    return replace(model, panel=panel), values, rng


def dense_cells(model, values):
    """The mean and covariance of all cells, given all but the factors and the errors."""
    own, scale = dict(values), values.get("period_scale", np.ones((1, PERIODS)))[0]
    for kind in "factor", "error":
        variance = np.exp(2 * values[f"{kind}_log_volatility"])
        if kind == "error":
            variance = variance + (model.floor**2 / values["error_variance"])[:, None]
        variance = variance * values.get(f"{kind}_outlier_variance", 1)
        own[f"{kind}_log_volatility"] = np.log(variance) / 2
    factors, errors = (
        [whole[-PERIODS:, -PERIODS:] for whole in process_covariances(own, kind)]
        for kind in ("factor", "error")
    )
    design = np.zeros((4, PERIODS, len(factors), PERIODS))
    for series, factor, path in zip(*model.pairs, values["loadings"], strict=True):
        design[series, :, factor] = np.diag(path)
    design, scale = design.reshape(4 * PERIODS, -1), np.tile(scale, 4)
    covariance = design @ linalg.block_diag(*factors) @ design.T + linalg.block_diag(*errors)
    still = values | {"errors": 0 * values["errors"], "factors": 0 * values["factors"]}
    return implied_cells(model, still).ravel(), covariance * np.outer(scale, scale)


def dense_design(model):
    """From all cells to the values that are seen, written out from the stretches."""
    rows = []
    for column, name in enumerate(model.panel):
        weights = model.ties[name][0].weights if name in model.ties else [1.0]
        for period in np.flatnonzero(model.panel[name].notna()):
            rows.append(np.zeros((4, PERIODS)))
            rows[-1][column, period + 1 - len(weights) : period + 1] = weights
    data = model.panel.to_numpy().T
    return np.reshape(rows, (len(rows), -1)), data[~np.isnan(data)]
