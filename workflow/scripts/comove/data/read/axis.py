"""Finding where a sheet's periods are, down a column or along a row, and their labels."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.base.periods import EXAMPLES
from comove.data.doubt import Choice, Doubt
from comove.data.read import words
from comove.data.read.labels import FEW_DIGITS, Label, is_sure, part_of_year, read_label
from comove.data.read.numbers import is_number
from comove.data.read.order import odd_days
from comove.data.read.sheet import Cells, NoTable, Sheet, plain, shown
from comove.settings.files import Reading

YEAR_ALONE = re.compile(r"(?i)\0?(fy ?)?\d+([-/–]\d+)?\D{0,4}")


class Axis(NamedTuple):
    """The periods of a grid: the sheet itself or, for periods along a row, its transpose."""

    column: int
    rows: np.ndarray  # those that have a period
    named: bool = False  # by a word for time
    sure: bool = False  # its labels are not mere numbers
    steady: bool = False  # its years follow each other, and their parts repeat
    released: bool = False  # it has the dates of release, by its heading or by their days

    @property
    def rank(self) -> tuple[bool, ...]:
        credible = (self.sure or self.steady) and not self.released
        return credible, self.named and self.steady, self.sure, self.named


def find_axis(sheet: Sheet, reading: Reading) -> tuple[Axis, bool]:
    """The axis, and whether it runs along a row."""
    cells, wanted = sheet.cells, reading.columns.period[:1]
    if wanted and plain(wanted[0]) not in map(plain, cells[:50].ravel()):
        hint = suggest(wanted[0], map(shown, cells[sheet.widths.argmax()]))
        raise NoTable(f"{sheet.place} has no column '{wanted[0]}'. {hint}")
    down = None if reading.layout == "rows" else _best(cells, _axes(cells, cells.shape[1], wanted))
    leads = down and not any(cells[down.rows[0], : down.column])
    settled = down and (down.named or (leads and down.sure and not down.released))
    if not (settled or wanted) and reading.layout in (None, "rows"):
        above = down.rows[0] if down else 100
        across = _axes(cells[:200].T, min(above + 1, 100), [])
        weak = bool(down and not down.sure)  # its first period may then be a heading of the others
        across = [own for own in across if own.column < above or (own.sure and weak)]
        # A series under the periods may look like years, and have any name.
        top = max(across, key=lambda axis: (len(axis.rows), -axis.column), default=None)
        if top and leads and weak and 2 * len(top.rows) >= cells.shape[1]:
            raise Doubt(
                f"{sheet.place}: both the headings and the first column could be periods.",
                *(Choice({"layout": own}, f"series in {own}") for own in ("columns", "rows")),
            )
        if top and not (leads and weak):
            return top, True
    if down or reading.start:
        return (down, False) if down else _unread_axis(cells, reading)
    row = len(cells) // 2
    raise NoTable(
        f"{sheet.at(sheet.lines[row])} starts '{' | '.join(map(shown, cells[row, :4]))[:60]}', and "
        f"comove found no periods, such as {EXAMPLES} or dates. If each row is a period, give the "
        "first, as in  start: 1990Q1. If the cells are wrongly split, set delimiter."
    )


def _axes(cells: Cells, among: int, wanted: list[str]) -> list[Axis]:
    """Those of the first columns that could be the periods."""
    time = re.compile(re.escape(plain(wanted[0]))) if wanted else words.TIME
    not_alone, found = (cells != "").sum(axis=1) > 1, []  # a year by itself is a title
    for column, own in enumerate(cells.T[:among]):
        head = next((row for row, cell in enumerate(own[:100]) if time.fullmatch(plain(cell))), -1)
        sample = own[own != ""][:: 1 + (own != "").sum() // 61]
        if head >= 0 or (not wanted and 14 * sum(map(bool, map(read_label, sample))) > len(sample)):
            found.append(_axis_in(cells, column, head, not_alone, bool(wanted)))
    return list(filter(None, found))


def _axis_in(cells: Cells, column: int, head: int, not_alone: Cells, wanted: bool) -> Axis | None:
    """`head` is the row in which the column has a word for time, or -1."""
    own = with_years(cells[:, column])
    labels = list(map(read_label, own))
    dated = np.array(list(map(bool, labels)))
    if head >= 0 and (wanted or words.YEAR.fullmatch(plain(own[head]))):
        dated |= [bool(FEW_DIGITS.fullmatch(cell)) for cell in own]
    dated[: head + 1] = False
    if not len(rows := np.flatnonzero(dated & not_alone)):
        return None
    first, marks = rows[0], [label.mark for row in rows[:3] if (label := labels[row])]
    if marks[1:] and marks[0] not in marks[1:] and not any(map(is_number, cells[first])):
        first = rows[1]  # a heading such as "Index 2015"
    while first > 1 and dated[first - 1] and not not_alone[first - 1]:  # with no values
        first -= 1
    rows = first + np.flatnonzero(dated[first:])
    share = len(rows) / (own[first : rows[-1] + 1] != "").sum()
    sure = 2 * sum(map(is_sure, own[rows])) > len(rows)
    steady = _steady({label for row in rows if (label := labels[row])})
    named = head >= 0 and share > 0.5 and 3 * len(rows) > (own[head:][:12] != "").sum()
    named &= len(rows) > 1 or sure or is_number(own[first])
    if not (named or (share > 0.7 and len(set(own[rows])) > 1 and (sure or steady))):
        return None
    released = (first and words.RELEASE.search(plain(own[first - 1]))) or odd_days(own[rows])
    return Axis(column, rows, named, sure, steady, bool(released) and not wanted)


def _steady(labels: set[Label]) -> bool:
    steps, parts = np.diff(sorted({own.year for own in labels})), {own.numbers for own in labels}
    repeat = len(parts) <= 12 or 3 * len(parts) < 2 * len(labels)
    return bool(repeat and ((steps == 1).mean() >= 0.7 if len(steps) else len(labels) > 3))


def _best(cells: Cells, axes: list[Axis]) -> Axis | None:
    """The likeliest, unless it has only the years of another's periods."""
    if not axes:
        return None
    most = max(len(axis.rows) for axis in axes)
    best = max(axes, key=lambda axis: (12 * len(axis.rows) >= most, axis.rank))
    for rival in (axis for axis in axes if not axis.released):
        own, other = (cells[best.rows[:5000], axis.column] for axis in (best, rival))
        same = [str(label and label.year) for label in map(read_label, other)] == [*map(shown, own)]
        if same and len(set(other)) > len(set(own)):
            return rival
    return best


