"""Whether a new run of a study gave a bundle's results.

On the same platform and code, all must be equal. Otherwise the draws are other random numbers, and
the tables are held to their Monte Carlo error. A manifest may lie about its code and platform, so
the verdict states the slack that was given.

An estimate from draws with an effective sample size of n has a standard error of c·sd/√n. For a
normal posterior, c is 1.25 for the median and 2.11 for the ends of the 90% band, which is 3.29·sd
wide.
"""

import filecmp
import math
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from comove.analyses import index
from comove.base.errors import listing
from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.models.mcmc.convergence import MIN_ESS
from comove.models.mcmc.rounds import APART
from comove.run.bundle.archive import Manifest
from comove.run.bundle.make import DATA_IN_THEM
from comove.run.bundle.releases import Change

ROUNDING = 1e-5  # tables have seven digits
SAME_OPTIMUM = 0.01  # for the log-likelihood, and as a share for the tables
CHECK = "convergence.json"
VERDICTS = {CHECK, "fit.json"}
# Every release makes these, so other code is no reason to lack them.
ESSENTIAL = VERDICTS | {"posterior.nc", "panel.csv", "variance.csv", "factors.csv", "loadings.csv"}
TIMES = {"seconds", "median_seconds"}
OF_THE_DATA = {"panel.csv", "data.csv", "changes.csv", "factor_count.csv"}  # no fit is behind them
# These describe the course of the search or of the chains, which follows the rounding.
OF_THE_COURSE = {"starts.csv", "fits.csv", "mode_shares.csv", "mode_factors.csv"}
OF_THE_COURSE |= {"diagnostics.csv", "trace.csv", "vintages.csv"}
# A little chance can add a row to these, change a label, or move a quantile a long way.
UNSTEADY = {"outliers.csv", "answer_check.csv", "extraordinary.csv", "percentiles.csv"}
UNSTEADY |= {"leads.csv", "series_change.csv"}
MOST_DRAWS = {"index.csv": index.DRAWS}  # of the tables that do not use them all
FROM_FEW_DRAWS = ["size"]  # an outlier's, from the draws in which it is one
# These hold paths, running times or the machine's fonts.
NEVER_EQUAL = (".html", ".png", ".pdf", "/data.json", "/starts.tex", "/fits.tex")
MALFORMED = (OSError, ValueError, KeyError, TypeError, AttributeError, RuntimeError)
STANDARD_ERRORS = 6  # a normal error exceeds this in one of a million cells, once in 500 reruns
OF_A_MEDIAN = 1.25 / 3.29  # c·sd, as a share of the band's width
OF_AN_END = 2.11 / 1.645  # c·sd, as a share of the distance from the median
OF_A_PROBABILITY = 0.5  # the largest sd of an indicator


class Match(Enum):
    EQUAL = "equal, running times aside"
    ROUNDED = "equal within rounding"
    OPTIMUM = f"of the same maximum of the likelihood, within {SAME_OPTIMUM:g}"
    CHANCE = "equal within Monte Carlo error"
    REDEFINED = "changed by a later release, and NOT checked in what it changed"
    UNJUDGED = "not equal, as may be on another platform or code, and NOT checked"
    SKIPPED = "not compared: figures, pages, and records of paths or times"


