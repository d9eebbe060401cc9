"""The best start as a fit, with bands. Factors have variance 1, and `median` holds the estimate.

In the variance decomposition (section 3.5), equation 14 gives a factor λ² var(f), which holds for
uncorrelated factors. Under a full VAR two factors can nearly cancel, and those terms then run to
many times the series' variance. So a factor is given λ² times its variance given the series' other
factors: what it alone explains. The rest of the common variance is the covariance term. For
uncorrelated factors the two agree.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from comove.base.arrays import Array
from comove.models.ml.model import LikelihoodModel, Parameters, identified
from comove.models.ml.optima import best_start, near_best
from comove.models.ml.smoother import Smoothed
from comove.models.ml.starts import Start, objective, rough_variances

BAND_ERRORS = float(ndtri(0.95))  # standard errors on either side, for 90%
STEP = 1e-6  # for derivatives, in standard errors
LEAST_CURVATURE = 0.01  # the likelihood is flat along rotations, and along an unused φ


class Scale(NamedTuple):
    """A change of scale on which a band is symmetric. Going back keeps it in the valid range."""

    forth: Callable[[Array], Array]
    back: Callable[[Array], Array]


LINEAR = Scale(lambda x: x, lambda x: x)
POSITIVE = Scale(np.sqrt, lambda x: np.maximum(x, 0) ** 2)
SHARE = Scale(lambda x: np.arcsin(np.sqrt(x)), lambda x: np.sin(np.clip(x, 0, np.pi / 2)) ** 2)


@dataclass(frozen=True)
class Estimates:
    model: LikelihoodModel
    starts: list[Start]
    groups: dict[str, list[str]]

    @property
    def panel(self) -> pd.DataFrame:
        return self.model.panel

    @cached_property
    def vector(self) -> Array:
        return np.array(best_start(self.starts).vector)

    @cached_property
    def estimates(self) -> Parameters:
        return identified(self.model, self.vector)

    @cached_property
    def near_best(self) -> Parameters:
        return identified(self.model, np.array([start.vector for start in near_best(self.starts)]))

    @cached_property
    def smoothed(self) -> Smoothed:
        return self.model.smooth(self.estimates, self.model.data.runs, self.model.data.runs)[1]

    @cached_property
    def nudged(self) -> Parameters:
        """The estimates, then the same a STEP along each axis of their asymptotic covariance.

        That comes from the curvature of what was maximised, so a penalty counts as information.
        """
        steps = np.diag(STEP * np.sqrt(rough_variances(self.model)))
        slopes = [[objective(self.model, self.vector + side)[1] for side in (-x, x)] for x in steps]
        information = -np.diff(slopes, axis=1)[:, 0] / (2 * steps.diagonal()[:, None])
        curvature, axes = np.linalg.eigh((information + information.T) / 2)
        moves = STEP * (axes / np.sqrt(np.maximum(curvature, LEAST_CURVATURE))).T
        return identified(self.model, np.vstack([self.vector, self.vector + moves]), self.estimates)

    @staticmethod
    def band(nudged: Array, scale: Scale = LINEAR) -> dict[str, Any]:
        """A quantity's estimate and 90% band by the delta method, from its values at `nudged`."""
        values = scale.forth(nudged)
        half = BAND_ERRORS * np.linalg.norm(values[1:] - values[0]) / STEP
        lower, upper = scale.back(values[0] + np.array([-half, half]))
        return {"estimate": nudged[0], "lower": lower, "upper": upper}

    @cached_property
    def group(self) -> pd.Series:
        """For each series, the first of the study's groups that holds it."""
        first = {name: group for group, names in reversed(self.groups.items()) for name in names}
        rest = "other" if self.groups else "all"
        return pd.Series({name: first.get(name, rest) for name in self.model.panel})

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


def components(
    fit: Estimates, values: Parameters, index: int, alone: bool = True
) -> dict[str, Array]:
    """One series' variance by component; by equation 14 if not `alone`."""
    membership = fit.model.membership
    own = np.flatnonzero(membership.iloc[index])
    loadings = values.loadings[..., index, own]
    covariance = values.covariance[..., own, :][..., own]
    variance = covariance.diagonal(axis1=-2, axis2=-1)
    if alone:
        variance = 1 / np.linalg.inv(covariance).diagonal(axis1=-2, axis2=-1)
    terms = loadings**2 * variance
    parts = {membership.columns[k]: terms[..., j] for j, k in enumerate(own)}
    if len(own) > 1 and fit.model.moving.all():
        common = np.einsum("...j,...jk,...k", loadings, covariance, loadings)
        parts["covariance"] = common - terms.sum(axis=-1)
    return parts | {"idiosyncratic": values.variance[..., index]}


def measures(fit: Estimates, values: Parameters, index: int) -> dict[tuple[str, str], Array]:
    parts, unit = components(fit, values, index), fit.model.scale[index] ** 2
    total = np.sum(list(parts.values()), axis=0)
    variances = {(name, "variance"): unit * x for name, x in (parts | {"total": total}).items()}
    return variances | {(name, "share"): x / total for name, x in parts.items()}


def decomposition(fit: Estimates) -> pd.DataFrame:
    """A row for each series, component and measure."""
    rows = []
    for index, series in enumerate(fit.model.panel):
        optima = measures(fit, fit.near_best, index)
        plain = components(fit, fit.estimates, index, alone=False)
        for (component, measure), nudged in measures(fit, fit.nudged, index).items():
            scale = SHARE if measure == "share" else POSITIVE
            row = {"series": series, "component": component, "measure": measure}
            row |= fit.band(nudged, LINEAR if component == "covariance" else scale)
            if measure == "share":
                own = optima[component, measure]
                if component == "covariance":  # of k factors, at least 1 - k; the rest are 2 parts
                    row["lower"] = max(row["lower"], 3 - len(plain))
                    row["upper"] = min(row["upper"], 1)
                row |= {"near_best_lowest": own.min(), "near_best_highest": own.max()}
                row |= {"equation_14": float(plain[component] / sum(plain.values()))}
            rows.append(row)
    return pd.DataFrame(rows)
