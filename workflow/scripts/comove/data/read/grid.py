"""A sheet turned so that its periods run down, and which of its rows are data."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.data.read import words
from comove.data.read.axis import FEW_DIGITS, find_axis, period_labels
from comove.data.read.numbers import is_number
from comove.data.read.sheet import TYPED, Log, Sheet, plain, shown
from comove.settings.files import Reading


class Grid:
    def __init__(self, sheet: Sheet, reading: Reading, log: Log) -> None:
        axis, self.along = find_axis(sheet, reading, log)
        cells, lines = sheet.cells, np.broadcast_to(sheet.lines[:, None], sheet.cells.shape)
        if self.along:  # titles go, but a row of quarters or of years beside the axis stays
            top = axis.column - (axis.column > 0 and (cells[axis.column - 1] != "").sum() > 2)
            log.leave("", (f"line {n}" for n in sheet.lines[:top]), "as titles or notes")
            cells, lines, axis = (
                cells[top:].T,
                lines[top:].T,
                axis._replace(column=axis.column - top),
            )
        self.sheet, self.cells, self.lines = sheet, cells, lines
        self.axis, self.first = axis.column, axis.rows[0]
        self.headings = (
            list(map(shown, cells[self.first - 1])) if self.first else [""] * len(cells.T)
        )
        labels, dated, self.used = period_labels(cells, axis, reading)
        self.rows = self._data_rows(labels, dated, log)
        self.labels = labels[self.rows]
        self.flagged = any("\\time" in cell.lower() for cell in cells[: self.first, self.axis])

    def column(self, column: int) -> pd.Series:
        return pd.Series(self.cells[self.rows, column], dtype=str).str.removeprefix(TYPED)

    def place(self, column: int) -> str:
        return f"line {self.lines[0, column]}" if self.along else f"column {column + 1}"

    def name(self, column: int) -> str:
        heading = self.headings[column]
        return heading if heading and self.headings.index(heading) == column else self.place(column)

    def row_name(self, row: int) -> str:
        return f"column {row + 1}" if self.along else f"line {self.lines[row, 0]}"

    def _data_rows(self, labels: np.ndarray, dated: np.ndarray, log: Log) -> np.ndarray:
        """A row of numbers under a doubtful label stays, to be refused by name."""
        cells, kept = self.cells, np.isin(np.arange(len(labels)), dated)
        headings = {tuple(row) for row in cells[: self.first]}
        notes, others = [], []
        for row in np.flatnonzero(~kept):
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
            repeated = tuple(cells[row]) in headings
            if (
                inside
                and not numbers
                and not repeated
                and 2 * len(rest) >= sum(cells[self.first] != "")
            ):
                raise ComoveError(
                    f"{place} looks like the headings of another table. Save each table in its "
                    "own file, and list them under file."
                )
            total = next((c for c in [label, *rest] if words.SUM.fullmatch(plain(c))), None)
            if repeated or not numbers:
                notes.append(self.row_name(row))
            elif (inside or not label) and not total or doubtful:
                kept[row] = True
            else:
                others.append(total or label)
        log.leave("", notes, "as titles or notes")
        log.leave("the numbers for", others, "as not periods", self.sheet.place)

        # A short year between two that are close is a slip, which stays to be refused.
        order, early = list(dict.fromkeys(labels[dated])), []
        for before, label, after in zip(["", *order], order, [*order[1:], ""], strict=False):
            if FEW_DIGITS.fullmatch(label):
                ends = [int(year) for year in map(shown, (before, after)) if year.isdecimal()]
                early += [] if ends[1:] and min(ends) > 1000 and np.ptp(ends) == 2 else [label]
        log.leave("the years", early, "as before the year 1000", self.sheet.place)
        return np.flatnonzero(kept & ~pd.Series(labels, dtype=str).isin(early))

    def check_widths(self, columns: list[int]) -> None:
        """A line that is short of cells may have lost any of them, so the rest cannot be placed."""
        sheet = self.sheet
        lines = self.lines[0, columns] if self.along else self.lines[self.rows, 0]
        rows, needed = (
            np.searchsorted(sheet.lines, lines),
            max(self.rows if self.along else columns) + 1,
        )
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