@dataclass
class Comparison:
    """The results of a bundle unpacked in `old`, and those of a run in `new`."""

    old: Path
    new: Path
    claimed: Manifest
    fresh: Manifest
    changes: list[Change]  # of tables, since the bundle's release
    outcomes: dict[str, Match | str] = field(default_factory=dict)  # text is a fault
    lacking: list[str] = field(default_factory=list)  # what only newer code may make
    errors: dict[Path, float] = field(default_factory=dict)  # each sampled run's chance_error
    unconverged: bool = False  # whether chains failed their check, in the bundle or now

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

    def run(self) -> None:
        self._compare_lists()
        shared = self.claimed.results & self.fresh.results
        # The checks come first, as they set the tolerance for the tables.
        for name in sorted(shared, key=lambda name: (Path(name).name != CHECK, name)):
            try:
                self.outcomes[name] = self._file(name)
            except MALFORMED as error:
                self.outcomes[name] = f"cannot be read as such a file ({error})"

    def _compare_lists(self) -> None:
        for name in self.claimed.results - self.fresh.results:
            if any(not change.only for change in self.changes_of(name)):
                self.outcomes[name] = Match.REDEFINED
            elif name.endswith((".png", ".pdf", ".txt", ".tex")) and not self.same_code:
                self.outcomes[name] = Match.SKIPPED
            else:
                self.outcomes[name] = "was not made again"
        for name in sorted(self.fresh.results - self.claimed.results):
            if self.claimed.withholds and Path(name).name in DATA_IN_THEM:
                continue
            if self.same_code or Path(name).name in ESSENTIAL:
                self.outcomes[name] = "is left out of the bundle"
            else:
                self.lacking.append(name)

    def changes_of(self, name: str) -> list[Change]:
        """Those that bear on a table."""
        return [change for change in self.changes if Path(name).name in change.tables]

    def _file(self, name: str) -> Match | str:
        old, new = self.old / name, self.new / name
        if name.endswith(NEVER_EQUAL):
            return Match.SKIPPED
        if old.name == CHECK and (fault := self._check(new.parent, read_json(old), read_json(new))):
            return fault
        if _equal(old, new, self.claimed.withholds):
            return Match.EQUAL
        if old.suffix == ".csv":
            return self._table(name)
        if self.strict:
            return "the draws differ" if old.suffix == ".nc" else "its content differs"
        if old.name == "fit.json":
            return _same_optimum(read_json(old), read_json(new))
        return Match.UNJUDGED

    def _check(self, run: Path, old: dict[str, Any], new: dict[str, Any]) -> str | None:
        """Chance can decide a close check, but not one in which the chains disagree."""
        self.errors[run] = chance_error(old, new)
        self.unconverged |= not (old["passed"] and new["passed"])
        if old["passed"] and chains_disagree(new):
            return f"the check passed, and now the chains disagree (R-hat {new['max_rhat']})"
        return None

    def _table(self, name: str) -> Match | str:
        old, new = read_table(self.old / name), read_table(self.new / name)
        if self.strict:
            return other_cells(old, new, 0) or "its layout differs"
        if columns := [column for column in new if column not in old]:
            if self.same_code:
                return f"the column {columns[0]!r} is left out"
            self.lacking.append(f"{name} (columns {listing(columns, 6)})")
        outcome, changes = self._cells(self.new / name, old, new), self.changes_of(name)
        if isinstance(outcome, Match) or not changes:
            return outcome
        if all(change.only for change in changes):
            parts = [part for change in changes for part in change.only]
            rest = self._cells(self.new / name, without(old, parts), without(new, parts))
            if isinstance(rest, str):
                return rest
        return Match.REDEFINED

    def _cells(self, path: Path, old: pd.DataFrame, new: pd.DataFrame) -> Match | str:
        if path.name in OF_THE_COURSE | UNSTEADY:
            return Match.UNJUDGED
        run = path.parents[1] if path.parent.name == "tables" else path.parent
        panel = None if self.same_code else read_panel(run / "panel.csv")
        fault = other_cells(old, new, ROUNDING, panel)
        if not fault or path.name in OF_THE_DATA:
            return fault or Match.ROUNDED
        # A table that sets runs side by side has the error of the least precise.
        error = max(self.errors.values(), default=0) if "run" in new else self.errors.get(run)
        if not error:
            # Which lesser optima the starts find is a matter of the search.
            best = without(old, [column for column in old if column.startswith("near_best")])
            return other_cells(best, new, SAME_OPTIMUM, panel) or Match.OPTIMUM
        if math.isinf(error):
            return Match.UNJUDGED
        error = max(error, STANDARD_ERRORS * math.sqrt(2 / MOST_DRAWS.get(path.name, math.inf)))
        # Each column of True and False is a threshold on numbers that are compared.
        smooth = old.drop(columns=[*FROM_FEW_DRAWS, *new.select_dtypes(bool)], errors="ignore")
        return other_cells(smooth, new, ROUNDING, panel, error) or Match.CHANCE


