"""Posterior medians and equal-tailed 90% bands, period by period."""

import numpy as np
import pandas as pd

from comove.estimate.kernels.structures import Array
from comove.estimate.store import DrawsFile
from comove.estimate.variance import decompose
from comove.progress import progress

QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def summarise(draws: Array, periods: pd.Index, **labels: str) -> pd.DataFrame:
    """A row for each period, from draws [chain, draw, period]; constants are repeated."""
    pooled = np.sort(draws.reshape(draws.shape[0] * draws.shape[1], -1).T.copy())
    values = np.quantile(pooled, list(QUANTILES.values()), axis=1)
    columns = dict(zip(QUANTILES, np.broadcast_to(values, (3, len(periods))), strict=True))
    first, *others = labels.items()
    return pd.DataFrame({first[0]: first[1], "period": periods, **dict(others), **columns})


def variance_table(posterior: DrawsFile) -> pd.DataFrame:
    """Each series' variance and its shares by component, worked out draw by draw."""
    panel = posterior.model.panel
    series = progress(decompose(posterior.model, posterior.draws), panel.shape[1], "decomposing")
    return pd.concat(
        summarise(draws, panel.index, series=name, component=component, measure=measure)
        for name, parts in series
        for (component, measure), draws in parts.items()
    )


def factor_table(posterior: DrawsFile) -> pd.DataFrame:
    model = posterior.model
    return pd.concat(
        summarise(posterior.draws["factors"][:, :, index], model.panel.index, factor=name)
        for index, name in enumerate(model.membership.columns)
    )


def loading_table(posterior: DrawsFile) -> pd.DataFrame:
    labels, periods = posterior.model.coordinates, posterior.model.panel.index
    pairs = zip(labels["loading_series"], labels["loading_factor"], strict=True)
    return pd.concat(
        summarise(posterior.draws["loadings"][:, :, index], periods, series=series, factor=factor)
        for index, (series, factor) in enumerate(pairs)
    )
