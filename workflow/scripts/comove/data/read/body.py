"""Which rows of a grid are data, and what kind of thing each column holds."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from comove.base.errors import ComoveError, listing
from comove.data.read.axis import NUMERIC, TIME_WORDS, Axis, Cells
from comove.data.read.dates import SURELY, likeness
from comove.data.read.numbers import is_missing, readings
from comove.data.read.sheet import Log, Sheet, plain, shown
from comove.settings.files import Reading

Lines = NDArray[np.int_]  # for each cell of a grid, its line in the file
FLAGS = re.compile(r"(?<=[\d:]) ([bcdefmnprsuz]+|@[a-z]+)$", re.IGNORECASE)  # Eurostat's


def without_flags(grid: Cells, axis: Axis, log: Log) -> tuple[Cells, NDArray[np.bool_]]:
    """And which cells mark a break. Only Eurostat's have flags: elsewhere '5 bn' is a unit."""
    breaks = np.zeros(grid.shape, bool)
    if not any(
        re.search(r"\\time", cell, re.IGNORECASE) for cell in grid[: axis.first, axis.column]
    ):
        return grid, breaks
    grid = grid.copy()
    for (row, column), cell in np.ndenumerate(grid):
        if row >= axis.first and (flag := FLAGS.search(cell)):
            grid[row, column] = cell[: flag.start()]
            breaks[row, column] = "b" in flag[1]
    log.notes.append("Took Eurostat's flags off the values.")
    return grid, breaks


def data_rows(
    grid: Cells, axis: Axis, labels: list[str], used: set[int], lines: Lines, sheet: Sheet, log: Log
) -> list[int]:
    """The rows of data. A row of numbers under a doubtful label stays, to be refused by name."""
    body, skipped = [], []
    likely = {label: likeness(label) for label in set(labels)}
    headings = {tuple(row) for row in grid[: axis.first]}
    for row, label in enumerate(labels):
        if axis.first <= row < axis.stop and likely[label]:
            body.append(row)
            continue
        rest = [cell for column, cell in enumerate(grid[row]) if column not in used and cell]
        numbers = sum(bool(NUMERIC.match(cell) and readings(cell)) for cell in rest)
        inside = axis.first <= row < axis.stop
        if inside and tuple(grid[row]) in headings:
            continue
        if inside and not numbers and 2 * len(rest) >= (grid[axis.first] != "").sum():
            raise ComoveError(
                f"{sheet.at(lines[row, axis.column])} looks like the headings of another table. "
                "Save each table in its own file, and list them under file."
            )
        if not numbers:
            continue
        dated = bool(re.search(r"\d\d", label)) and len(label) < 16 and numbers * 2 > len(rest)
        if row < axis.first and dated:
            raise ComoveError(
                f"{sheet.at(lines[row, axis.column])}: '{shown(label)}' is not a period, but has "
                "numbers beside it. Correct it, or remove it."
            )
        if row >= axis.first and (inside or dated or not label):
            body.append(row)
        elif row >= axis.first:
            skipped.append(shown(label))
    if skipped:
        log.warnings.append(f"{sheet.place}: left out {listing(skipped, 5)}, as not periods.")
    return body


def column_kinds(body: Cells, reading: Reading) -> list[str]:
    """For each column: numbers if it has any, else text or empty."""
    kinds = []
    for column in body.T:
        cells = (cell for cell in dict.fromkeys(column) if not is_missing(cell, reading.missing))
        kind = "empty"
        for cell in cells:
            if (kind := "numbers" if NUMERIC.match(cell) and readings(cell) else "text") != "text":
                break
        kinds.append(kind)
    return kinds


def is_time(grid: Cells, axis: Axis, body: list[int], column: int, sheet: Sheet) -> bool:
    """Whether a column holds periods or dates, and so no series and no key."""
    own, heading = grid[body, column], plain(grid[axis.first - 1, column]) if axis.first else ""
    filled = [cell for cell in own if cell][:5]
    named = len(heading) > 2 and heading in TIME_WORDS
    if not named and not (filled and all(likeness(cell) == SURELY for cell in filled)):
        return False
    pairs = set(zip(grid[body, axis.column], own, strict=True))
    in_step = len(pairs) == len(set(grid[body, axis.column]))
    again = heading == (plain(grid[axis.first - 1, axis.column]) if axis.first else "")
    # Tables side by side each have their own periods, which must then be the same row by row.
    if again and column > axis.column + 1 and any(one != other for one, other in pairs if other):
        raise ComoveError(
            f"{sheet.place}: column {column + 1} has periods of its own, which differ from column "
            f"{axis.column + 1}'s. Save each table in its own file, and list them under file."
        )
    return in_step or not named


def check_widths(
    sheet: Sheet, axis: Axis, along: bool, body: list[int], lines: Lines, columns: list[int]
) -> None:
    """A line that is short of cells may have lost any of them, so the rest cannot be placed."""
    rows = np.searchsorted(sheet.lines, lines[0, columns] if along else lines[body, 0])
    needed = max(body if along else columns) + 1
    filled = (sheet.cells[rows] != "").sum(axis=1) > 1
    short = rows[(sheet.widths[rows] < needed) & filled]
    if sheet.delimiter and len(short):
        usual = Counter(sheet.widths[rows]).most_common(1)[0][0]
        row = short[0] if usual >= needed else rows[sheet.widths[rows].argmax()]
        if along and not any(NUMERIC.match(cell) for cell in sheet.cells[row, axis.first :]):
            return
        other = usual if usual != sheet.widths[row] else needed
        raise ComoveError(
            f"{sheet.at(sheet.lines[row])} has {sheet.widths[row]} cells, where others have "
            f"{other}. Give each line a cell for every heading, and put quotes round a cell that "
            "holds the delimiter."
        )
