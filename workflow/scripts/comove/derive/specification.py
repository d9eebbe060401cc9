"""Whether the model has enough factors."""

from typing import Protocol

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.derive.subject import Subject
from comove.models.bayes.model import Model
from comove.models.bayes.predict import completed
from comove.models.streams import Stream, generator

MOST_FACTORS = 8
DRAWS, REPLICAS = 100, 500
FALSE_ALARM = 0.01


class HasPanel(Protocol):
    @property
    def panel(self) -> pd.DataFrame: ...


def factor_count_table(subject: HasPanel) -> pd.DataFrame:
    """Bai and Ng's (2002) criteria IC1 to IC3, which are lowest at the best number of factors.

    A missing cell starts at its series' mean, and is then filled from the components by EM.
    """
    data = ((subject.panel - subject.panel.mean()) / subject.panel.std()).to_numpy()
    seen, (periods, size) = ~np.isnan(data), data.shape
    filled, rows = np.nan_to_num(data), []
    weight, least = (periods + size) / (periods * size), min(periods, size)
    penalties = weight * np.log(1 / weight), weight * np.log(least), np.log(least) / least
    for count in range(min(MOST_FACTORS, least // 2) + 1):
        for _ in range(1 if seen.all() else 30):
            left, values, right = np.linalg.svd(filled, full_matrices=False)
            fit = left[:, :count] * values[:count] @ right[:count]
            filled = np.where(seen, data, fit)
        rest = np.mean((data - fit)[seen] ** 2)
        explained = 1 - rest / np.mean(data[seen] ** 2)
        rows.append((count, explained, *(np.log(rest) + count * np.array(penalties))))
    return pd.DataFrame(rows, columns=["factors", "explained", "ic1", "ic2", "ic3"])


def _shocks(subject: Subject) -> Array:
    """The errors' standardised innovations, [draw, series, period], and 0 where one is missing."""
    model, source = subject.posterior.model, subject.posterior
    assert isinstance(model, Model)
    picks = np.linspace(0, source.chains * source.kept - 1, DRAWS).astype(int)
    each = [source.read(*divmod(pick, source.kept)) for pick in np.unique(picks)]
    draws = {name: np.array([[one[name] for one in each]]) for name in source.draws}
    lags, found = model.settings.lags.idiosyncratic, []
    for index in range(model.panel.shape[1]):
        errors = completed(model, draws, index)[1][0]
        shocks = errors.copy()
        for lag in range(1, lags + 1):
            shocks[:, lag:] -= draws["error_ar"][0, :, index, lag - 1, None] * errors[:, :-lag]
        if model.stochastic:
            shocks *= np.exp(-draws["error_log_volatility"][0, :, index])
        if model.robust:
            shocks /= np.sqrt(draws["error_outlier_variance"][0, :, index])
        found.append(np.where(model.missing[index], 0, shocks)[:, lags:])
    return np.stack(found, axis=1)


def _correlations(shocks: Array) -> Array:
    unit = shocks / np.linalg.norm(shocks, axis=1, keepdims=True)
    return unit @ unit.T


def _largest_eigenvalue(shocks: Array) -> float:
    return float(np.linalg.eigvalsh(_correlations(shocks))[-1])


def leftover_table(subject: Subject) -> pd.DataFrame:
    """The largest eigenvalue of the correlations among the errors' shocks, against chance.

    Under the model, a draw's shocks are independent normals, whatever has been estimated. So the
    `limit` comes from such normals with the same gaps. `weight` is each series' place in the
    leading eigenvector of the mean correlations, and `partner` is the series that it is closest to.
    """
    shocks, names = _shocks(subject), subject.panel.columns
    rng = generator(subject.posterior.notes["sampler"]["seed"], Stream.LEFTOVER, 0)
    noise = (rng.standard_normal(shocks.shape[1:]) * (shocks[0] != 0) for _ in range(REPLICAS))
    drawn, chance = (list(map(_largest_eigenvalue, side)) for side in (shocks, noise))
    mean = np.mean(list(map(_correlations, shocks)), axis=0)
    weights = np.linalg.eigh(mean)[1][:, -1]
    others = mean - np.eye(len(names))
    nearest = np.abs(others).argmax(axis=1)
    return pd.DataFrame(
        {
            "series": names,
            "weight": weights * np.sign(weights[np.abs(weights).argmax()]),
            "partner": names[nearest],
            "correlation": others[np.arange(len(names)), nearest],
            "eigenvalue": np.median(drawn),
            "limit": np.quantile(chance, 1 - FALSE_ALARM),
        }
    )
