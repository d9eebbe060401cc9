"""What a series shares with others beyond its loadings.

The model has a series answer only its own factors, in the same period, and in proportion. If it is
in a cluster, is weakly tied to other factors, moves earlier or later, or falls much further in a
deep recession, the model leaves that in its own part. It is common all the same, and is found here
by regressing the own part on a factor.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.models.static import fit_unrestricted

if TYPE_CHECKING:
    from comove.models.mcmc.posterior import SeriesDraws

FURTHEST = 6  # periods, and at most a year
LEAST_T = 4.0  # since a panel has many series, and each tries many regressors
FALSE_ALARM = 0.05  # of weak ties. What chance gives them is small, and is taken off.
FEWEST_PERIODS = 20
FITTED_DRAWS = 40  # that a cluster's loadings are taken from


def further_parts(series: "SeriesDraws") -> Iterator[tuple[str, Array]]:
    """A name and a part, [chain, draw, period], for each that is clear. A cluster's name is ""."""
    model, counted = series.model, series.model.ordinary[series.index]
    if counted.sum() < FEWEST_PERIODS or model.membership.empty:
        return
    own = np.where(counted, series.realised["idiosyncratic"], 0)
    for cluster in model.settings.clusters:
        if series.name in cluster:
            part = _projected(own, _centred(series.cluster_factor(tuple(cluster)), counted))
            yield "", part
            own = own - part
    if others := [name for name in model.membership if name not in series.factors]:
        regressors = _centred(np.array([series.mean_paths()[name] for name in others]), counted)
        if (slopes := _weak_ties(own.mean(axis=(0, 1)), regressors, counted)).any():
            part = np.broadcast_to(slopes @ regressors, own.shape)
            yield others[np.abs(slopes).argmax()], part
            own = own - part
    if not series.factors:
        return
    paths = {name: factor.path * ~model.set_apart for name, factor in series.factors.items()}
    mean, means = own.mean(axis=(0, 1)), {name: paths[name].mean(axis=(0, 1)) for name in paths}

    # White's t ratio is at most about 1 for a single period, so this test takes the plain one.
    slumps = {name: _t_ratios(mean, _swings(means[name], counted), counted)[0] for name in paths}
    if slumps[name := max(slumps, key=slumps.__getitem__)] > LEAST_T:
        part = _projected(own, _swings(paths[name], counted))
        yield name, part
        own = own - part
        mean = own.mean(axis=(0, 1))

    furthest = min(FURTHEST, periods_in(1, model.panel.index))
    leads = {
        (name, lead): _t_ratios(mean, _beyond(means[name], lead, counted), counted)[1]
        for name in paths
        for lead in range(-furthest, furthest + 1)
        if lead
    }
    name, lead = max(leads, key=leads.__getitem__)
    if leads[name, lead] > LEAST_T:
        yield name, _projected(own, _beyond(paths[name], lead, counted))


def cluster_factor(members: Iterator["SeriesDraws"]) -> Array:
    """Draws of a static factor of these series' own parts, [chain, draw, period].

    The data give only the product of a pair's loadings. They are taken as equal, which gives the
    least that the two can share.
    """
    scores, places = [], []
    for series in members:
        counted = series.model.ordinary[series.index]
        own = _centred(np.where(counted, series.realised["idiosyncratic"], 0), counted)
        scores.append((own / own[..., counted].std()).astype(np.float32))
        places.append(series.index)
    errors, seen = np.stack(scores, axis=-1), series.model.ordinary[places].T
    some = errors.reshape(-1, *seen.shape)
    some = np.where(seen, some[:: 1 + len(some) // FITTED_DRAWS], np.nan)
    fit = fit_unrestricted(some.reshape(-1, len(places)), 1)
    weights = fit.loadings[:, 0] / fit.noise
    precision = 1 + seen @ (weights * fit.loadings[:, 0])
    mean = np.einsum("...m,m", errors, weights) / precision
    # Its doubt follows the size of each period's errors, or quiet years would get too much.
    size = np.einsum("...m,...m,m", errors, errors, 1 / fit.noise) - mean**2 * precision
    variance = size.clip(min=0) / seen.sum(axis=1).clip(min=1) / precision
    return mean + np.sqrt(variance) * np.random.default_rng(places).standard_normal(mean.shape)


def _weak_ties(own: Array, regressors: Array, counted: Array) -> Array:
    """The slopes on k other factors, [factor, period], or zeros if chance would explain them.

    They are tested together, by Wooldridge's (1991) robust LM statistic. Then they are shrunk by
    k over it, as James and Stein would.
    """
    from scipy.special import chdtri  # slow to import

    own, design = _without_first_lag(own, regressors, counted)
    scores = (design * own).T
    statistic = (scores @ np.linalg.lstsq(scores, np.ones(len(own)))[0]).sum()
    if statistic < chdtri(len(design), FALSE_ALARM):
        return np.zeros(len(design))
    return (1 - len(design) / statistic) * np.linalg.lstsq(design.T, own)[0]


def _without_first_lag(own: Array, regressor: Array, counted: Array) -> tuple[Array, Array]:
    """That of `own` is taken out of both, or persistence would pass for a tie."""
    slope, both = own[1:] @ own[:-1] / (own @ own), counted[1:] & counted[:-1]
    own, regressor = ((x[..., 1:] - slope * x[..., :-1])[..., both] for x in (own, regressor))
    return own, regressor


def _projected(target: Array, regressor: Array) -> Array:
    squares = np.maximum(np.vecdot(regressor, regressor), 1e-300)
    return (np.vecdot(target, regressor) / squares)[..., None] * regressor


def _centred(path: Array, counted: Array) -> Array:
    return (path - path[..., counted].mean(axis=-1, keepdims=True)) * counted


def _swings(path: Array, counted: Array) -> Array:
    """f |f|, which is large in the factor's largest swings, and near 0 in quiet times."""
    path = _centred(path, counted)
    return _centred(path * np.abs(path), counted)


def _beyond(path: Array, lead: int, counted: Array) -> Array:
    """The path `lead` periods later, less its mean and what its present value says of it."""
    inside = counted & np.isin(np.arange(len(counted)) + lead, range(len(counted)))
    later = _centred(np.roll(path, -lead, axis=-1), inside)
    return later - _projected(later, _centred(path, inside))


def _t_ratios(own: Array, regressor: Array, counted: Array) -> tuple[float, float]:
    """The slope's plain t ratio, and White's, which allows for turbulence at the same times."""
    own, regressor = _without_first_lag(own, regressor, counted)
    left, size = own - _projected(own, regressor), abs(own @ regressor)
    if not (white := np.linalg.norm(regressor * left)):
        return 0.0, 0.0
    plain = np.linalg.norm(regressor) * np.sqrt(np.mean(left**2))
    return float(size / plain), float(size / white)
