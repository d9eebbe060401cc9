"""The best start as a fit. Factors have variance 1, and `median` holds the estimate."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.models.ml.fit import BAND_ERRORS, Fitted
from comove.models.ml.variance import decomposition


class Estimates(Fitted):
    @cached_property
    def decomposition(self) -> pd.DataFrame:
        return decomposition(self)

    def factors(self) -> pd.DataFrame:
        """Smoothed, with bands that take the parameters as known."""
        mean = self.smoothed.factors.T.ravel()
        variance = self.smoothed.covariance[:, 0].diagonal(axis1=1, axis2=2).T.ravel()
        half = BAND_ERRORS * np.sqrt(variance)
        labels = [self.model.membership.columns, self.panel.index]
        index = pd.MultiIndex.from_product(labels, names=["factor", "period"])
        columns = {"median": mean, "lower": mean - half, "upper": mean + half}
        return pd.DataFrame(columns, index).reset_index()

    def series(self) -> Iterator["SeriesEstimates"]:
        for place, (name, rows) in enumerate(self.decomposition.groupby("series", sort=False)):
            yield SeriesEstimates(self, place, str(name), rows)


class SeriesEstimates(NamedTuple):
    fit: Estimates
    place: int
    name: str
    decomposition: pd.DataFrame

    def loadings(self) -> pd.DataFrame:
        model, nudged = self.fit.model, self.fit.nudged.loadings[:, self.place]
        rows = [
            {"factor": model.membership.columns[k]}
            | self.fit.band(model.scale[self.place] * nudged[:, k])
            for k in np.flatnonzero(model.membership.iloc[self.place])
        ]
        return self._every_period(pd.DataFrame(rows), ["factor"])

    def variances(self) -> pd.DataFrame:
        return self._every_period(self.decomposition, ["component", "measure"])

    def _every_period(self, rows: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
        """The estimates are constants. They are repeated, for the layout that all fits share."""
        periods = self.fit.panel.index
        names = {name: name for name in labels} | {"median": "estimate"}
        names |= {"lower": "lower", "upper": "upper"}
        columns = {new: rows[old].to_numpy().repeat(len(periods)) for new, old in names.items()}
        return pd.DataFrame({"series": self.name, "period": np.tile(periods, len(rows))} | columns)
