"""The components as they were realised, and their sample variances (Del Negro and Otrok 2005).

A variance is taken over the periods in which the series is observed, with n - 1 as the divisor.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.derive.subject import Subject
from comove.models.mcmc.summaries import summarise
from comove.settings.analysis import FEWEST_PERIODS


def realised(subject: Subject, task: str) -> Iterator[tuple[str, dict[str, Array]]]:
    """Each series, with its components by name, [chain, draw, period]."""
    model, draws = subject.posterior.model, subject.posterior.draws
    series, factors = model.pairs
    paths: dict[int, Array] = {}
    for index, name in enumerate(subject.tracked(model.panel, task)):
        own = np.flatnonzero(series == index)
        paths = {k: paths[k] if k in paths else draws["factors"][:, :, k] for k in factors[own]}
        parts = {
            model.membership.columns[k]: np.atleast_3d(draws["loadings"][:, :, pair]) * paths[k]
            for pair, k in zip(own, factors[own], strict=True)
        }
        level = draws["intercept"][:, :, index][..., None] if "intercept" in draws else np.zeros(1)
        parts["idiosyncratic"] = model.panel[name].to_numpy() - level - sum(parts.values())
        yield str(name), parts


def span_variances(draws: Array, seen: Array, starts: Array, stops: Array) -> Array:
    """Of draws [..., period] over each span, [..., span]. NaN if too few periods are seen."""
    inside = (starts <= np.arange(len(seen))[:, None]) & (np.arange(len(seen))[:, None] < stops)
    weights = (inside & seen[:, None]).astype(float)
    count = np.where(weights.sum(axis=0) < FEWEST_PERIODS, np.nan, weights.sum(axis=0))
    values = np.where(seen, draws - draws[..., seen].mean(axis=-1, keepdims=True), 0.0)
    return np.maximum(values**2 @ weights - (values @ weights) ** 2 / count, 0) / (count - 1)


def _variances(
    subject: Subject, starts: Array, stops: Array
) -> Iterator[tuple[str, dict[str, Array]]]:
    for name, parts in realised(subject, "taking sample variances"):
        data = subject.panel[name].to_numpy()
        parts = {"data": np.broadcast_to(data, (1, 2, len(data))), **parts}
        yield name, {k: span_variances(v, ~np.isnan(data), starts, stops) for k, v in parts.items()}


def _rows(draws: Array, items: pd.Index, axis: str, series: str, component: str) -> pd.DataFrame:
    table = summarise(draws, items, axis, series=series, component=component)
    table.insert(3, "mean", draws.mean(axis=(0, 1)))
    return table.dropna()


def _by_span(subject: Subject) -> Iterator[tuple[str, dict[str, Array]]]:
    starts, stops = np.array([(span.start, span.stop) for span in subject.spans.values()]).T
    return _variances(subject, starts, stops)


def realised_variance_table(subject: Subject) -> pd.DataFrame:
    """Table 1: the variance of the data and of each component, by sub-period."""
    names = pd.Index(subject.spans)
    return pd.concat(
        _rows(draws, names, "span", name, component)
        for name, parts in _by_span(subject)
        for component, draws in parts.items()
    )


def realised_share_table(subject: Subject) -> pd.DataFrame:
    """Table 2: shares of the components' summed variances, which is not quite the data's."""
    names, tables = pd.Index(subject.spans), []
    for name, parts in _by_span(subject):
        del parts["data"]
        total = sum(parts.values())
        tables += [_rows(draws / total, names, "span", name, key) for key, draws in parts.items()]
    return pd.concat(tables)


def rolling_table(subject: Subject) -> pd.DataFrame:
    """Figure 4, and Figure 1 of 2008: the same over windows that end in each period."""
    stops = np.arange(subject.window, len(subject.panel) + 1)
    return pd.concat(
        _rows(draws, subject.panel.index[stops - 1], "period", name, component)
        for name, parts in _variances(subject, stops - subject.window, stops)
        for component, draws in parts.items()
    ).assign(window=subject.window)


def component_table(subject: Subject) -> pd.DataFrame:
    """Figure 6 of 2008: the demeaned data, and their common and own parts."""
    tables = []
    for name, parts in realised(subject, "splitting the data"):
        data, own = subject.panel[name], parts.pop("idiosyncratic")
        centred = np.broadcast_to((data - data.mean()).to_numpy(), (1, 2, len(data)))
        split = {"data": centred, "common": np.sum([*parts.values()], axis=0), "idiosyncratic": own}
        tables += [summarise(v, data.index, series=name, component=k) for k, v in split.items()]
    return pd.concat(tables)


def factor_mean_table(subject: Subject) -> pd.DataFrame:
    """Figure 1: each factor, given the mean and the spread of the average of its members."""
    model, tables = subject.posterior.model, []
    for index, name in enumerate(model.membership.columns):
        average = model.panel.loc[:, model.membership[name]].mean(axis=1)
        draws = subject.posterior.draws["factors"][:, :, index]
        known = draws[..., average.notna()]
        scores = (draws - known.mean(axis=2)[..., None]) / known.std(axis=2, ddof=1)[..., None]
        table = summarise(average.mean() + average.std() * scores, average.index, factor=name)
        tables.append(table.assign(members_mean=average.to_numpy()))
    return pd.concat(tables)
