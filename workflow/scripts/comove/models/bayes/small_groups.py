"""Groups that are too small to stand out in a wide panel, found in what its larger factors leave.

Each adds little to the mean share, but a panel can hold dozens. The series are joined in a tree by
the correlations of their errors, and a branch is a group if a factor of its own is worth its cost.
Some are sampled. The rest, and pairs, are the clusters that further.py counts afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.models.static import (
    FEWEST_MEMBERS,
    LEAST_LOADING,
    Static,
    fit_unrestricted,
    group_cost,
    loading_cost,
    unit_columns,
)

LEAST_SHARE = 0.05  # that some groups add together, to be worth the rival modes that they bring
SALIENT = 0.4  # a loading


class Group(NamedTuple):
    loadings: Array  # [series], 0 outside it
    score: float  # what it adds to the log-likelihood, less its cost


def small_groups(data: Array, fit: Static, sampled: bool) -> Array:
    """The loadings [group, series] of those that score best together. No two share a series."""
    from scipy.cluster.hierarchy import linkage  # slow to import

    errors, series = expected_errors(data, fit), data.shape[1]
    unit = unit_columns(errors)
    apart = 1 - np.abs(unit.T @ unit).clip(max=1)
    members = {leaf: [leaf] for leaf in range(series)}
    best: dict[int, list[Group]] = {leaf: [] for leaf in members}  # within each branch
    tree = linkage(apart[np.triu_indices(series, 1)], "average")
    for node, (left, right, distance, _) in enumerate(tree, start=series):
        if 1 - distance < LEAST_LOADING**2:
            break
        members[node] = members.pop(left) + members.pop(right)
        parts, whole = best.pop(left) + best.pop(right), as_group(errors, members[node], sampled)
        best[node] = [whole] if whole and whole.score > sum(own.score for own in parts) else parts
    found = [group.loadings for groups in best.values() for group in groups]
    return np.reshape(found, (-1, series))


def worth_sampling(groups: Array) -> Array:
    """Of loadings [group, series]. Slight groups mix slowly, so they go unless they add up to much.

    One is slight if its factor takes less variance than one series has, which is Kaiser's rule, or
    if it has under three salient loadings.
    """
    worth, least = np.square(groups).sum(axis=1), LEAST_SHARE * groups.shape[1]
    kept = np.full(len(groups), worth.sum() > least)
    for slight in worth < 1, (np.abs(groups) > SALIENT).sum(axis=1) < FEWEST_MEMBERS:
        if worth[kept & slight].sum() < least:
            kept &= ~slight
    return groups[kept]


def expected_errors(data: Array, fit: Static) -> Array:
    """Rows whose products add up to E[e'e] given the data: the residuals, and one for each factor.

    Residuals alone correlate negatively within a group, as its factor is estimated from them.
    """
    precision = np.eye(fit.member.shape[1]) + fit.loadings.T @ (fit.loadings / fit.noise[:, None])
    doubt = np.linalg.solve(np.linalg.cholesky(precision), fit.loadings.T)
    return np.vstack([data - fit.fitted, doubt * np.sqrt(np.isfinite(data).sum(axis=0))])


def as_group(errors: Array, members: list[int], sampled: bool) -> Group | None:
    """None unless every member clearly loads on one factor."""
    if sampled and len(members) < FEWEST_MEMBERS:
        return None
    spreads = np.sqrt(np.nanmean(errors[:, members] ** 2, axis=0))
    cells = np.isfinite(errors[:, members]).sum()
    fit = fit_unrestricted(errors[:, members] / spreads, 1)
    loadings = np.zeros(errors.shape[1])
    loadings[members] = fit.loadings[:, 0] * spreads
    if np.abs(loadings[members]).min() < LEAST_LOADING:
        return None
    cost = (group_cost if sampled else cluster_cost)(
        len(members), len(loadings), cells / len(members)
    )
    return Group(loadings, float(fit.log_likelihood + cells / 2 - cost))


def cluster_cost(size: int, series: int, periods: float) -> float:
    """As for a group, but its size is free, and a pair has one parameter.

    Chance then gives a few panels in a hundred a cluster, which adds little to their share.
    """
    return math.log(math.comb(series, size)) + loading_cost(periods) * (size if size > 2 else 1)