def _unread_axis(cells: Cells, reading: Reading) -> tuple[Axis, bool]:
    """With `start`: the first column, or the first row if that has the digits which it lacks.

    If the first column holds data, the axis is an empty one past the last.
    """

    def counts(labels: Cells) -> bool:
        return 2 * sum(bool(re.search(r"\d", c) or part_of_year(c)) for c in labels) > len(labels)

    sizes = (cells != "").sum(axis=1)
    top, *body = np.flatnonzero(2 * sizes > np.median(sizes)).tolist()
    heads, wanted = list(map(plain, cells[top])), list(map(plain, reading.columns.period))
    time = re.compile(re.escape(wanted[0])) if wanted else words.TIME
    named = [column for column, head in enumerate(heads) if time.fullmatch(head)]
    left = named[0] if named else int((cells[body] != "").any(axis=0).argmax())
    across = counts(cells[top, left + 1 :]) and not counts(cells[body, left]) and not named
    if along := reading.layout == "rows" or (across and not reading.layout):
        cells, top, left = cells.T, left, top
    rows = [
        row for row in range(top + 1, len(cells)) if any(map(is_number, cells[row, left + 1 :]))
    ]
    own = pd.Series(cells[rows, left], dtype=str).str.replace(",", ".").str.lstrip("\0")
    measured = pd.to_numeric(own, "coerce").diff().round(4).nunique() > 3
    column = cells.shape[1] if measured and not (named or along) else left
    return Axis(column, np.array(rows or [len(cells) - 1])), along