def _same_optimum(old: dict[str, Any], new: dict[str, Any]) -> Match | str:
    if old["passed"] != new["passed"]:
        return f"passed is {old['passed']}, and now {new['passed']}"
    gap = abs(old["loglike"] - new["loglike"])
    return Match.OPTIMUM if gap <= SAME_OPTIMUM else f"the log-likelihood differs by {gap:.3g}"


def _equal(old: Path, new: Path, withheld: bool) -> bool:
    if filecmp.cmp(old, new, shallow=False):
        return True
    if old.suffix == ".nc":
        return _equal_draws(old, new, ["posterior"] if withheld else ["posterior", "observed_data"])
    if old.suffix == ".json":
        return bool(_untimed(read_json(old)) == _untimed(read_json(new)))
    if old.suffix == ".csv":
        one, other = (read_table(p).drop(columns=list(TIMES), errors="ignore") for p in (old, new))
        return bool(one.equals(other))
    return False


def _equal_draws(old: Path, new: Path, groups: list[str]) -> bool:
    """The arrays themselves are compared, as a file's checksum of them may be forged."""
    with h5py.File(old, locking=False) as before, h5py.File(new, locking=False) as after:
        return all(
            set(before[group]) == set(after[group])
            and all(_equal_arrays(before[group][name], ours) for name, ours in after[group].items())
            for group in groups
        )


def _equal_arrays(one: h5py.Dataset, other: h5py.Dataset) -> bool:
    pieces = other.iter_chunks() if other.chunks else [...]  # paths may not fit in memory
    return one.shape == other.shape and all(
        np.array_equal(one[piece], other[piece], other.dtype.kind == "f") for piece in pieces
    )


def _untimed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _untimed(item) for key, item in value.items() if key not in TIMES}
    return list(map(_untimed, value)) if isinstance(value, list) else value


def other_cells(
    old: pd.DataFrame,
    new: pd.DataFrame,
    tolerance: float,
    panel: pd.DataFrame | None = None,
    error: float = 0,
) -> str | None:
    """The first difference in the old table's columns. Rows are matched by their labels.

    The `tolerance` is relative, and the Monte Carlo `error` of `chance_error` comes on top of it.
    Given the `panel`, the new table may do without rows for periods in which a series has no data.
    """
    if added := [name for name in old if name not in new]:
        return f"the column {added[0]!r} was not made again"
    numbers = list(new[list(old)].select_dtypes(["number", "bool"]))
    labels = [name for name in old if name not in numbers]
    if any(name not in old for name in new.select_dtypes("float")) and not numbers:
        return "its numbers are left out"
    before, after = (_by_labels(table, labels)[numbers].astype(float) for table in (old, new))
    if (left_out := after.index.difference(before.index)).size:
        return f"the row {_shown(left_out[0])} is left out"
    made = before.index.isin(after.index)
    after = after.reindex(before.index)
    # Near zero the tolerance is absolute, but never coarse for a column in small units.
    floor = tolerance * after.abs().max().clip(upper=1).fillna(0).to_numpy() + 1e-12
    allowed = floor + allowed_gaps(after, error).to_numpy()
    close = np.isclose(before, after, tolerance, allowed, equal_nan=True)
    blank = after.isna().to_numpy()
    for row in np.flatnonzero(~made | ~close.all(axis=1)):
        key = before.index[row]
        if (close | blank)[row].all() and panel is not None and _without_data(key[:-1], panel):
            continue
        if not made[row]:
            return f"the row {_shown(key)} was not made again"
        column = int(close[row].argmin())
        theirs, ours = before.iloc[row, column], after.iloc[row, column]
        limit = f"; chance allows a gap of {allowed[row, column]:.2g}" if error else ""
        cell = f"{numbers[column]} in the row {_shown(key)}"
        return f"{cell} is {theirs:.7g}, and now {ours:.7g}{limit}"
    return None


