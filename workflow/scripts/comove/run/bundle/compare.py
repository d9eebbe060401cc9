"""Whether a new run of a study gave a bundle's results.

A manifest may lie about its code and platform. So it never decides whether the draws or the tables
are compared: it only allows them the slack that other arithmetic needs, which the verdict states.
"""

import filecmp
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

from comove.base.errors import listing
from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.run.bundle.cells import other_cells
from comove.run.bundle.draws import adopt_draws, equal_draws, other_layout, other_posterior
from comove.run.bundle.make import DATA_IN_THEM
from comove.run.bundle.manifest import Manifest

ROUNDING = 1e-5  # tables have seven digits
SAME_OPTIMUM = 0.01  # for the log-likelihood, and as a share for the tables
VERDICTS = {"convergence.json", "fit.json"}
# Every release makes these, so other code is no reason to lack them.
ESSENTIAL = VERDICTS | {"posterior.nc", "panel.csv", "variance.csv", "factors.csv", "loadings.csv"}
TIMES = {"seconds", "median_seconds"}
# These describe the search and the scouts, whose course follows the rounding.
OF_THE_SEARCH = {"starts.csv", "fits.csv", "mode_shares.csv", "mode_factors.csv"}
OF_THE_CHECK = {"diagnostics.csv", "trace.csv"}
# These hold paths, running times or the machine's fonts.
NEVER_EQUAL = (".html", ".png", ".pdf", "/data.json", "/starts.tex", "/fits.tex")
MALFORMED = (OSError, ValueError, KeyError, TypeError, AttributeError, RuntimeError)


class Match(Enum):
    EQUAL = "equal, running times aside"
    ROUNDED = "equal within rounding"
    OPTIMUM = f"of the same maximum of the likelihood, within {SAME_OPTIMUM:g}"
    CHANCE = "with other draws from the same posterior, within Monte Carlo error"
    DERIVED = "equal within rounding, when made again with the bundle's own draws"
    UNJUDGED = "not equal, as may be on another platform or code, and NOT checked"
    SKIPPED = "not compared: figures, pages, and records of paths or times"


@dataclass
class Comparison:
    """The results of a bundle unpacked in `old`, and those of a run in `new`."""

    old: Path
    new: Path
    claimed: Manifest
    fresh: Manifest
    outcomes: dict[str, Match | str] = field(default_factory=dict)  # text is a fault
    lacking: list[str] = field(default_factory=list)  # what only newer code may make
    adopted: bool = False

    @property
    def same_code(self) -> bool:
        return self.claimed.code == self.fresh.code

    @property
    def strict(self) -> bool:
        return self.same_code and self.claimed.platforms == self.fresh.platforms

    @property
    def faults(self) -> list[str]:
        outcomes = sorted(self.outcomes.items())
        return [f"{name}: {fault}" for name, fault in outcomes if isinstance(fault, str)]

    def matched(self, match: Match) -> list[str]:
        return sorted(name for name, outcome in self.outcomes.items() if outcome is match)

    def run(self, remake: Callable[[], None]) -> None:
        """`remake` runs the workflow again, after draws have been replaced."""
        self._compare_lists()
        shared = sorted(self.claimed.results & self.fresh.results)
        draws = [name for name in shared if name.endswith(".nc")]
        for name in draws:
            self._judge(name, self._draws)
        if any(isinstance(self.outcomes[name], str) for name in draws):
            return  # the tables could only repeat that fault
        # Tables of other draws have no exact counterpart, but they must follow from those draws.
        if others := self.matched(Match.CHANCE):
            for name in others:
                adopt_draws(self.old / name, self.new / name)
            self.adopted = True
            remake()
        for name in shared:
            if name not in draws:
                self._judge(name, self._file)

    def _compare_lists(self) -> None:
        for name in self.claimed.results - self.fresh.results:
            self.outcomes[name] = "was not made again"
        for name in sorted(self.fresh.results - self.claimed.results):
            if self.claimed.withholds and Path(name).name in DATA_IN_THEM:
                continue
            if self.same_code or Path(name).name in ESSENTIAL:
                self.outcomes[name] = "is left out of the bundle"
            else:
                self.lacking.append(name)

    def _judge(self, name: str, compare: Callable[[str], Match | str]) -> None:
        try:
            self.outcomes[name] = compare(name)
        except MALFORMED as error:
            self.outcomes[name] = f"cannot be read as such a file ({error})"

    def _draws(self, name: str) -> Match | str:
        old, new = self.old / name, self.new / name
        if fault := other_layout(old, new, self.claimed.withholds):
            return fault
        if equal_draws(old, new):
            return Match.EQUAL
        if self.strict:
            return "the draws differ"
        return other_posterior(old, new) or Match.CHANCE

    def _file(self, name: str) -> Match | str:
        old, new = self.old / name, self.new / name
        if name.endswith(NEVER_EQUAL):
            return Match.SKIPPED
        if _equal(old, new):
            return Match.DERIVED if self.adopted else Match.EQUAL
        if old.suffix == ".csv":
            return self._table(name)
        if self.strict:
            return "its content differs"
        if old.name in VERDICTS:
            return self._verdict(read_json(old), read_json(new))
        return Match.UNJUDGED

    def _verdict(self, old: dict[str, Any], new: dict[str, Any]) -> Match | str:
        if old["passed"] != new["passed"]:
            return f"passed is {old['passed']}, and now {new['passed']}"
        if "loglike" not in new:
            return Match.UNJUDGED
        gap = abs(old["loglike"] - new["loglike"])
        return Match.OPTIMUM if gap <= SAME_OPTIMUM else f"the log-likelihood differs by {gap:.3g}"

    def _table(self, name: str) -> Match | str:
        path = self.new / name
        old, new = read_table(self.old / name), read_table(path)
        if self.strict:
            return other_cells(old, new, 0) or "its layout differs"
        if path.name in OF_THE_SEARCH or (path.name in OF_THE_CHECK and not self.same_code):
            return Match.UNJUDGED
        if columns := [column for column in new if column not in old]:
            if self.same_code:
                return f"the column {columns[0]!r} is left out"
            self.lacking.append(f"{name} (columns {listing(columns, 6)})")
        run = path.parents[1] if path.parent.name == "tables" else path.parent
        panel = None if self.same_code else read_panel(run / "panel.csv")
        fault = other_cells(old, new, ROUNDING, panel)
        if fault and (run / "fit.json").is_file() and path.name not in DATA_IN_THEM:
            # Which lesser optima the starts find is a matter of the search.
            best = old.drop(columns=[column for column in old if column.startswith("near_best")])
            return other_cells(best, new, SAME_OPTIMUM, panel) or Match.OPTIMUM
        return fault or (Match.DERIVED if self.adopted else Match.ROUNDED)


def _equal(old: Path, new: Path) -> bool:
    if filecmp.cmp(old, new, shallow=False):
        return True
    if old.suffix == ".json":
        return bool(_untimed(read_json(old)) == _untimed(read_json(new)))
    if old.suffix == ".csv":
        one, other = (read_table(p).drop(columns=list(TIMES), errors="ignore") for p in (old, new))
        return bool(one.equals(other))
    return False


def _untimed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _untimed(item) for key, item in value.items() if key not in TIMES}
    return list(map(_untimed, value)) if isinstance(value, list) else value
