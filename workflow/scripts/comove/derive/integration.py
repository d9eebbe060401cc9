"""Table A-1 of Cesa-Bianchi, Imbs and Saleheen: synchronisation regressed on a pair's links."""

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.data.transform.links import load_links
from comove.derive.subject import Subject
from comove.derive.synchronisation import MEASURES, pair_measures, split_series
from comove.models.mcmc.summaries import quantiles

LOADINGS = ("drifting", "mean", "constant")


class Within:
    """Least squares on one regressor, with pair and period effects and errors clustered by pair."""

    def __init__(self, regressor: Array, pairs: Array, periods: Array) -> None:
        self.pairs = np.unique(pairs, return_inverse=True)[1]
        dummies = pd.get_dummies(periods, dtype=float).to_numpy()
        basis, values, _ = np.linalg.svd(self._demeaned(dummies), full_matrices=False)
        self.effects = basis[:, values > 1e-9 * values[0]]
        self.regressor = self._residual(regressor)
        self.clusters = self.pairs.max() + 1
        self.spare = len(pairs) - self.clusters - self.effects.shape[1] - 1
        if self.clusters < 2 or self.spare < 1 or self.regressor.std() <= 1e-9 * regressor.std():
            raise ComoveError(
                "pairs: the pair and period effects leave nothing of the links. The file needs "
                "several pairs whose links move differently over time."
            )
        self.weights = self.regressor / (self.regressor @ self.regressor)  # slope = weights @ y

    def _demeaned(self, values: Array) -> Array:
        means = pd.DataFrame(values).groupby(self.pairs).transform("mean").to_numpy()
        return values - means.reshape(values.shape)

    def _residual(self, values: Array) -> Array:
        within = self._demeaned(values)
        return within - self.effects @ (self.effects.T @ within)

    def fit(self, outcome: Array) -> dict[str, float]:
        """The small-sample factor counts every dummy. R² is net of the pair effects."""
        slope = self.weights @ outcome
        residual = self._residual(outcome) - slope * self.regressor
        scores = np.bincount(self.pairs, self.weights * residual)
        factor = self.clusters / (self.clusters - 1) * (len(outcome) - 1) / self.spare
        error = np.sqrt(factor * scores @ scores)
        return {
            "estimate": slope,
            "standard_error": error,
            "t": slope / error,
            "r_squared": 1 - residual @ residual / (self._demeaned(outcome) ** 2).sum(),
            "observations": len(outcome),
            "pairs": self.clusters,
        }


def integration_table(subject: Subject) -> pd.DataFrame:
    """For each scale, way of taking the loadings, and measure.

    The slope is linear in the outcome, so under `drifting` it is also the posterior mean of the
    slopes of the draws, whose 90% band is given too.
    """
    assert subject.pairs
    assert subject.finder
    links, rows = load_links(subject.pairs, subject.finder, subject.panel), []
    splits = {loadings: split_series(subject, loadings) for loadings in LOADINGS}
    for scale, table in links.items():
        seen = table.notna().to_numpy()  # [pair, period]
        within = Within(table.to_numpy()[seen], *np.nonzero(seen))
        weights = np.zeros(seen.shape)
        weights[seen] = within.weights
        for loadings, split in splits.items():
            means, slopes = [], np.zeros(split.shape[1:-1])
            for index, (*_, measures) in enumerate(pair_measures(list(subject.panel), split)):
                measures = measures[..., seen[index]]
                means.append(measures.mean(axis=(1, 2)))
                slopes += measures @ weights[index, seen[index]]
            for name, outcome, draws in zip(MEASURES, np.hstack(means), slopes, strict=True):
                band = quantiles(draws, {"lower": 0.05, "upper": 0.95}) if draws.size > 1 else {}
                labels = {"scale": scale, "loadings": loadings, "component": name}
                posterior = {f"posterior_{key}": value.item() for key, value in band.items()}
                rows.append(labels | within.fit(outcome) | posterior)
    return pd.DataFrame(rows).assign(dropped=links[scale].attrs["dropped"])
