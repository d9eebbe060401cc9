"""Finding where a sheet's periods are: down a column, or along a row."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comove.base.errors import ComoveError, suggest
from comove.base.periods import EXAMPLES
from comove.data.read.dates import ROMAN, SURELY, likeness, month_number
from comove.data.read.sheet import NoTable, Sheet, plain, shown
from comove.settings.files import Reading

Cells = NDArray[np.object_]
YEAR_WORDS = {"year", "yr", "jahr", "année", "annee", "año", "anno", "ano", "jaar"}
QUARTER_WORDS = {"quarter", "qtr", "q", "quartal", "trimestre", "kwartaal"}
MONTH_WORDS = {"month", "mon", "mo", "m", "monat", "mois", "mes", "mese"}
TIME_WORDS = {"period", "periods", "time", "timeperiod", "date", "dates", "observationdate", "t"}
TIME_WORDS |= {"sasdate", "datum", "zeit", "periode", "période", "fecha", "periodo", "refdate"}
TIME_WORDS |= YEAR_WORDS | QUARTER_WORDS | MONTH_WORDS
NUMERIC = re.compile(r"\x00|[-+−(]?[$€£]?[.,]?\d")  # a quick test, for telling data from text


class Axis(NamedTuple):
    """The periods of a grid: the sheet itself or, for periods along a row, its transpose."""

    column: int
    first: int  # row
    stop: int
    named: bool  # by its heading
    sure: bool  # its labels are not mere numbers


def find_axis(sheet: Sheet, reading: Reading) -> tuple[Axis, bool]:
    """The axis, and whether it runs along a row."""
    codes, distinct = pd.factorize(sheet.cells.ravel())
    likely = np.array([likeness(cell) for cell in distinct])[codes].reshape(sheet.cells.shape)
    wanted = reading.columns.period[:1]
    down = None if reading.layout == "rows" else _best(sheet.cells, likely, wanted)
    if wanted and not down:
        if plain(wanted[0]) in map(plain, sheet.cells[:50].ravel()):
            raise NoTable(f"{sheet.place}: '{wanted[0]}' holds no periods. Check columns.period.")
        hint = suggest(wanted[0], map(shown, sheet.cells[sheet.widths.argmax()]))
        raise NoTable(f"{sheet.place} has no column '{wanted[0]}'. {hint}")
    if down and (down.named or reading.layout):
        return down, False
    above = down.first if down else len(sheet.cells)
    along = None
    if reading.layout in (None, "rows"):
        heads = np.arange(min(len(likely), 200)) < min(above, 100)  # the rows that it may be in
        along = _best(sheet.cells[:200].T, likely[:200].T * heads, [])
    if along and down and not (sheet.cells[down.first, : down.column] != "").any():
        if not (down.sure or along.sure):
            raise ComoveError(
                f"{sheet.place}: both the headings and the first column could be periods. Set "
                "layout to columns or rows, for where the series are."
            )
        along = None if down.sure else along
    if axis := along or down:
        return axis, axis is along
    raise NoTable(
        f"{sheet.place}: found no periods, such as {EXAMPLES} or dates, down a column or along a "
        "row. Add them, or name their column in columns.period."
    )


def _best(cells: Cells, likely: NDArray[np.int_], wanted: list[str]) -> Axis | None:
    """The first column with a heading that means time; else the first that looks like periods."""
    words = {plain(name) for name in wanted} or TIME_WORDS
    filled = cells != ""
    not_alone = filled.sum(axis=1) > 1  # a year by itself is a title
    found = []
    for column in np.flatnonzero(likely.any(axis=0)):
        own, kinds = cells[:, column], likely[:, column]
        rows = np.flatnonzero((kinds > 0) & not_alone)
        heads = [row for row, cell in enumerate(own[:100]) if plain(cell) in words]
        named = bool(heads) and bool((rows > heads[0]).any())
        rows = rows[rows > heads[0]] if named else rows
        if not len(rows) or (wanted and not named):
            continue
        first = rows[0]
        while first and kinds[first - 1] and len(rows) > 1:  # periods that have no values
            first -= 1
        stop = np.flatnonzero(kinds)[-1] + 1
        share = (kinds[first:stop] > 0).sum() / filled[first:stop, column].sum()
        sure = (kinds[rows] == SURELY).mean() > 0.5
        below = filled[first:, column].sum()
        if named and share > 0.5 and 2 * (kinds[first:] > 0).sum() >= min(below, 8) - 2:
            found.append(Axis(int(column), int(first), int(stop), True, sure))
        elif share > 0.7 and len(set(own[rows])) > 1 and (sure or _steady(own[rows])):
            found.append(Axis(int(column), int(first), int(stop), False, sure))
    return max(found, key=lambda axis: (axis.named, axis.named and axis.sure), default=None)


def _steady(labels: Cells) -> bool:
    """Whether labels that could be numbers run on as years do."""
    if not all(re.search(r"\d{4}", label) and len(shown(label)) != 5 for label in set(labels)):
        return False
    years = np.unique([int(re.search(r"\d{4}", label)[0]) for label in set(labels)])  # type: ignore[index]
    return len(years) > 1 and bool(np.median(np.diff(years)) <= 1)


def period_labels(cells: Cells, axis: Axis, reading: Reading) -> tuple[Axis, list[str], set[int]]:
    """A label for each row of the grid, and the columns that went into them.

    A column of years takes a column of quarters or months with it, and may then be blank
    wherever the year stays the same.
    """
    labels = list(cells[:, axis.column])
    years = {shown(label) for label in labels[axis.first : axis.stop]} - {""}
    wanted = reading.columns.period[1:]
    if sum(bool(re.fullmatch(r"\d{4}", year)) for year in years) < 0.7 * len(years):
        return axis, labels, {axis.column}
    for column in sorted(
        set(range(cells.shape[1])) - {axis.column}, key=lambda c: abs(c - axis.column)
    ):
        heads = {plain(cell) for cell in cells[: axis.first, column]}
        if wanted and plain(wanted[0]) not in heads:
            continue
        parts = [plain(cell) for cell in cells[axis.first : axis.stop, column]]
        beside = column == axis.column + 1 and not heads - {""} - TIME_WORDS
        repeats = len(years) < 0.6 * len(parts)
        counts = bool(wanted or heads & (QUARTER_WORDS | MONTH_WORDS) or beside) and repeats
        if not any(parts) or not all(_within_year(part, counts) for part in set(parts) - {""}):
            continue
        stop = axis.stop
        while (
            stop < len(cells)
            and not labels[stop]
            and _within_year(plain(cells[stop, column]), counts)
        ):
            stop += 1
        mark = "q" if heads & QUARTER_WORDS else "m" if heads & MONTH_WORDS else ":"
        year = ""
        for row in range(axis.first, stop):
            year, part = shown(labels[row]) or year, plain(cells[row, column])
            labels[row] = f"{year}{mark if part.isdecimal() else ' '}{part}".strip()
        return axis._replace(stop=stop), labels, {axis.column, column}
    if wanted:
        raise ComoveError(f"columns.period: '{wanted[0]}' holds no quarters or months. Check it.")
    return axis, labels, {axis.column}


def _within_year(part: str, numbers_count: bool) -> bool:
    if part.isdecimal():
        return numbers_count and 1 <= int(part) <= 12
    named = bool(month_number(part)) and likeness(f"2000 {part}") == SURELY
    return named or part in ROMAN or bool(re.fullmatch(r"[qtk]0?[1-4]|m\d\d?", part))
