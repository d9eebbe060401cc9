"""Draws as a fit: the factors, and each series' components."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.models.mcmc.further import cluster_factor, further_parts
from comove.models.mcmc.store import DrawsFile
from comove.models.mcmc.summaries import summarise
from comove.models.mcmc.variance import Moments, Source, process_variance, shock_size
from comove.models.structure import Structure

CLUSTERS_HELD = 64  # whose factors stay in memory for their later series


@dataclass(frozen=True)
class FactorDraws:
    """One factor. Its arrays, [chain, draw, period], are worked out when they are used."""

    model: Structure
    draws: Source
    index: int

    @cached_property
    def path(self) -> Array:
        return self.draws["factors"][:, :, self.index]

    @cached_property
    def variance(self) -> Array:
        size = shock_size(self.draws, self.index)[..., None] if self.model.rescale_factors else 1.0
        size = size * self.model.factor_tails(self.draws, self.index)
        return size * process_variance(self.draws, "factor", self.index)


class Implied(Mapping[tuple[str, str], Array]):
    """Variances and shares, by component and measure. To save memory, no share is kept."""

    def __init__(self, parts: dict[str, Array], periods: int = 1) -> None:
        first, *others, _ = np.broadcast_arrays(*parts.values(), np.empty(periods))
        self._variances = dict(zip(parts, (first, *others), strict=True))
        self._variances["total"] = sum(others, first)
        self._keys = [(part, "variance") for part in self._variances]
        self._keys += [(part, "share") for part in parts]

    def __getitem__(self, key: tuple[str, str]) -> Array:
        if key not in self._keys:
            raise KeyError(key)
        variance = self._variances[key[0]]
        return variance / self._variances["total"] if key[1] == "share" else variance

    def __iter__(self) -> Iterator[tuple[str, str]]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


@dataclass(frozen=True)
class SeriesDraws:
    """One series. Its arrays are [chain, draw, period], with one period where nothing varies."""

    model: Structure
    draws: Source
    index: int
    factors: dict[str, FactorDraws]  # those that it loads on
    mean_paths: Callable[[], dict[str, Array]]  # of all the factors
    cluster_factor: Callable[[tuple[str, ...]], Array]  # from its series' names

    @property
    def name(self) -> str:
        return str(self.model.panel.columns[self.index])

    @cached_property
    def data(self) -> Array:
        return self.model.direct.iloc[:, self.index].to_numpy()

    @property
    def seen(self) -> Array:
        return self.model.seen[self.index]

    @cached_property
    def values(self) -> Array:
        """The data, with the tied cells drawn. Two equal draws stand for a series that is known."""
        if not self.model.tied[self.index].any():
            return np.broadcast_to(self.data, (1, 2, len(self.data)))
        return self.model.level(self.draws, self.index) + sum(self.realised.values())

    @property
    def covered(self) -> Array:
        return self.model.covered[self.index]

    @cached_property
    def slopes(self) -> dict[str, Array]:
        """The loadings, by factor."""
        pairs = np.flatnonzero(self.model.pairs[0] == self.index)
        paths = (np.atleast_3d(self.draws["loadings"][:, :, pair]) for pair in pairs)
        return dict(zip(self.factors, paths, strict=True))

    @property
    def exposures(self) -> dict[str, Array]:
        """The loadings, and the sign of any part in the common trend, by common component."""
        sign = self.model.trend_signs[self.index]
        return self.slopes | ({"trend": np.full((1, 1, 1), sign)} if sign else {})

    @cached_property
    def implied(self) -> Implied:
        parts = {name: self.slopes[name] ** 2 * own.variance for name, own in self.factors.items()}
        common, own = self.model.trend_variances(self.draws, self.index)
        if common is not None:
            parts["trend"] = common
        floor = self.model.floor[self.index]
        parts["idiosyncratic"] = own + process_variance(self.draws, "error", self.index, floor)
        # A series with no factor or no trend has the same periods as the others.
        varies = self.model.settings.loadings == "drifting" or self.model.trend_signs.any()
        return Implied(parts, len(self.data) if varies else 1)

    @cached_property
    def realised(self) -> dict[str, Array]:
        """The components as they came out. They add up to the data, less its level."""
        parts = {name: self.slopes[name] * own.path for name, own in self.factors.items()}
        level = self.model.level(self.draws, self.index)
        own, tied = self.data - level - sum(parts.values()), self.model.tied[self.index]
        own = own if parts else own + np.zeros_like(self.draws["error_variance"][:, :, :1])
        if tied.any():
            errors = self.model.missing_errors(self.draws, self.index)
            own[..., tied] = errors[..., tied[self.model.missing[self.index]]]
            own *= np.where(tied, self.model.scale(self.draws), 1.0)
        return parts | {"idiosyncratic": own}

    @cached_property
    def further(self) -> list[tuple[str, Array]]:
        """What its error turns out to share with other series, as `further_parts` names it."""
        return list(further_parts(self))

    @cached_property
    def further_fraction(self) -> Array:
        """How much of its error's variance those parts take, [chain, draw, 1]."""
        if not self.further:
            return np.zeros((1, 1, 1))
        shared, counted = sum(path for _, path in self.further), self.model.ordinary[self.index]
        paths = np.asarray(shared), self.realised["idiosyncratic"] - shared
        common, own = (path[..., counted].var(axis=2, keepdims=True) for path in paths)
        return common / (common + own)

    @cached_property
    def common(self) -> dict[str, Array]:
        """What it shares with all the series, within groups, and through the common trend."""
        model, parts = self.model, dict[str, Array]()
        of_factors = [(factor, self.realised[factor]) for factor in self.factors]
        for factor, path in [*of_factors, *self.further]:
            part = "world" if factor in model.broad_factors else "groups"
            parts[part] = parts.get(part, 0) + path
        trend = model.common_trend(self.draws, self.index)
        return parts if trend is None else parts | {"trend": trend}

    @cached_property
    def split(self) -> dict[str, Moments]:
        """The whole `common` part and each of its parts, and the `own` part that it leaves."""
        counted, shape = self.model.ordinary[self.index], self.draws["error_variance"].shape[:2]
        parts = {name: Moments(path, counted) for name, path in self.common.items()}
        if len(parts) == 1:
            (whole,) = parts.values()
        else:
            whole = Moments(sum(self.common.values(), np.zeros((*shape, len(counted)))), counted)
        data = self.values if self.model.tied[self.index].any() else self.data
        return parts | {"common": whole, "own": Moments(np.nan_to_num(data) - whole.path, counted)}

    @cached_property
    def underlying(self) -> Array:
        """The factors' share that the parameters imply, without the common trend."""
        common = sum(self.implied[factor, "variance"] for factor in self.factors)
        return common / (common + self.implied["idiosyncratic", "variance"])

    def implied_share(self) -> Array:
        """The mean common share, [chain, draw], over the periods that the data cover."""
        own = self.implied["idiosyncratic", "share"]
        return 1 - (own[..., self.covered] if own.shape[2] > 1 else own).mean(axis=2)

    def over_time(self, draws: Array, **options: Any) -> pd.DataFrame:
        """The median and bands of a path, in the periods that the series' data cover."""
        table = summarise(draws, self.model.panel.index, series=self.name, **options)
        return table[self.covered]

    def loadings(self) -> pd.DataFrame:
        tables = [self.over_time(path, factor=name) for name, path in self.slopes.items()]
        return pd.concat(tables) if tables else pd.DataFrame()

    def variances(self) -> pd.DataFrame:
        return pd.concat(
            self.over_time(path, component=component, measure=measure)
            for (component, measure), path in self.implied.items()
        )


