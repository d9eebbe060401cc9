"""A file's cells as text, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from comove.base.errors import ComoveError, listing
from comove.settings.files import Area

MOST_BYTES = 250_000_000  # of a file, once unpacked
MOST_CELLS = 20_000_000
MOST_SERIES = 5_000  # in a panel
MOST_PERIODS = 10_000

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
GUARD = re.compile(r"^'(?='*[=+\-@])")  # what keeps a spreadsheet from running a cell
TYPED = "\x00"  # marks a number that the file stores as one, so that no locale applies to it
NOTES, ATTRIBUTES = "as titles or notes", "as telling no rows apart"  # reasons to leave out

Cells = NDArray[np.object_]


class NoTable(ComoveError):
    """Nothing here looks like data, so another sheet may be the right one."""


@dataclass
class Log:
    """What a reader should know of how a file was taken."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)  # what, and why

    def leave(self, which: Iterable[str], why: str, warn_of: str = "") -> None:
        """Account for columns, rows or series. With a place in `warn_of`, warn of them too."""
        names = list(dict.fromkeys(map(shown, which)))
        self.left_out += [(name, why) for name in names]
        if names and warn_of:
            self.warnings.append(f"{warn_of}: left out {listing(names, 8)}, {why}.")

    def omissions(self, most: int) -> list[str]:
        """A sentence for each reason to leave something out."""
        by_reason: dict[str, list[str]] = {}
        for name, why in self.left_out:
            by_reason.setdefault(why, []).append(name)
        return [f"Left out {listing(names, most)}, {why}." for why, names in by_reason.items()]

    def add(self, other: "Log") -> None:
        for own, more in zip(vars(self).values(), vars(other).values(), strict=True):
            own[:] = dict.fromkeys(own + more)


class Sheet(NamedTuple):
    place: str  # the file, and the sheet in it
    cells: Cells  # [row, column] of str; no row is empty
    lines: NDArray[np.int_]  # each row's number in the file
    widths: NDArray[np.int_]  # how many cells each row had
    delimiter: str | None  # None unless the file is text

    @classmethod
    def of(cls, place: str, rows: Iterable[tuple[int, list[str]]], mark: str | None) -> "Sheet":
        flat, lines, widths, widest, tidied = [], [], [], 0, cache(tidy)
        for line, row in rows:
            if "'" in (whole := " ".join(filter(None, row))) or tidy(whole) != whole:
                row = list(map(tidied, row))
            if any(row):
                flat += row
                lines.append(line)
                widths.append(len(row))
                check_size(place, len(lines) * (widest := max(widest, len(row))))
        if not flat:
            raise NoTable(f"{place} is empty. Save the data in it, or check the path.")
        cells = np.full((len(lines), widest), "", object)
        cells[np.arange(widest) < np.c_[widths]] = np.array(flat, object)
        return cls(place, cells, np.array(lines), np.array(widths), mark)

    def within(self, area: Area) -> "Sheet":
        """The cells outside are emptied, so that the rest keep their columns' numbers."""
        cells = self.cells[:, : area.right].copy()
        cells[:, : area.left] = ""
        kept = (area.top <= self.lines) & (self.lines <= area.bottom) & (cells != "").any(axis=1)
        if not kept.any():
            raise NoTable(f"{self.place} has nothing in that range. Check it.")
        widths = self.widths[kept].clip(max=area.right)
        return self._replace(cells=cells[kept], lines=self.lines[kept], widths=widths)

    def at(self, line: int) -> str:
        return f"{self.place}, {'line' if self.delimiter else 'row'} {line}"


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
