"""What a table of estimates is made from, and the one pass over the fit that feeds them all."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from functools import cached_property
from inspect import isgeneratorfunction
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.base.periods import periods_in
from comove.base.progress import progress
from comove.data.read.sources import Finder
from comove.models.interface import Fit
from comove.settings.analysis import FEWEST_PERIODS, locate, overlap, span_name
from comove.settings.study import Study

DATES, SPANS, GROUPS = 6, 3, 5  # how many of each, by default

SomeFit = TypeVar("SomeFit", bound=Fit)
Tables = dict[str, Callable[..., Any]]
EachSeries = Generator[Any, Any, pd.DataFrame]
"""A table that needs every series, which several jobs may share.

It loops with `while series := (yield)`. Then `sums = yield sums` trades what it has gathered for
that of all the jobs together (see `base.sums.added`), and it returns the table.
"""


def well_covered(counts: Array) -> range:
    """From the first to the last period that has data for half as many series as any has."""
    full = np.flatnonzero(2 * counts >= counts.max())
    return range(full[0], full[-1] + 1)


@dataclass(frozen=True)
class Subject(Generic[SomeFit]):
    """A fit, and the study's choices with their defaults filled in."""

    fit: SomeFit
    study: Study
    finder: Finder

    @property
    def panel(self) -> pd.DataFrame:
        return self.fit.panel

    @cached_property
    def dates(self) -> list[int]:
        """Positions among the periods, in order."""
        if given := self.study.analysis.dates:
            return sorted({locate(label, self.panel.index, "analysis.dates") for label in given})
        first, last = self.well_covered[0], self.well_covered[-1]
        return np.unique(np.linspace(first, last, DATES).round()).astype(int).tolist()

    @cached_property
    def well_covered(self) -> range:
        return well_covered(self.panel.count(axis=1).to_numpy())

    @cached_property
    def spans(self) -> dict[str, slice]:
        """The sub-periods by name, cut to the panel."""
        periods = self.panel.index
        if given := self.study.analysis.periods:
            found = {name: at for name, span in given.items() if (at := overlap(span, periods))}
            if not found:
                raise ComoveError(
                    f"analysis.periods: none lies in {periods[0]} to {periods[-1]}. Move one there."
                )
            return found
        count = max(1, min(SPANS, len(periods) // FEWEST_PERIODS))
        pieces = np.array_split(np.arange(len(periods)), count)
        return {span_name(*periods[p[[0, -1]]]): slice(p[0], p[-1] + 1) for p in pieces}

    @property
    def ratios(self) -> list[tuple[str, str]]:
        names = list(self.spans)
        if self.study.analysis.ratios is None:
            return [(names[-1], names[0])] if len(names) > 1 else []
        return [pair for pair in self.study.analysis.ratios if set(pair) <= set(names)]

    @cached_property
    def compared(self) -> dict[tuple[str, str], tuple[slice, slice]]:
        """The pairs of spans to measure a change between, by name. The first is the opening's.

        Unless the study names spans, they are the first and the last third of the well-covered
        periods, so that a few long series do not speak for the panel.
        """
        if self.study.analysis.periods and (ratios := self.ratios):
            return {(one, other): (self.spans[one], self.spans[other]) for other, one in ratios}
        start, stop = self.well_covered.start, self.well_covered.stop
        third = max((stop - start) // 3, 1)
        early, late = slice(start, start + third), slice(stop - third, stop)
        one, other = (span_name(*self.panel.index[span][[0, -1]]) for span in (early, late))
        return {(one, other): (early, late)}

    @cached_property
    def window(self) -> int:
        wanted = periods_in(self.study.analysis.window, self.panel.index)
        return max(FEWEST_PERIODS, min(wanted, len(self.panel) // 2))

    @cached_property
    def members(self) -> dict[str, set[str]]:
        """The groups to average over. One with fewer than two series is left out."""
        known = {"all": list(self.panel), **self.study.groups}
        names = self.study.analysis.groups or list(known)[: 1 + GROUPS]
        found = {name: set(known[name]) for name in names if len(set(known[name])) > 1}
        return found or {"all": set(self.panel)}

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """All the series, the study's groups, and those of any factors that were found."""
        fit: Any = self.fit
        found = fit.model.described()["groups"] if self.study.model.factors == "auto" else {}
        groups = {"all": list(self.panel), **self.study.groups, **found}
        return {name: members for name, members in groups.items() if members}


def series_by_series(rows: Callable[[Any, Any], pd.DataFrame]) -> Callable[[Any], EachSeries]:
    """A table from a function of the subject and one series, which gives that series' rows."""

    def table(subject: Subject[Any]) -> EachSeries:
        pieces: list[pd.DataFrame] = []
        while series := (yield):
            pieces.append(rows(subject, series))
        return pd.concat((yield pieces))

    return table


def _pass(
    subject: Subject[Any], tables: Tables, each: Iterable[Any]
) -> tuple[dict[str, EachSeries], dict[str, Any]]:
    """The tables that need the series, and their sums. Each series is decomposed once for all."""
    waiting = {name: own(subject) for name, own in tables.items() if isgeneratorfunction(own)}
    for table in waiting.values():
        next(table)
    for series in each:
        for table in waiting.values():
            table.send(series)
    return waiting, {name: table.send(None) for name, table in waiting.items()}


def sums_of(subject: Subject[Any], tables: Tables, places: range) -> dict[str, Any]:
    """What the series in these places give to each table."""
    each = progress(subject.fit.series(places), len(places), "decomposing")
    return _pass(subject, tables, each)[1]


def tabulate(
    subject: Subject[Any], tables: Tables, sums: dict[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """Make the tables, in one pass over the series unless other jobs have given its `sums`."""
    each = progress(subject.fit.series(), subject.panel.shape[1], "decomposing")
    waiting, own = _pass(subject, tables, each if sums is None else ())
    made = {name: function(subject) for name, function in tables.items() if name not in waiting}
    for name, table in waiting.items():
        try:
            table.send((sums or own).pop(name))
        except StopIteration as end:
            made[name] = end.value
    return {name: made[name] for name in tables}
