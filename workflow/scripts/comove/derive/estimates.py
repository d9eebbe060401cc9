"""The factors, the loadings and the variance decomposition, period by period."""

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.derive.subject import Subject
from comove.models.mcmc.summaries import summarise
from comove.models.mcmc.variance import decompose


def variance_table(subject: Subject) -> pd.DataFrame:
    """Each series' variance and its shares by component, worked out draw by draw."""
    series = decompose(subject.posterior.model, subject.posterior.draws)
    return pd.concat(
        summarise(draws, subject.panel.index, series=name, component=component, measure=measure)
        for name, parts in subject.tracked(series, "decomposing")
        for (component, measure), draws in parts.items()
    )


def factor_table(subject: Subject) -> pd.DataFrame:
    draws = subject.posterior.draws["factors"]
    return pd.concat(
        summarise(draws[:, :, index], subject.panel.index, factor=name)
        for index, name in enumerate(subject.posterior.model.membership.columns)
    )


def loading_table(subject: Subject) -> pd.DataFrame:
    labels, draws = subject.posterior.model.coordinates, subject.posterior.draws["loadings"]
    pairs = zip(labels["loading_series"], labels["loading_factor"], strict=True)
    return pd.concat(
        summarise(draws[:, :, index], subject.panel.index, series=series, factor=factor)
        for index, (series, factor) in enumerate(pairs)
    )


def summary_table(subject: Subject) -> pd.DataFrame:
    """Means over the series: for the whole sample and, if they vary, at its two ends.

    A factor's share is the mean over its members.
    """
    model = subject.posterior.model
    sums: dict[tuple[str, str], Array] = {}
    for _, parts in decompose(model, subject.posterior.draws):
        parts["common", "share"] = 1 - parts["idiosyncratic", "share"]
        for key, draws in parts.items():
            if key == ("total", "variance") or key[1] == "share":
                columns = [draws.mean(axis=2), draws[..., 0], draws[..., -1]]
                sums[key] = sums.get(key, 0) + np.stack([*columns, columns[2] - columns[1]], 2)
    spans = ["whole sample", "first period", "last period", "change"]
    keys = [("total", "variance"), ("common", "share")]
    if model.membership.shape[1] > 1:
        keys += [(factor, "share") for factor in model.membership.columns]
    sizes, tables = model.membership.sum(), []
    for component, measure in keys:
        draws = sums[component, measure] / sizes.get(component, model.panel.shape[1])
        used = len(spans) if draws[..., -1].any() else 1
        tables.append(
            summarise(draws[..., :used], spans[:used], "span", component=component, measure=measure)
        )
    return pd.concat(tables)