def with_years(labels: Cells) -> Cells:
    """A year that is given once, as in 1990 Q1, Q2, Q3, holds for the parts below it."""
    last, whole = None, labels.copy()
    for row, cell in enumerate(labels):
        if own := read_label(cell):
            last = own if own.numbers or not own.mark else None
        elif last and (last.sure or not is_number(cell)) and (part := part_of_year(cell)):
            fits = part.mark != "a" and (not last.numbers or part.mark in ("", last.mark))
            spelt = shown(cell) if part.mark else last.mark + shown(cell)
            whole[row] = f"{last.year} {spelt}" if fits else cell
    return whole


def period_labels(
    place: str, cells: Cells, axis: Axis, along: bool, reading: Reading
) -> tuple[Cells, list[int]]:
    """A label for each row of the grid, and the columns that give them.

    A column of years takes a column of quarters or months with it, and may then be blank
    wherever the year stays the same.
    """
    labels, first = with_years(cells[:, axis.column]), axis.rows[0]
    yearly = all(map(YEAR_ALONE.fullmatch, set(labels[axis.rows])))
    if not (found := yearly and _part_column(place, cells, axis, along, reading)):
        if wanted := reading.columns.period[1:]:
            raise ComoveError(f"columns.period: '{wanted[0]}' holds no quarters or months.")
        return labels, [axis.column]
    (column, mark), year = found, ""
    fiscal = any(words.FISCAL.search(plain(cell)) for cell in cells[:first, axis.column])
    for row in range(first, len(cells)):
        part, year = shown(cells[row, column]), shown(labels[row]) or year
        if own := part_of_year(part):
            before = "'" if len(year) == 2 else "FY" if fiscal and year.isdecimal() else ""
            part = "a1" if own.mark == "a" else part if own.mark else mark + part
            labels[row] = f"{before}{year} {part}"
    return labels, [axis.column, column]


def _part_column(
    place: str, cells: Cells, axis: Axis, along: bool, reading: Reading
) -> tuple[int, str] | None:
    """The column of quarters or months, and the mark to put before its bare numbers."""
    (first, last), wanted, doubt = axis.rows[[0, -1]], reading.columns.period[1:], None
    repeated = len(set(cells[axis.rows, axis.column])) < 0.6 * (last + 2 - first)
    for column in sorted(range(cells.shape[1]), key=lambda c: abs(c - axis.column - 0.1))[1:]:
        heads = {plain(cell) for cell in cells[:first, column]} - {""}
        distinct = set(cells[first : last + 1, column]) - {"", *cells[:first, column]}
        parts = [part_of_year(cell) for cell in distinct] if len(distinct) < 60 else []
        mark = next((words.PARTS[head] for head in heads if head in words.PARTS), "")
        names = not along and heads & set(words.NAMES)
        if (plain(wanted[0]) not in heads if wanted else names) or not (parts and all(parts)):
            continue
        timely, beside = all(map(words.TIME.fullmatch, heads)), column == axis.column + 1
        numbers = sorted({part.numbers[0] for part in parts if part})
        cycle = numbers in (list(range(1, 5)), list(range(1, 13)))
        if not any(map(is_number, distinct)):
            likely = cycle or mark or timely  # but M1 and M2 are money
        else:
            likely = repeated and (mark or (beside and (timely or along)))
        if wanted or likely:
            return column, mark or "part "
        if (
            repeated
            and cycle
            and beside
            and last - first >= len(parts)
            and not reading.columns.series
        ):
            doubt = list(map(shown, cells[first - 1, [axis.column, column]]))
    if doubt:
        raise Doubt(
            f"{place}: the column '{doubt[1]}' counts from 1 within each year.",
            Choice({"columns": {"period": doubt}}, "it has quarters or months"),
            Choice({"columns": {"series": doubt[1:]}}, "it names the series"),
        )
    return None