def without(table: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """The table less the columns of these names, and the rows that have one as a label."""
    named = table.select_dtypes(exclude="number").isin(list(names)).any(axis=1)
    return table[~named].drop(columns=list(names), errors="ignore")


def _by_labels(table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Indexed by the labels, and then by a count that tells rows with the same labels apart."""
    keys = [table[name].astype(str).fillna("") for name in labels]
    keys = keys or [pd.Series("", table.index)]
    return table.set_axis(pd.MultiIndex.from_arrays([*keys, table.groupby(keys).cumcount()]))


def _without_data(labels: tuple[str, ...], panel: pd.DataFrame) -> bool:
    """Whether the labels name a series, and a period or an end of a span at which it is missing."""
    series = [label for label in labels if label in panel]
    gaps = panel.index[panel[series].isna().any(axis=1)]
    return any(period in label for period in gaps for label in labels)


def _shown(key: tuple[str | int, ...]) -> str:
    *labels, count = key
    return f"({', '.join(map(str, labels))})" if any(labels) else str(int(count) + 1)


def chains_disagree(check: dict[str, Any]) -> bool:
    return not check["passed"] and (check["max_rhat"] or math.inf) > APART


def chance_error(old: dict[str, Any], new: dict[str, Any]) -> float:
    """The largest gap between two runs' posterior means, in sd, from their convergence.json.

    It is infinite if chains disagree, as their ESS then says nothing of their error.
    """
    if chains_disagree(old) or chains_disagree(new):
        return math.inf
    theirs, ours = (float(min(run["min_ess_bulk"], run["min_ess_tail"])) for run in (old, new))
    if old["passed"]:  # or it could claim both a passed check and a wide tolerance
        theirs = max(MIN_ESS, theirs)
    return STANDARD_ERRORS * math.sqrt(1 / max(1, theirs) + 1 / max(1, ours))


def allowed_gaps(table: pd.DataFrame, error: float) -> pd.DataFrame:
    """For each cell of a table of numbers, given the runs' `chance_error`.

    In a table with no bands, half of the largest value stands in for each cell's sd.
    """
    gaps = pd.DataFrame(error * table.abs().max(axis=None) / 2, table.index, table.columns)
    if {"lower", "upper"} <= set(table):
        middle = table.get("median", (table["lower"] + table["upper"]) / 2)
        below, above = middle - table["lower"], table["upper"] - middle
        ends = {"lower": _of_an_end(below, above), "upper": _of_an_end(above, below)}
        for column in table:
            gaps[column] = error * ends.get(
                column.removesuffix("_68"), OF_A_MEDIAN * (below + above)
            )
        # A dispersion is the root of a number that is cut off at 0, so its error there is a root.
        gaps.loc[table["lower"] == 0] = math.sqrt(error) * (below + above).max()
    gaps[[c for c in table if c.startswith(("p_", "probability"))]] = error * OF_A_PROBABILITY
    return gaps.fillna(0)


def _of_an_end(side: pd.Series, other_side: pd.Series) -> pd.Series:
    """Twice the normal's error, which covers Student's t with 3 degrees of freedom.

    A variance is nearer to lognormal. The error of its long side grows with the log of the ratio of
    the two sides.
    """
    ratio = (side / other_side).where(other_side > 0, 1).clip(lower=1)
    return OF_AN_END * side * (2 + np.log(ratio))
