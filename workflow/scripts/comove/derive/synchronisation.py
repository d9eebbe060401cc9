"""The tables of a drifting regression (Cesa-Bianchi, Imbs and Saleheen 2018).

For a pair, S = -|y - y'|, S^F = -|(b - b')'F| and S^E = -|e - e'|. The appendix does not state
these: they are comove's reading of the main text.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.derive.subject import Subject
from comove.models.mcmc.summaries import TWO_BANDS, summarise
from comove.models.regression.model import Regression

MEASURES = ("total", "common", "idiosyncratic")  # S, S^F and S^E


def regression_of(subject: Subject) -> Regression:
    assert isinstance(model := subject.posterior.model, Regression)
    return model


def factor_table(subject: Subject) -> pd.DataFrame:
    """The principal components. They are taken as known, so their bands have no width."""
    model = regression_of(subject)
    return pd.concat(
        summarise(np.tile(path, (1, 2, 1)), model.panel.index, factor=name)
        for name, path in zip(model.membership.columns, model.basis.components.T, strict=True)
    )


def loading_table(subject: Subject) -> pd.DataFrame:
    """Figure A-1, for every component, with the constant least-squares loading."""
    model, tables = regression_of(subject), []
    for pair, (i, k) in enumerate(zip(*model.pairs, strict=True)):
        draws = subject.posterior.draws["loadings"][:, :, pair]
        name, factor = model.panel.columns[i], model.membership.columns[k]
        table = summarise(draws, model.panel.index, levels=TWO_BANDS, series=name, factor=factor)
        constant = model.basis.coefficients[i, 1 + k]
        tables.append(table.assign(mean=draws.mean(axis=(0, 1)), constant=constant))
    return pd.concat(tables)


def split_series(subject: Subject, loadings: str = "drifting") -> Array:
    """y, b'F and e for each series, [series, measure, chain, draw, period].

    `loadings` is drifting for every draw, mean for their posterior mean, or constant for least
    squares. The last two have a single draw.
    """
    model, draws = regression_of(subject), subject.posterior.draws
    count, found = model.membership.shape[1], []
    for index, data in enumerate(model.panel.to_numpy().T):
        if loadings == "constant":
            fitted = model.basis.coefficients[index].reshape(1, 1, -1, 1)
            level, slopes = fitted[:, :, 0], fitted[:, :, 1:]
        else:
            level = draws["intercept"][:, :, index]
            slopes = draws["loadings"][:, :, index * count : (index + 1) * count]
        if loadings == "mean":
            level, slopes = (x.mean(axis=(0, 1), keepdims=True) for x in (level, slopes))
        common = (slopes * model.basis.components.T).sum(axis=2)
        found.append(np.broadcast_arrays(data, common, data - level - common))
    return np.array(found)


def pair_measures(names: list[str], split: Array) -> Iterator[tuple[str, str, Array]]:
    """Each pair, with S, S^F and S^E, [measure, chain, draw, period]; NaN unless both are seen."""
    for i, j in combinations(range(len(names)), 2):
        measures = -np.abs(split[i] - split[j])
        yield names[i], names[j], measures + 0 * measures[0]


def pair_table(subject: Subject) -> pd.DataFrame:
    tables = []
    for first, second, measures in pair_measures(list(subject.panel), split_series(subject)):
        for name, draws in zip(MEASURES, measures, strict=True):
            table = summarise(
                draws, subject.panel.index, first=first, second=second, component=name
            )
            tables.append(table.assign(mean=draws.mean(axis=(0, 1))))
    table = pd.concat(tables).dropna()
    return table[["first", "second", *table.columns.drop(["first", "second"])]]


def average_table(subject: Subject) -> pd.DataFrame:
    """The three measures, averaged over the pairs that are observed."""
    total = count = np.zeros(1)
    for *_, measures in pair_measures(list(subject.panel), split_series(subject)):
        total, count = total + np.nan_to_num(measures), count + ~np.isnan(measures[0, 0, 0])
    averages = total / np.where(count > 0, count, np.nan)
    return pd.concat(
        summarise(draws, subject.panel.index, component=name)
        for name, draws in zip(MEASURES, averages, strict=True)
    )
