"""Pairs and groups that are too slight for a factor, found in what the factors leave.

Each adds little to the mean share, but a panel can hold dozens. Sampled as factors, they mix slowly
and bring rival modes, so further.py counts them afterwards. The series are joined in a tree by the
correlations of their errors, and a branch is a cluster if a static factor is worth its cost there.
"""

import math
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.static import (
    LEAST_LOADING,
    Static,
    fit_static,
    fit_unrestricted,
    loading_cost,
    unit_columns,
)

NEAR, CLEAR = 0.4, 2.0  # times its cost: a cluster whose gain is between them gets a closer look


class Cluster(NamedTuple):
    members: list[int]
    score: float  # what it adds to the log-likelihood, less its cost


def find_clusters(data: Array, fit: Static) -> list[list[int]]:
    """The members of those that score best together. No two of them share a series."""
    from scipy.cluster.hierarchy import linkage  # slow to import

    errors, series = expected_errors(data, fit), data.shape[1]
    unit = unit_columns(errors)
    apart = 1 - np.abs(unit.T @ unit).clip(max=1)
    members = {leaf: [leaf] for leaf in range(series)}
    best: dict[int, list[Cluster]] = {leaf: [] for leaf in members}  # within each branch
    tree = linkage(apart[np.triu_indices(series, 1)], "average")
    for node, (left, right, distance, _) in enumerate(tree, start=series):
        if 1 - distance < LEAST_LOADING**2:
            break
        members[node] = sorted(members.pop(left) + members.pop(right))
        parts, whole = best.pop(left) + best.pop(right), _scored(data, fit, errors, members[node])
        best[node] = [whole] if whole.score > sum(own.score for own in parts) else parts
    return sorted(own.members for clusters in best.values() for own in clusters)


def expected_errors(data: Array, fit: Static) -> Array:
    """Rows whose products add up to E[e'e] given the data: the residuals, and one for each factor.

    Residuals alone correlate negatively within a group, as its factor is estimated from them.
    """
    precision = np.eye(fit.member.shape[1]) + fit.loadings.T @ (fit.loadings / fit.noise[:, None])
    doubt = np.linalg.solve(np.linalg.cholesky(precision), fit.loadings.T)
    return np.vstack([data - fit.fitted, doubt * np.sqrt(np.isfinite(data).sum(axis=0))])


def _scored(data: Array, fit: Static, errors: Array, members: list[int]) -> Cluster:
    """Every member must clearly load. It costs what it takes to name them and their loadings.

    The factors have taken up some of what its members share. So one that comes near to paying
    is fitted together with them.
    """
    spreads = np.sqrt(np.nanmean(errors[:, members] ** 2, axis=0))
    size, cells = len(members), np.isfinite(errors[:, members]).sum()
    alone = fit_unrestricted(errors[:, members] / spreads, 1)
    gain, loadings = alone.log_likelihood + cells / 2, np.zeros(data.shape[1])
    loadings[members] = alone.loadings[:, 0] * spreads
    if np.abs(loadings[members]).min() < LEAST_LOADING:
        return Cluster(members, -math.inf)
    free = size if size > 2 else 1  # a pair shows only their loadings' product
    choices = math.comb(data.shape[1], size) / fit.member.shape[1]  # any place in the list will do
    cost = math.log(choices) + free * loading_cost(cells / size)
    if NEAR * cost < gain < CLEAR * cost:
        start = np.column_stack([fit.loadings, loadings])
        both = fit_static(data, start, np.column_stack([fit.member, loadings != 0]))
        gain = max(gain, both.log_likelihood - fit.log_likelihood)
    return Cluster(members, float(gain - cost))
