"""Where a sheet's table is: its periods, its headings, and which of its rows are data."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import EXAMPLES
from comove.data.doubt import Choice, Doubt, either, glimpse
from comove.data.read import words
from comove.data.read.labels import FEW_DIGITS, is_sure, odd_days, part_of_year, read_label
from comove.data.read.numbers import is_missing, is_number
from comove.data.read.sheet import NOTES, NoTable, Sheet, heading_among, plain, shown
from comove.settings.files import Area

Cells = np.ndarray  # of str
YEAR_ALONE = re.compile(r"(?i)\0?(fy ?)?\d+([-/–]\d+)?\D{0,4}")


class Axis(NamedTuple):
    """A column of periods, in the sheet or in its transpose."""

    column: int
    rows: np.ndarray  # those that have a period
    credible: bool = False  # its labels are sure or steady, and are no dates of release
    named: bool = False  # by a word for time
    sure: bool = False  # its labels are not mere numbers


class Grid(NamedTuple):
    """The table, turned so that its periods run down. It keeps the sheet's numbers of cells."""

    sheet: Sheet
    heads: pd.DataFrame
    body: pd.DataFrame
    labels: Cells  # for each row of the body
    periods: list[int]  # the columns that give them
    along: bool  # the periods ran along a row


def find_grid(sheet: Sheet) -> Grid:
    (axis, along), frame = _find_axis(sheet), sheet.cells
    if along:  # titles go, but a row of quarters or of years beside the axis stays
        firsts = enumerate(frame.to_numpy()[:, axis.rows[:3]])
        _refuse_stacked(sheet, [row for row, own in firsts if _are_periods(own)])
        top = axis.column - (axis.column > 0 and (frame.iloc[axis.column - 1] != "").sum() > 2)
        sheet.log.leave((f"line {line}" for line in frame.index[:top]), NOTES)
        frame, axis = frame.iloc[top:].T, axis._replace(column=axis.column - top)
    if axis.column < 0:
        frame = frame.reindex(columns=[*frame, 0], fill_value="")
    labels, used = _labels(sheet, cells := frame.to_numpy(), axis, along)
    rows, breaks = _data_rows(sheet, frame, labels, axis, used)
    # The headings may come again on each page of one table.
    pages = all(row - 1 in rows and (cells[: rows[0]] == cells[row]).all(1).any() for row in breaks)
    if not along and not (pages and labels[rows[0]] not in labels[[row + 1 for row in breaks]]):
        _refuse_stacked(sheet, [max(rows[0] - 1, 0), *breaks])
    heads = frame.iloc[: rows[0]]
    heads = pd.DataFrame(np.frompyfunc(shown, 1, 1)(heads.values), *heads.axes, dtype=object)
    if sheet.reading.missing and not sheet.reading.start:  # a label that is listed there is no row
        rows = rows[[shown(label) not in sheet.reading.missing for label in labels[rows]]]
    return Grid(sheet, heads, frame.iloc[rows], labels[rows], list(frame.columns[used]), along)


