"""A file's cells as text, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from comove.base.errors import ComoveError

MOST_BYTES = 250_000_000  # of a file, once unpacked
MOST_CELLS = 20_000_000
MOST_SERIES = 5_000  # in a panel
MOST_PERIODS = 10_000

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
GUARD = re.compile(r"^'(?='*[=+\-@])")  # what keeps a spreadsheet from running a cell
TYPED = "\x00"  # marks a number that the file stores as one, so that no locale applies to it


class NoTable(ComoveError):
    """Nothing here looks like data, so another sheet or delimiter may be the right one."""


@dataclass
class Log:
    """What a reader should know of how a file was taken."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Sheet(NamedTuple):
    place: str  # the file, and the sheet in it
    cells: NDArray[np.object_]  # [row, column] of str; no row is empty
    lines: NDArray[np.int_]  # each row's number in the file
    widths: NDArray[np.int_]  # how many cells each row had
    delimiter: str | None  # None unless the file is text

    @classmethod
    def of(
        cls, place: str, rows: Iterable[tuple[int, list[str]]], delimiter: str | None
    ) -> "Sheet":
        kept, widest, tidied = [], 0, _Tidied()
        for line, row in rows:
            if any(row := [tidied[cell] for cell in row]):
                kept.append((line, row))
                check_size(place, len(kept) * (widest := max(widest, len(row))))
        if not kept:
            raise NoTable(f"{place} is empty. Save the data in it, or check the path.")
        cells = np.full((len(kept), widest), "", object)
        for index, (_, row) in enumerate(kept):
            cells[index, : len(row)] = row
        lines, widths = np.array([(line, len(row)) for line, row in kept]).T
        return cls(place, cells, lines, widths, delimiter)

    def at(self, line: int) -> str:
        return f"{self.place}, {'line' if self.delimiter else 'row'} {line}"


class _Tidied(dict[str, str]):
    def __missing__(self, cell: str) -> str:
        self[cell] = tidy(cell)
        return self[cell]


def tidy(text: str) -> str:
    """With no stray spaces or invisible marks, and one spelling of each accented letter."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(INVISIBLE))
    return GUARD.sub("", " ".join(text.split()))


def shown(cell: str) -> str:
    return cell.removeprefix(TYPED)


def plain(heading: str) -> str:
    """A heading without its case, spaces and punctuation, for comparing."""
    return re.sub(r"[\W_]+", "", shown(heading).casefold())


def check_size(place: str, cells: int = 0, size: int = 0) -> None:
    if cells > MOST_CELLS or size > MOST_BYTES:
        raise ComoveError(
            f"{place} is past comove's limits of {MOST_BYTES // 10**6} MB and {MOST_CELLS:,} "
            "cells. Save only the series that you need."
        )