def each_series(
    model: Structure, draws: Source, places: Iterable[int] | None = None
) -> Iterator[SeriesDraws]:
    """The series in turn, or some. A factor stays in memory while successive ones load on it."""
    factors: dict[str, FactorDraws] = {}
    names, member = model.membership.columns, model.membership.to_numpy()

    @cache
    def mean_paths() -> dict[str, Array]:
        return {name: draws["factors"][:, :, k].mean(axis=(0, 1)) for k, name in enumerate(names)}

    @lru_cache(CLUSTERS_HELD)
    def of_cluster(cluster: tuple[str, ...]) -> Array:
        columns = map(model.panel.columns.get_loc, sorted(cluster))
        return cluster_factor(each_series(model, draws, columns)).astype(np.float32)

    for index in range(len(member)) if places is None else places:
        factors = {
            names[k]: factors.get(names[k]) or FactorDraws(model, draws, k)
            for k in np.flatnonzero(member[index]).tolist()
        }
        yield (series := SeriesDraws(model, draws, index, factors, mean_paths, of_cluster))
        _forget(series)  # or its reader would hold two
    for factor in factors.values():
        _forget(factor)


def _forget(item: SeriesDraws | FactorDraws) -> None:
    for name in vars(item).keys() - {field.name for field in fields(item)}:
        del vars(item)[name]


class Posterior:
    def __init__(self, file: DrawsFile) -> None:
        self.file, self.model, self.draws = file, file.model, file.draws
        self.panel = file.model.evened

    def factors(self) -> pd.DataFrame:
        return pd.concat(
            summarise(self.draws["factors"][:, :, index], self.panel.index, factor=name)
            for index, name in enumerate(self.model.membership.columns)
        )

    def series(self, places: range | None = None) -> Iterator[SeriesDraws]:
        return each_series(self.model, self.draws, places)
