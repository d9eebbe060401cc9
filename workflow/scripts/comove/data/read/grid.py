"""A sheet turned so that its periods run down, and which of its rows are data."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.data.read import words
from comove.data.read.axis import FEW_DIGITS, find_axis, period_labels
from comove.data.read.numbers import is_number
from comove.data.read.sheet import NOTES, TYPED, Log, Sheet, plain, shown
from comove.settings.files import Reading


class Grid:
    def __init__(self, sheet: Sheet, reading: Reading, log: Log) -> None:
        axis, self.along = find_axis(sheet, reading, log)
        cells, lines = sheet.cells, np.broadcast_to(sheet.lines[:, None], sheet.cells.shape)
        if self.along:  # titles go, but a row of quarters or of years beside the axis stays
            top = axis.column - (axis.column > 0 and (cells[axis.column - 1] != "").sum() > 2)
            log.leave((f"line {line}" for line in sheet.lines[:top]), NOTES)
            cells, lines = cells[top:].T, lines[top:].T
            axis = axis._replace(column=axis.column - top)
        self.sheet, self.cells, self.lines = sheet, cells, lines
        self.axis, self.first = axis.column, axis.rows[0]
        self.headings = [shown(cell) if self.first else "" for cell in cells[self.first - 1]]
        labels, dated, self.used = period_labels(cells, axis, reading)
        self.rows = self._data_rows(labels, dated, log)
        self.labels = pd.Series(labels[self.rows], dtype=str)
        self.flagged = any("\\time" in cell.lower() for cell in cells[: self.first, self.axis])

    def column(self, column: int) -> pd.Series:
        return pd.Series(self.cells[self.rows, column], dtype=str).str.removeprefix(TYPED)

    def place(self, column: int) -> str:
        return f"line {self.lines[0, column]}" if self.along else f"column {column + 1}"

    def name(self, column: int) -> str:
        heading = self.headings[column]
        return heading if heading and self.headings.index(heading) == column else self.place(column)

    def row_place(self, row: int) -> str:
        return f"column {row + 1}" if self.along else f"line {self.lines[row, 0]}"

    def _data_rows(self, labels: np.ndarray, dated: np.ndarray, log: Log) -> np.ndarray:
        """A row of numbers under a doubtful label stays, to be refused by name."""
        cells, kept = self.cells, np.isin(np.arange(len(labels)), dated)
        headings, width = set(map(tuple, cells[: self.first])), sum(cells[self.first] != "")
        notes, others = [], []
        for row in np.flatnonzero(~kept).tolist():
            label, place = shown(labels[row]), self.sheet.at(self.lines[row, self.axis])
            rest = [cell for cell in np.delete(cells[row], self.used) if cell]
            numbers, inside = sum(map(is_number, rest)), self.first <= row < dated[-1]
            doubtful = re.search(r"\d\d", label) and len(label) < 16 and numbers * 2 > len(rest)
            if row < self.first and doubtful:
                raise ComoveError(
                    f"{place}: '{label}' is not a period, but has numbers beside it. Correct it, "
                    "or remove it."
                )
            if row < self.first:
                continue
            repeated, wide = tuple(cells[row]) in headings, 2 * len(rest) >= width
            if inside and wide and not numbers and not repeated:
                raise ComoveError(
                    f"{place} looks like the headings of another table. Save each table in its "
                    "own file, and list them under file."
                )
            total = next((c for c in [label, *rest] if words.SUM.fullmatch(plain(c))), None)
            if repeated or not numbers:
                notes.append(self.row_place(row))
            elif (inside or not label) and not total or doubtful:
                kept[row] = True
            else:
                others.append(total or label)
        log.leave(notes, NOTES)
        log.leave(others, "as not periods", self.sheet.place)

        early = list(filter(FEW_DIGITS.fullmatch, set(labels[dated])))
        for row in np.flatnonzero(kept & pd.Series(labels, dtype=str).isin(early)).tolist():
            # One that fills the gap between its neighbours is a slip, and stays to be refused.
            ends = [
                int(end) for end in map(shown, labels[row - 1 : row + 2 : 2]) if end.isdecimal()
            ]
            if not (ends and min(ends) > 1000 and np.ptp(ends) == 2):
                kept[row] = False
        log.leave(labels[dated][~kept[dated]], "as years before 1000", self.sheet.place)
        return np.flatnonzero(kept)

    def check_widths(self, columns: list[int]) -> None:
        """A line that is short of cells may have lost any of them, so the rest cannot be placed."""
        sheet = self.sheet
        lines = self.lines[0, columns] if self.along else self.lines[self.rows, 0]
        rows = np.searchsorted(sheet.lines, lines)
        needed = max(self.rows if self.along else columns) + 1
        short = rows[sheet.widths[rows] < needed]
        short = short[(sheet.cells[short] != "").sum(axis=1) > 1]
        if sheet.delimiter and len(short):
            usual = Counter(sheet.widths[rows]).most_common(1)[0][0]
            row = short[0] if usual >= needed else rows[sheet.widths[rows].argmax()]
            if self.along and not any(map(is_number, sheet.cells[row, self.first :])):
                return
            other = usual if usual != sheet.widths[row] else needed
            raise ComoveError(
                f"{sheet.at(sheet.lines[row])} has {sheet.widths[row]} cells, where others have "
                f"{other}. Give each line a cell for every heading, and put quotes round a cell "
                "that holds the delimiter."
            )
