"""A maximum-likelihood fit, with what several of its tables need."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from comove.base.arrays import Array
from comove.models.ml.identify import identified
from comove.models.ml.model import LikelihoodModel, Parameters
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
class Fitted:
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
