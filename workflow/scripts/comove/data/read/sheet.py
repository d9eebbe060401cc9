"""A file's cells as text, before anything is known of what they mean."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.doubt import Doubt
from comove.settings.files import Reading

MOST_BYTES = 250_000_000  # of a file, once unpacked
MOST_CELLS = 20_000_000
MOST_SERIES = 5_000  # in a panel
MOST_PERIODS = 10_000

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
GUARD = re.compile(r"^'(?='*[=+\-@])")  # what keeps a spreadsheet from running a cell
TYPED = "\x00"  # marks a number that the file stores as one, so that no locale applies to it
NOTES = "as titles or notes"  # a reason to leave something out


class NoTable(Doubt):
    """Nothing here looks like the data, so another sheet may be the right one."""


@dataclass
class Log:
    """What a reader should know of how a file was taken."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)  # by reason

    def leave(self, which: Iterable[str], why: str, warn_of: str = "") -> None:
        """Account for columns, rows or series. With a place in `warn_of`, warn of them too."""
        if names := list(dict.fromkeys(map(shown, which))):
            self.left_out[why] = list(dict.fromkeys(self.left_out.get(why, []) + names))
            self.warnings += [f"{warn_of}: left out {listing(names, 8)}, {why}."] if warn_of else []

    def omissions(self, most: int) -> list[str]:
        return [f"Left out {listing(names, most)}, {why}." for why, names in self.left_out.items()]

    def add(self, other: "Log") -> None:
        self.notes += [own for own in other.notes if own not in self.notes]
        self.warnings += [own for own in other.warnings if own not in self.warnings]
        for why, names in other.left_out.items():
            self.leave(names, why)


class Sheet(NamedTuple):
    place: str  # the file, and the sheet in it
    cells: pd.DataFrame  # of str, by the file's own numbers of lines and columns; no line is empty
    widths: pd.Series  # how many cells each line had
    delimiter: str | None  # None unless the file is text
    reading: Reading = Reading()
    log: Log = Log()  # `read_sheets` gives each its own

    @classmethod
    def of(cls, place: str, rows: Iterable[tuple[int, list[str]]], mark: str | None) -> "Sheet":
        lines, widest, tidied = {}, 0, cache(tidy)
        for line, row in rows:
            if "'" in (whole := " ".join(filter(None, row))) or tidy(whole) != whole:
                row = list(map(tidied, row))
            if any(row):
                lines[line], widest = row, max(widest, len(row))
                check_size(place, len(lines) * widest)
        index, columns = (
            pd.Index(lines, int, name="line"),
            pd.RangeIndex(1, widest + 1, name="column"),
        )
        cells = pd.DataFrame(lines.values(), index, columns, object).fillna("")
        return cls(place, cells, pd.Series(map(len, lines.values()), index), mark)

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
    return re.sub(r"[\W_]+", "", heading.casefold())


def heading_among(name: str, headings: list[str], place: str) -> str:
    """The one that a setting names: in this spelling if there is one, or else in any."""
    if not (near := [own for own in headings if plain(own) == plain(name)]):
        raise NoTable(f"{place} has no column '{name}'. {suggest(name, filter(None, headings))}")
    return name if name in near else near[0]


def check_size(place: str, cells: int = 0, size: int = 0) -> None:
    if cells > MOST_CELLS or size > MOST_BYTES:
        raise ComoveError(
            f"{place} is past comove's limits of {MOST_BYTES // 10**6} MB and {MOST_CELLS:,} "
            "cells. Save only the series that you need."
        )
