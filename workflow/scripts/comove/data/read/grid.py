"""A sheet turned so that its periods run down: its headings, and which of its rows are data."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read import words
from comove.data.read.axis import find_axis, period_labels
from comove.data.read.labels import FEW_DIGITS, is_sure
from comove.data.read.numbers import is_missing, is_number
from comove.data.read.sheet import NOTES, TYPED, Cells, Log, Sheet, plain, shown
from comove.settings.files import Area, Reading


class Grid:
    def __init__(self, sheet: Sheet, reading: Reading, log: Log) -> None:
        axis, self.along = find_axis(sheet, reading)
        cells, lines = sheet.cells, np.broadcast_to(sheet.lines[:, None], sheet.cells.shape)
        if self.along:  # titles go, but a row of quarters or of years beside the axis stays
            firsts = enumerate(cells[:, axis.rows[:3]])
            _refuse_stacked(sheet, [row for row, own in firsts if _are_periods(own)])
            top = axis.column - (axis.column > 0 and (cells[axis.column - 1] != "").sum() > 2)
            log.leave((f"line {line}" for line in sheet.lines[:top]), NOTES)
            cells, lines = cells[top:].T, lines[top:].T
            axis = axis._replace(column=axis.column - top)
        elif axis.column == cells.shape[1]:
            cells, lines = np.c_[cells, [""] * len(cells)], np.c_[lines, sheet.lines]
        self.sheet, self.cells, self.lines = sheet, cells, lines
        self.axis, self.first = axis.column, axis.rows[0]
        labels, self.used = period_labels(sheet.place, cells, axis, self.along, reading)
        self.rows = self._data_rows(labels, axis.rows, log)
        self.first, self.labels = self.rows[0], labels[self.rows]
        self.headings = _headings(cells[: self.first], (cells[self.rows[:999]] != "").any(axis=0))

    def column(self, column: int) -> pd.Series:
        return pd.Series(self.cells[self.rows, column], dtype=str).str.removeprefix(TYPED)

    def place(self, column: int) -> str:
        return f"line {self.lines[0, column]}" if self.along else f"column {column + 1}"

    def name(self, column: int) -> str:
        heading = self.headings[column]
        return heading if heading and self.headings.index(heading) == column else self.place(column)

    def row_place(self, row: int) -> str:
        return f"column {row + 1}" if self.along else f"line {self.lines[row, 0]}"

    def side_by_side(self, column: int, label: str) -> Doubt:
        """Several tables, each with its own column of periods under the same heading."""
        starts = [c for c, own in enumerate(self.headings) if own == self.headings[self.axis]]
        top, bottom, choices = self.sheet.lines[self.first - 1], self.sheet.lines[-1], []
        for left, right in pairwise([*starts, len(self.headings)]):
            names = listing(filter(None, self.headings[left + 1 : right]), 4)
            choices.append(Choice({"range": str(Area(top, bottom, left, right))}, names))
        return Doubt(
            f"{self.sheet.place}: column {column + 1} has periods of its own, such as '{label}'. "
            "To join the tables, list the file once for each, with its range.",
            *choices,
        )

    def _data_rows(self, labels: Cells, dated: np.ndarray, log: Log) -> np.ndarray:
        """A row of numbers under a doubtful label stays, to be refused by name."""
        cells, kept = self.cells, np.isin(np.arange(len(labels)), dated)
        if (joined := labels != cells[:, self.axis]).any():  # a year may stand above its parts
            kept = joined | (kept & ((cells != "").sum(axis=1) > 1))
        headings, width = set(map(tuple, cells[: self.first])), sum(cells[dated[-1]] != "")
        notes, others, tables = [], [], []
        for row in np.flatnonzero(~kept).tolist():
            label, inside = shown(labels[row]), self.first <= row < dated[-1]
            rest = [cell for cell in np.delete(cells[row], self.used) if not is_missing(cell)]
            numbers = sum(map(is_number, rest))
            doubtful = re.search(r"\d\d", label) and len(label) < 16 and numbers * 2 > len(rest)
            total = next((c for c in [label, *rest] if words.SUM.fullmatch(plain(c))), None)
            worded = not numbers and 2 * len(rest) > width - 1
            if row < self.first:
                kept[row] = bool(row and (doubtful or FEW_DIGITS.fullmatch(label)))
            elif inside and (worded or tuple(cells[row]) in headings):
                tables.append(row)
            elif not numbers:
                notes.append(row)
            elif doubtful or ((inside or not label) and not total):
                kept[row] = True
            else:
                others.append(total or label)
        # The headings may come again on each page of one table.
        pages = all(tuple(cells[row]) in headings and kept[row - 1] for row in tables)
        if not self.along and not (
            pages and labels[self.first] not in labels[[n + 1 for n in tables]]
        ):
            _refuse_stacked(self.sheet, [max(self.first - 1, 0), *tables])
        log.leave(map(self.row_place, sorted(notes + tables)), NOTES)
        log.leave(others, "as not periods", self.sheet.place)
        return np.flatnonzero(kept)

    def check_widths(self, columns: list[int]) -> None:
        """A run of lines may lack their last, empty cells. A lone one may have lost any cell."""
        sheet, needed = self.sheet, max(self.rows if self.along else columns) + 1
        lines = self.lines[0, columns] if self.along else self.lines[self.rows, 0]
        rows = np.searchsorted(sheet.lines, lines)
        rows = rows[(sheet.cells[rows] != "").sum(axis=1) > 1]
        short = sheet.widths[rows] < needed
        faulty = short & ~np.r_[True, short[:-1]] & ~np.r_[short[1:], False]
        if not self.along and self.first and sheet.widths[self.first - 1] < needed and short.any():
            faulty = ~short
        for row in rows[faulty] if sheet.delimiter else []:
            if any(map(is_number, sheet.cells[row, 1:])):
                raise ComoveError(
                    f"{sheet.at(sheet.lines[row])} has {sheet.widths[row]} cells, unlike the lines "
                    "round it. Give each line a cell for every heading, and put quotes round a "
                    "cell that holds the delimiter."
                )


def _are_periods(cells: Cells) -> bool:
    years = [int(own) for own in map(shown, cells) if re.fullmatch(r"\d{4}", own)]
    return all(map(is_sure, cells)) or (len(years) == 3 and set(np.diff(years)) in ({1}, {-1}))


def _refuse_stacked(sheet: Sheet, headings: list[int]) -> None:
    """Several tables, one below the other, with their headings in these rows."""
    counts, choices = (sheet.cells != "").sum(axis=1), []
    for top, stop in pairwise([*headings, len(counts)]) if headings[1:] else []:
        if rows := [n for n in range(top + 1, stop) if any(map(is_number, sheet.cells[n, 1:]))]:
            titled = top and 2 * counts[top - 1] <= counts[top]
            title = " ".join(filter(None, sheet.cells[top - 1]))[:60] if titled else "no title"
            right, first = sheet.widths[[top, *rows]].max(), sheet.cells[rows[0]]
            area = Area(sheet.lines[top], sheet.lines[rows[-1]], 0, right)
            gives = f"{title}; {shown(first[0])}: {glimpse(first[1:])}"
            choices.append(Choice({"range": str(area)}, gives))
    if choices[1:]:
        place = sheet.at(sheet.lines[headings[1]])
        raise Doubt(f"{place} starts another table. There are {len(choices)} tables.", *choices)


def _headings(rows: Cells, filled: np.ndarray) -> list[str]:
    """Those of the last row. If they do not tell the columns apart, those above go before them."""
    last = list(map(shown, rows[-1])) if len(rows) else [""] * len(filled)
    names = np.array(last)[filled][1:]
    if all(names) and len(set(names)) == len(names):
        return last
    rows = rows[(rows != "").sum(axis=1) > 1][-4:]
    paths = [[""] * len(rows)]
    for column in rows.T:  # a merged heading is in the first of its columns
        start = next((row for row, cell in enumerate(column) if cell), 0)
        paths.append(paths[-1][:start] + list(map(shown, column[start:])))
    return [" ".join({c.casefold(): c for c in path if c}.values()) for path in paths[1:]]
