"""How many factors a panel has, and which series each has, found before any sampling.

A test says whether the series move together at all. If so, static factor models with more and more
factors are rotated and pruned, and the best by a penalised likelihood gives the structure.
Clusters are then sought in what it leaves.
"""

import math
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from comove.base.arrays import Array
from comove.base.ties import Ties, slow_values
from comove.models.bayes.clusters import find_clusters
from comove.models.static import (
    FEWEST_MEMBERS,
    LEAST_LOADING,
    Static,
    fit_static,
    fit_unrestricted,
    group_cost,
    unit_columns,
    varimax,
)
from comove.models.structure import WORLD, slots

REPLICAS, BLOCKS, FALSE_ALARM = 500, 40, 0.01  # of the test
MOST_FACTORS = 20
MOST_SLOTS = 3  # a sweep's cost rises with their cube.
LEAST_T = 3.0  # of a member: its loading over its standard error
LEAST_TIE = 0.2  # of a group to the world factor: the root mean square of its members' loadings
LEAST_GAIN = 0.015  # in the mean share, from a further factor
TWINS, APART = 0.8, 3  # their correlation; how many times as far from 1 any other of theirs is
COVERING = 0.9  # of the series
PRUNINGS = 4
NAMESAKES = 3  # series that a group's factor is named for


class Candidate(NamedTuple):
    fit: Static
    periods: float  # that the mean series has
    finalists: tuple[dict[str, Any], ...] = ()  # a record of the search that it won

    @property
    def groups(self) -> Array:
        """[series, group]"""
        return self.fit.member[:, ~self.fit.member.all(axis=0)]

    @property
    def spare(self) -> bool:
        """Whether it has a world factor beside groups that cover the panel, and so add no rank."""
        world = self.groups.shape != self.fit.member.shape
        return world and self.groups.shape[1] > 2 and self.groups.any(axis=1).mean() > COVERING

    @property
    def rank(self) -> int:
        return self.fit.member.shape[1] - int(self.spare)

    @property
    def cost(self) -> float:
        """In log-likelihood. A world factor is expected, and costs twice its chance gain."""
        series, sizes = len(self.groups), self.groups.sum(axis=0)
        costs = np.sort(group_cost(sizes, series, self.periods))
        of_world = series * (self.fit.member.shape[1] - len(sizes))
        orders = math.lgamma(1 + len(sizes))  # in which the same groups could be named
        return float(of_world + costs[: len(costs) - int(self.spare)].sum() - orders)

    @property
    def score(self) -> float:
        return self.fit.log_likelihood - self.cost


class Found(NamedTuple):
    factors: dict[str, list[str]]  # each one's series, broadest first
    clusters: list[list[str]]  # the pairs and slight groups that those leave
    evidence: dict[str, Any]


def find_factors(panel: pd.DataFrame) -> Found:
    scores = normal_scores(panel[sorted(panel)])
    whitened = without_first_lag(scores, scores)
    eigenvalue, limit = largest_eigenvalue(whitened), chance_limit(whitened)
    evidence: dict[str, Any] = {"eigenvalue": eigenvalue, "limit": limit}
    evidence["detectable_share"] = min((limit - 1) / (panel.shape[1] - 1), 1.0)
    if eigenvalue <= limit:
        return Found({}, [], evidence)
    found = with_twins(search(scores, whitened), scores, whitened)
    evidence["finalists"] = found.finalists
    member, loadings = found.fit.member, found.fit.loadings
    factors = dict[str, list[str]]()
    for factor in np.argsort(-member.sum(axis=0), kind="stable"):
        factors |= named(factors, scores.columns, member[:, factor], loadings[:, factor])
    clusters = find_clusters(whitened, fit_static(whitened, loadings, member))
    return Found(factors, [list(scores.columns[own]) for own in clusters], evidence)


