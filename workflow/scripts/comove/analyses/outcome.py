"""A run's files, as figures, comparisons and the report read them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from comove.analyses.analysis import Exhibit
from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.data.read.sources import Finder
from comove.models.interface import STRUCTURE
from comove.report.words import Names
from comove.settings.study import Study


@dataclass(frozen=True)
class Outcome:
    files: dict[str, Path]  # by their names in the run's folder, and the verdict as `verdict`
    study: Study
    finder: Finder
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # those that are in memory

    @cached_property
    def verdict(self) -> dict[str, Any]:
        return self.document("verdict")

    def document(self, name: str) -> dict[str, Any]:
        return dict(read_json(self.files[name]))

    def has(self, table: str) -> bool:
        """A run that was stopped by its check has no tables of estimates."""
        return f"tables/{table}.csv" in self.files

    def table(self, name: str) -> pd.DataFrame:
        if name not in self.tables:
            self.tables[name] = read_table(self.files[f"tables/{name}.csv"])
        return self.tables[name]

    @cached_property
    def series(self) -> list[str]:
        return list(read_panel(self.files["panel.csv"]))

    @property
    def found_factors(self) -> dict[str, list[str]] | None:
        """Each one's series. None if the study names its factors."""
        return self.document(STRUCTURE)["factors"] if STRUCTURE in self.files else None

    @cached_property
    def names(self) -> Names:
        return Names.of(self.study, self.series)

    def named(self, name: str) -> pd.DataFrame:
        """A table with the names that a reader sees."""
        return self.names.table(self.table(name))

    def apply(self, exhibit: Exhibit, *first: Any) -> Any:
        sources = [self if name == "run" else self.named(name) for name in exhibit.sources]
        return exhibit.function(*first, *sources)


class Family(NamedTuple):
    """A run and its variants."""

    name: str
    own: Outcome
    variants: dict[str, Outcome]

    @property
    def runs(self) -> dict[str, Outcome]:
        return {"baseline": self.own} | self.variants

    def side_by_side(self, table: str, variants: list[str] | None = None) -> pd.DataFrame:
        """One table from each run that has it, under the run's name."""
        wanted = ["baseline", *(self.variants if variants is None else variants)]
        runs = {name: run for name, run in self.runs.items() if name in wanted and run.has(table)}
        tables = {name: run.table(table) for name, run in runs.items()}
        joined = pd.concat(tables, names=["run", None]).reset_index("run")
        passed = {name: run.verdict["passed"] for name, run in runs.items()}
        return joined.assign(converged=joined["run"].map(passed))
