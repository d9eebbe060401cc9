"""The variance decomposition of a maximum-likelihood fit (section 3.5).

Equation 14 gives a factor λ² var(f), which holds for uncorrelated factors. Under a full VAR two
factors can nearly cancel, and those terms then run to many times the series' variance. So a factor
is given λ² times its variance given the series' other factors: what it alone explains. The rest of
the common variance is the covariance term. For uncorrelated factors the two agree.
"""

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.models.ml.fit import LINEAR, POSITIVE, SHARE, Fitted
from comove.models.ml.model import Parameters


def components(fit: Fitted, values: Parameters, index: int, alone: bool = True) -> dict[str, Array]:
    """One series' variance by component; by equation 14 if not `alone`."""
    membership = fit.model.membership
    own = np.flatnonzero(membership.iloc[index])
    loadings, covariance = (
        values.loadings[..., index, own],
        values.covariance[..., own, :][..., own],
    )
    variance = covariance.diagonal(axis1=-2, axis2=-1)
    if alone:
        variance = 1 / np.linalg.inv(covariance).diagonal(axis1=-2, axis2=-1)
    terms = loadings**2 * variance
    parts = {membership.columns[k]: terms[..., j] for j, k in enumerate(own)}
    if len(own) > 1 and fit.model.moving.all():
        common = np.einsum("...j,...jk,...k", loadings, covariance, loadings)
        parts["covariance"] = common - terms.sum(axis=-1)
    return parts | {"idiosyncratic": values.variance[..., index]}


def measures(fit: Fitted, values: Parameters, index: int) -> dict[tuple[str, str], Array]:
    parts, unit = components(fit, values, index), fit.model.scale[index] ** 2
    total = np.sum(list(parts.values()), axis=0)
    variances = {(name, "variance"): unit * x for name, x in (parts | {"total": total}).items()}
    return variances | {(name, "share"): x / total for name, x in parts.items()}


def decomposition(fit: Fitted) -> pd.DataFrame:
    """A row for each series, component and measure."""
    rows = []
    for index, series in enumerate(fit.model.panel):
        optima = measures(fit, fit.near_best, index)
        plain = components(fit, fit.estimates, index, alone=False)
        for (component, measure), nudged in measures(fit, fit.nudged, index).items():
            scale = (
                LINEAR if component == "covariance" else SHARE if measure == "share" else POSITIVE
            )
            row = {"series": series, "component": component, "measure": measure}
            row |= fit.band(nudged, scale)
            if measure == "share":
                own = optima[component, measure]
                if component == "covariance":  # of k factors, at least 1 - k; the rest are 2 parts
                    row |= {
                        "lower": max(row["lower"], 3 - len(plain)),
                        "upper": min(row["upper"], 1),
                    }
                row |= {"near_best_lowest": own.min(), "near_best_highest": own.max()}
                row |= {"equation_14": float(plain[component] / sum(plain.values()))}
            rows.append(row)
    return pd.DataFrame(rows)