def _find_axis(sheet: Sheet) -> tuple[Axis, bool]:
    """The axis, and whether it runs along a row."""
    cells, time, layout = sheet.cells.to_numpy(), words.TIME, sheet.reading.layout
    for name in sheet.reading.columns.period[:1]:
        time = re.compile(plain(heading_among(name, [*cells[:50].ravel()], sheet.place)))
    down = None if layout == "rows" else _best(cells, _axes(cells, cells.shape[1], time))
    leads = down and not any(cells[down.rows[0], : down.column])
    weak = bool(down and not down.sure)  # its first period may then be a heading of the others
    settled = down and (down.named or (leads and down.sure and down.credible))
    if not settled and layout in (None, "rows"):
        above = down.rows[0] if down else 100
        across = _axes(cells[:200].T, above + 1, time)
        across = [own for own in across if own.column < above or (own.sure and weak)]
        # A series under the periods may look like years, and have any name.
        top = max(across, key=lambda axis: (len(axis.rows), -axis.column), default=None)
        if top and not (leads and weak):
            return top, True
        if top and 2 * len(top.rows) >= cells.shape[1]:
            fault = f"{sheet.place}: both the headings and the first column could be periods."
            raise Doubt(fault, *either("layout", ["columns", "rows"]))
    if down or sheet.reading.start:
        return (down, False) if down else _unread_axis(cells, time, layout)
    line, row = sheet.cells.index[len(cells) // 2], cells[len(cells) // 2]
    raise NoTable(
        f"{sheet.at(line)} starts '{' | '.join(map(shown, row[:4]))[:60]}', and comove found no "
        f"periods, such as {EXAMPLES} or dates. If the rows or columns are periods, give the "
        "first, as in  start: 1990Q1. If the cells are wrongly split, set delimiter."
    )


def _axes(cells: Cells, among: int, time: re.Pattern[str]) -> list[Axis]:
    """Those of the first columns that could be the periods. `time` is what may head them."""
    not_alone, found = (cells != "").sum(axis=1) > 1, []  # a year by itself is a title
    for column, own in enumerate(cells.T[:among]):
        worded = ((row, cell) for row, cell in enumerate(own[:100]) if not cell[-3:].isdigit())
        head = next((row for row, cell in worded if time.fullmatch(plain(cell))), -1)
        filled = own[not_alone & (own != "")]
        sample = filled[len(filled) // 3 :][:13] if time is words.TIME else []
        if head >= 0 or any(map(read_label, sample)):
            found.append(_axis_in(cells, column, head, not_alone))
    return list(filter(None, found))


def _axis_in(cells: Cells, column: int, head: int, not_alone: Cells) -> Axis | None:
    """`head` is the row in which the column has a word for time, or -1."""
    own = _with_years(cells[:, column])
    labels, yearly = list(map(read_label, own)), head >= 0 and words.YEAR.search(plain(own[head]))
    dated = np.array(
        [bool(n or yearly and FEW_DIGITS.fullmatch(c)) for c, n in zip(own, labels, strict=True)]
    )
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
    distinct = {label for row in rows if (label := labels[row])}
    steps, parts = np.diff(sorted({n.year for n in distinct})), {n.numbers for n in distinct}
    steady = (steps == 1).mean() >= 0.7 if len(steps) else len(distinct) > 3
    steady &= len(parts) <= 12 or 3 * len(parts) < 2 * len(distinct)
    sure = 2 * sum(map(is_sure, own[rows])) > len(rows)
    named = head >= 0 and share > 0.5 and 3 * len(rows) > (own[head:][:12] != "").sum()
    if not (named or (share > 0.7 and len(distinct) > 1 and (sure or steady))):
        return None
    released = (first and words.RELEASE.search(plain(own[first - 1]))) or odd_days(own[rows])
    return Axis(column, rows, bool((sure or steady) and not released), named, sure)


def _best(cells: Cells, axes: list[Axis]) -> Axis | None:
    """The likeliest, unless it has only the years of another's periods."""
    if not axes:
        return None
    most = max(len(axis.rows) for axis in axes)
    axes = [axis for axis in axes if 12 * len(axis.rows) >= most]
    best = max(axes, key=lambda axis: (axis.credible, axis.named, axis.sure))
    for rival in (axis for axis in axes if axis.credible):
        own, other = (cells[best.rows[:5000], axis.column] for axis in (best, rival))
        same = [str(label and label.year) for label in map(read_label, other)] == [*map(shown, own)]
        if same and len(set(other)) > len(set(own)):
            return rival
    return best


def _unread_axis(cells: Cells, time: re.Pattern[str], layout: str | None) -> tuple[Axis, bool]:
    """With `start`: the first column, or the first row if that has the digits which it lacks.

    If the first column holds data, the axis is none of the columns, and has the number -1.
    """
    sizes = (cells != "").sum(axis=1)
    top, *body = np.flatnonzero(2 * sizes > np.median(sizes)).tolist()
    named = [column for column, head in enumerate(cells[top]) if time.fullmatch(plain(head))]
    left = named[0] if named else int((cells[body] != "").any(axis=0).argmax())
    across, down = (
        2 * sum(bool(re.search(r"\d", cell) or part_of_year(cell)) for cell in own) > len(own)
        for own in (cells[top, left + 1 :], cells[body, left])
    )
    if along := layout == "rows" or (across and not (down or named or layout)):
        cells, top, left = cells.T, left, top
    rows = [n for n in range(top + 1, len(cells)) if any(map(is_number, cells[n, left + 1 :]))]
    own = pd.Series(cells[rows, left], dtype=str).str.replace(",", ".").map(shown)
    measured = pd.to_numeric(own, "coerce").diff().round(4).nunique() > 3
    return Axis(-1 if measured and not (named or along) else left, np.array(rows or [-1])), along


def _with_years(labels: Cells) -> Cells:
    """A year that is given once, as in 1990 Q1, Q2, Q3, holds for the parts below it."""
    last, whole = None, labels.copy()
    for row, cell in enumerate(labels):
        if own := read_label(cell):
            last = own if own.numbers or not own.mark else None
        elif last and (last.sure or not is_number(cell)) and (part := part_of_year(cell)):
            fits = part.mark != "a" and (not last.numbers or part.mark in ("", last.mark))
            mark = "" if part.mark else last.mark
            whole[row] = f"{last.year} {mark}{shown(cell)}" if fits else cell
    return whole


def _is_year_alone(cell: str) -> bool:
    """A few letters may follow it as a flag, but not as a part of the year, as in 2005 May."""
    own = read_label(cell)
    return bool(YEAR_ALONE.fullmatch(cell)) and not (own and own.mark and own.numbers)


def _labels(sheet: Sheet, cells: Cells, axis: Axis, along: bool) -> tuple[Cells, list[int]]:
    """A label for each row, and the columns that give them.

    A column of years takes the nearest column of quarters or months with it, and may then be
    blank wherever the year stays the same.
    """
    labels, (first, last) = _with_years(cells[:, axis.column]), axis.rows[[0, -1]]
    years, wanted = set(labels[axis.rows]), (given := sheet.reading.columns).period[1:]
    repeated = len(years) < 0.6 * (last + 2 - first)
    few = [n for n, own in enumerate(cells[first:][:40].T) if len({*own}) < 30 and n != axis.column]
    nearest = sorted(few, key=lambda column: abs(column - axis.column - 0.1))
    for column in nearest if all(map(_is_year_alone, years)) else []:
        heads = {plain(cell) for cell in cells[:first, column]} - {""}
        distinct = set(cells[first : last + 1, column]) - {"", *cells[:first, column]}
        other = plain(wanted[0]) not in heads if wanted else not along and heads & set(words.NAMES)
        if other or not distinct or not all(map(part_of_year, distinct)):
            continue
        mark = next((words.PARTS[head] for head in heads if head in words.PARTS), "")
        timely, beside = all(map(words.TIME.fullmatch, heads)), column == axis.column + 1
        numbers = {part.numbers[0] for part in map(part_of_year, distinct) if part}
        cycle = numbers in (set(range(1, 5)), set(range(1, 13)))
        bare, told = any(map(is_number, distinct)), mark or (beside and (timely or along))
        if wanted or (repeated and told if bare else cycle or mark or timely):  # M1, M2 are money
            year = ""
            for row, cell in enumerate(map(shown, cells[first:, column]), start=first):
                year = shown(labels[row]) or year
                if part := part_of_year(cell):
                    labels[row] = f"{year} {'' if part.mark else mark or 'part '}{cell}"
            return labels, [axis.column, column]
        if repeated and cycle and beside and last - first >= len(numbers) and not given.series:
            both = list(map(shown, cells[first - 1, [axis.column, column]]))
            raise Doubt(
                f"{sheet.place}: the column '{both[1]}' counts from 1 within each year.",
                Choice({"columns": {"period": both}}, "it has quarters or months"),
                Choice({"columns": {"series": both[1:]}}, "it names the series"),
            )
    if wanted:
        raise ComoveError(f"columns.period: '{wanted[0]}' holds no quarters or months. Remove it.")
    return labels, [axis.column]


def _data_rows(
    sheet: Sheet, frame: pd.DataFrame, labels: Cells, axis: Axis, used: list[int]
) -> tuple[np.ndarray, list[int]]:
    """Those of data, and those of words between them. One with a doubtful label is of data."""
    cells, (first, last) = frame.to_numpy(), axis.rows[[0, -1]]
    kept, breaks = np.isin(np.arange(len(labels)), axis.rows), []
    if (joined := labels != cells[:, axis.column]).any():  # a year may stand above its parts
        kept = joined | (kept & ((cells != "").sum(axis=1) > 1))
    for row in np.flatnonzero(~kept).tolist():
        label, inside = shown(labels[row]), first <= row < last
        rest = [cell for cell in np.delete(cells[row], used) if not is_missing(cell)]
        numbers = sum(map(is_number, rest))
        doubtful = re.search(r"\d\d", label) and len(label) < 16 and numbers * 2 > len(rest)
        total = next((cell for cell in [label, *rest] if words.SUM.fullmatch(plain(cell))), None)
        worded = not numbers and 2 * len(rest) >= sum(cells[last] != "")
        again = inside and (worded or (cells[:first] == cells[row]).all(axis=1).any())
        if row < first:
            kept[row] = bool(row and (doubtful or FEW_DIGITS.fullmatch(label)))
        elif again or not numbers:
            sheet.log.leave([f"{frame.index.name} {frame.index[row]}"], NOTES)
            breaks += [row] if again else []
        elif doubtful or ((inside or not label) and not total):
            kept[row] = True
        else:
            sheet.log.leave([total or label], "as not periods", "" if total else sheet.place)
    return np.flatnonzero(kept), breaks


def _are_periods(cells: Cells) -> bool:
    years = [int(own) for own in map(shown, cells) if re.fullmatch(r"\d{4}", own)]
    return all(map(is_sure, cells)) or (len(years) == 3 and set(np.diff(years)) in ({1}, {-1}))


def _refuse_stacked(sheet: Sheet, headings: list[int]) -> None:
    """Several tables, one below the other, with their headings in these rows."""
    cells, lines, tables = sheet.cells.to_numpy(), sheet.cells.index, {}
    for top, stop in pairwise([*headings, len(cells)]) if headings[1:] else []:
        if rows := [n for n in range(top + 1, stop) if any(map(is_number, cells[n, 1:]))]:
            above = list(filter(None, cells[top - 1]))
            titled = top and 2 * len(above) <= (cells[top] != "").sum()
            title = f"{' '.join(above)[:60] if titled else 'no title'}; {shown(cells[rows[0], 0])}"
            area = Area(lines[top], lines[rows[-1]], 0, sheet.widths[lines[[top, *rows]]].max())
            tables[str(area)] = f"{title}: {glimpse(cells[rows[0], 1:])}"
    if len(tables) > 1:
        fault = (
            f"{sheet.at(lines[headings[1]])} starts another table. There are {len(tables)} tables."
        )
        raise Doubt(fault, *either("range", tables))
