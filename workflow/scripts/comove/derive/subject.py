"""What an analysis works on: the draws, and the study's choices with their defaults filled in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import periods_in
from comove.base.progress import progress
from comove.data.read.sources import Finder
from comove.models.mcmc.store import DrawsFile
from comove.settings.analysis import (
    FEWEST_PERIODS,
    AnalysisSettings,
    PairSettings,
    ReferenceSettings,
    locate,
    overlap,
)
from comove.settings.forecast import ForecastSettings

Item = TypeVar("Item")
DATES, SPANS, GROUPS, CLOSE_UP = 6, 3, 5, 2  # how many of each, by default


@dataclass(frozen=True)
class Subject:
    posterior: DrawsFile
    analysis: AnalysisSettings = field(default_factory=AnalysisSettings)
    groups: dict[str, list[str]] = field(default_factory=dict)
    reference: ReferenceSettings | None = None
    pairs: PairSettings | None = None
    finder: Finder | None = None  # for the files of the last two
    forecast: ForecastSettings = field(default_factory=ForecastSettings)

    @property
    def panel(self) -> pd.DataFrame:
        return self.posterior.model.panel

    @property
    def dates(self) -> list[int]:
        """Positions among the periods, in order."""
        if given := self.analysis.dates:
            return sorted({locate(label, self.panel.index, "analysis.dates") for label in given})
        return sorted(set(np.linspace(0, len(self.panel) - 1, DATES).round().astype(int).tolist()))

    @property
    def spans(self) -> dict[str, slice]:
        """The sub-periods by name, cut to the panel."""
        periods = self.panel.index
        if given := self.analysis.periods:
            found = {name: at for name, span in given.items() if (at := overlap(span, periods))}
            if not found:
                raise ComoveError(
                    f"analysis.periods: none lies in {periods[0]} to {periods[-1]}. Move one there."
                )
            return found
        count = max(1, min(SPANS, len(periods) // FEWEST_PERIODS))
        pieces = np.array_split(np.arange(len(periods)), count)
        return {f"{periods[p[0]]}-{periods[p[-1]]}": slice(p[0], p[-1] + 1) for p in pieces}

    @property
    def ratios(self) -> list[tuple[str, str]]:
        names = list(self.spans)
        if self.analysis.ratios is None:
            return [(names[-1], names[0])] if len(names) > 1 else []
        return [pair for pair in self.analysis.ratios if set(pair) <= set(names)]

    @property
    def window(self) -> int:
        wanted = periods_in(self.analysis.window, self.panel.index)
        return max(FEWEST_PERIODS, min(wanted, len(self.panel) // 2))

    @property
    def members(self) -> dict[str, set[str]]:
        """The groups to average over. One with fewer than two series is left out."""
        known = {"all": list(self.panel), **self.groups}
        names = self.analysis.groups or list(known)[: 1 + GROUPS]
        found = {name: set(known[name]) for name in names if len(set(known[name])) > 1}
        return found or {"all": set(self.panel)}

    @property
    def close_up(self) -> list[str]:
        return self.analysis.series or list(self.panel)[:CLOSE_UP]

    def tracked(self, series: Iterable[Item], task: str) -> Iterator[Item]:
        """Log progress through something that has an item for each series."""
        return progress(series, self.panel.shape[1], task)