def search(scores: pd.DataFrame, whitened: Array) -> Candidate:
    """The better of two finalists."""
    # Filtering by the series' own persistence can hide slow factors, and filtering by that of their
    # errors can invent them. So both are tried.
    generous = fit_unrestricted(scores.to_numpy(), int(np.clip(scores.shape[1] // 4, 1, 4)))
    views = whitened, without_first_lag(scores, scores - generous.fitted)
    finalists = [borne_out(best_structure(view), scores) for view in views]
    # The likelihood is rough, so the larger structure must pay for itself twice.
    dynamic = [dynamic_likelihood(scores, own.fit) - 2 * own.cost for own in finalists]
    record = tuple(
        {"sizes": own.fit.member.sum(axis=0).tolist(), "score": score}
        for own, score in zip(finalists, dynamic, strict=True)
    )
    return finalists[np.argmax(dynamic)]._replace(finalists=record)


def twins(ties: Array) -> Array:
    """From the correlations, pairs that are nearly the same and unlike the rest, [pair, 2].

    Of a looser pair, the data could not say which follows their factor more closely.
    """
    sizes = np.abs(ties)
    pairs = np.argwhere(np.triu(sizes, 1) > max(TWINS, LEAST_GAIN * len(ties) / 2))
    third = np.sort(sizes)[:, -3][pairs].max(axis=1)
    return pairs[APART * (1 - sizes[*pairs.T]) < 1 - third]


def with_twins(found: Candidate, scores: pd.DataFrame, whitened: Array) -> Candidate:
    """Twins, such as two prices of oil, draw a broad factor to themselves.

    So the search is made again with one of each pair. The other joins its factors, and a pair that
    is in no group gets one. That replaces what was found, if it scores better.
    """
    unit = unit_columns(whitened)
    ties, like = unit.T @ unit, np.arange(scores.shape[1])
    if len(ties) <= FEWEST_MEMBERS or not len(pairs := twins(ties)):
        return found
    like[pairs[:, 1]] = pairs[:, 0]
    kept, rows = np.unique(like, return_inverse=True)
    rest = search(scores.iloc[:, kept], whitened[:, kept])
    signs = np.sign(ties[like, range(len(like))])
    member, start = rest.fit.member[rows], rest.fit.loadings[rows] * signs[:, None]
    for first in pairs[~rest.groups[rows[pairs[:, 0]]].any(axis=1), 0]:
        member = np.column_stack([member, like == first])
        start = np.column_stack([start, TWINS * signs * (like == first)])
    old = found._replace(fit=fit_static(whitened, found.fit.loadings, found.fit.member))
    new = rest._replace(fit=fit_static(whitened, start, member), periods=found.periods)
    return new if new.score > old.score else found


def with_group(
    factors: dict[str, list[str]], series: pd.Index, loadings: Array
) -> dict[str, list[str]]:
    """With a further factor for the series that have these loadings, if it is allowed."""
    member = _membership(factors, series)
    new = np.abs(loadings) > LEAST_LOADING
    new |= not factors and new.mean() >= 0.5
    distinct = (member != new[:, None]).any(axis=0).all()
    fits = _has_room(member, np.column_stack([member, new]))
    if new.sum() < FEWEST_MEMBERS or not (distinct and fits):
        return factors
    more = factors | named(factors, series, new, loadings)
    return dict(sorted(more.items(), key=lambda entry: -len(entry[1])))


def with_slower(
    factors: dict[str, list[str]], faster: pd.DataFrame, panel: pd.DataFrame, ties: Ties
) -> dict[str, list[str]]:
    """The rest of a panel joins any world factor, and the groups that it clearly moves with."""
    scores, series, links = normal_scores(faster), panel.columns, []
    member = _membership(factors, series)
    member[:, [name == WORLD for name in factors]] = True
    for factor, names in enumerate(factors.values()):
        path = fit_unrestricted(scores[names].to_numpy(), 1).factors[:, 0]
        for column, stretch, rows in slow_values(panel, ties):
            if series[column] not in faster and len(rows) > LEAST_T**2:
                sums = np.convolve(path, stretch.weights[::-1])[rows]
                size = abs(np.corrcoef(panel.iloc[rows, column].rank(), sums)[0, 1])
                if size > max(LEAST_LOADING, LEAST_T / np.sqrt(len(rows))):
                    links.append((size, column, factor))
    for _, column, factor in sorted(links, reverse=True):
        wider = member.copy()
        wider[column, factor] = True
        member = wider if _has_room(member, wider) else member
    return {name: list(series[own]) for name, own in zip(factors, member.T, strict=True)}


def _has_room(member: Array, wider: Array) -> bool:
    return bool(slots(wider).max() <= slots(member).max(initial=MOST_SLOTS - 1))


def _membership(factors: dict[str, list[str]], series: pd.Index) -> Array:
    return np.array([series.isin(own) for own in factors.values()], bool).reshape(-1, len(series)).T


def normal_scores(panel: pd.DataFrame) -> pd.DataFrame:
    """Ranks as normal quantiles, so that a period like 2020 weighs little."""
    return (panel.rank() / (panel.count() + 1)).apply(ndtri)


def first_lags(errors: pd.DataFrame) -> pd.Series:
    """Their autocorrelations, shrunk together as far as chance explains their differences."""
    slopes = errors.corrwith(errors.shift()).fillna(0)
    chance = (1 - slopes.mean() ** 2) / errors.count()
    return slopes - (chance / slopes.var()).clip(upper=1) * (slopes - slopes.mean())


def filtered(scores: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    slopes, before = first_lags(errors), scores.shift()
    return (scores - slopes * before).fillna(scores * np.sqrt(1 - slopes.clip(-0.99, 0.99) ** 2))


def standardised(frame: pd.DataFrame) -> Array:
    return ((frame - frame.mean()) / frame.std(ddof=0).replace(0, 1)).to_numpy()


def without_first_lag(scores: pd.DataFrame, errors: pd.DataFrame) -> Array:
    """The scores, through the filter that would take the first lag out of `errors`."""
    return standardised(filtered(scores, errors))


def largest_eigenvalue(data: Array) -> float:
    """Of the correlations among the columns."""
    unit = unit_columns(data)
    return float(
        np.linalg.eigvalsh(unit.T @ unit if len(unit) > len(unit.T) else unit @ unit.T)[-1]
    )


def chance_limit(data: Array) -> float:
    """The largest eigenvalue that independent series seldom exceed.

    Each series' sign is turned at random in blocks of periods. That keeps its gaps, its short-run
    dynamics, and any calm or turbulent times that it shares with the others.
    """
    rng, block = np.random.default_rng(0), np.arange(len(data)) * BLOCKS // len(data)
    signs = (rng.choice([-1, 1], (BLOCKS, data.shape[1]))[block] for _ in range(REPLICAS))
    return float(np.quantile([largest_eigenvalue(data * own) for own in signs], 1 - FALSE_ALARM))


def best_structure(data: Array) -> Candidate:
    """Factors are added until two more in a row have done no good, and the data ask for no more.

    Crossed groups, like countries and sectors, come apart only when nearly all have a factor. So
    it goes on for as long as a further unrestricted factor passes Akaike's test.
    """
    best, idle = Candidate(fit_unrestricted(data, 1), np.isfinite(data).sum(axis=0).mean()), 0
    series, before = data.shape[1], -np.inf
    for count in range(1, min(MOST_FACTORS, series // 2) + 1):
        free, idle = fit_unrestricted(data, count), idle + 1
        for own in candidates(data, free.loadings):
            if own.rank and own.score > best.score:
                idle = idle if np.array_equal(own.fit.member, best.fit.member) else 0
                if own.rank <= best.rank or _adds(own.fit, best, own.rank):
                    best = own
        wanted = free.log_likelihood - before > series - count + 1 and _adds(free, best, count)
        if idle >= 2 and count > 3 and not wanted:
            break
        before = free.log_likelihood
    return best


def _adds(fit: Static, best: Candidate, rank: int) -> bool:
    """Whether each further factor adds enough to the share."""
    return fit.share - best.fit.share > LEAST_GAIN * (rank - best.rank)


def candidates(data: Array, free: Array) -> Iterator[Candidate]:
    """Groups alone; a world factor in place of the largest; and a world factor beside them all."""
    count = free.shape[1]
    rotated = varimax(free) if count > 1 else free
    groups = pruned(data, rotated, world=False)
    if count > 1 or 2 * groups.fit.member.sum() < len(rotated):
        yield groups
    if count == 1:
        return
    rotated *= np.where(free[:, 0] @ rotated < 0, -1, 1)
    home = np.abs(rotated).argmax(axis=1)[:, None] == np.arange(count)
    starts = [rotated[:, np.argsort(-home.sum(axis=0), kind="stable")]]
    if count > 2:  # the data could not tell a world factor from two groups that cover the panel
        starts.append(np.column_stack([0.6 * free[:, 0], 0.8 * rotated * home]))
    for start in starts:
        own = pruned(data, start, world=True)
        world, members = own.fit.loadings[:, 0], own.fit.member.T[1:]
        parts = [*members, ~members.any(axis=0)]
        if all(np.mean(world[part] ** 2) > LEAST_TIE**2 for part in parts if part.sum() > 2):
            yield own


def pruned(data: Array, loadings: Array, world: bool) -> Candidate:
    """Fit the clear loadings, and try each of the others on what that leaves, until they settle."""
    seen, member = np.isfinite(data), np.empty(0)
    noise = np.maximum(1 - (loadings**2).sum(axis=1), 0.1)
    for _ in range(PRUNINGS):
        chosen = clear_members(loadings, np.sqrt(noise / seen.sum(axis=0)), world)
        if np.array_equal(chosen, member):
            break
        member = chosen[:, chosen.any(axis=0)]
        fit = fit_static(data, loadings[:, chosen.any(axis=0)], member)
        slopes = np.nan_to_num(data - fit.fitted).T @ fit.factors / (seen.T @ fit.factors**2 + 1)
        loadings, noise = np.where(member, fit.loadings, slopes), fit.noise
    return Candidate(fit, seen.sum(axis=0).mean())


def clear_members(loadings: Array, errors: Array, world: bool) -> Array:
    """The largest loadings come first. With `world`, the first factor has every series."""
    size = np.abs(loadings)
    clear = size > np.maximum(LEAST_LOADING, LEAST_T * errors)[:, None]
    clear[:, (clear.sum(axis=0) < FEWEST_MEMBERS)] = False
    member = np.zeros(size.shape, bool)
    member[:, :1] = world
    for series, factor in np.argwhere(clear & ~member)[np.argsort(-size[clear & ~member])]:
        member[series, factor] = True
        if member[series].sum() > 1 + world and slots(member).max() >= MOST_SLOTS:
            member[series, factor] = False
    sizes = member.sum(axis=0)
    kept = (sizes >= FEWEST_MEMBERS) & (sizes <= len(member) - 2)
    kept &= np.isin(range(len(sizes)), np.unique(member, axis=1, return_index=True)[1])
    kept[:1] |= world
    return member & kept


def borne_out(found: Candidate, scores: pd.DataFrame) -> Candidate:
    """Without the groups that the unfiltered data lack. Unlike filters can make one of a factor."""
    fit = found.fit
    unfiltered = fit_static(scores.to_numpy(), fit.loadings, fit.member).loadings
    along = np.abs((unfiltered * fit.loadings).sum(axis=0)) / np.linalg.norm(fit.loadings, axis=0)
    kept = fit.member.all(axis=0) | (along / np.sqrt(fit.member.sum(axis=0)) > LEAST_TIE)
    kept[np.argmax(along)] = True
    return found._replace(
        fit=fit._replace(member=fit.member[:, kept], loadings=fit.loadings[:, kept])
    )


def dynamic_likelihood(scores: pd.DataFrame, structure: Static) -> float:
    """That of the scores, if each error has a first lag and each factor two."""
    fit = fit_static(scores.to_numpy(), structure.loadings, structure.member)
    data = filtered(scores, scores - fit.fitted)
    fit = fit_static(standardised(data), structure.loadings, structure.member)
    total = fit.log_likelihood - (data.count() * np.log(data.std(ddof=0).replace(0, 1))).sum()
    for path in fit.factors.T:
        lags = np.column_stack([path[1:-1], path[:-2]])
        left = path[2:] - lags @ np.linalg.lstsq(lags, path[2:])[0]
        total -= 0.5 * len(left) * np.log((left @ left) / (path[2:] @ path[2:]))
    return float(total)


def named(
    taken: Container[str], series: pd.Index, member: Array, loadings: Array
) -> dict[str, list[str]]:
    """One factor. A group's takes the names of the members with the largest loadings."""
    leading = series[member][np.argsort(-np.abs(loadings[member]), kind="stable")]
    name = WORLD if member.all() else "+".join(sorted(leading[:NAMESAKES]))
    while name in taken:
        name += "'"
    return {name: list(series[member])}
