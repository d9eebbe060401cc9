"""Finding where a sheet's periods are: down a column, or along a row."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.base.periods import EXAMPLES
from comove.data.read import words
from comove.data.read.dates import SURELY, likeness, parse_labels, within_year
from comove.data.read.sheet import Cells, Doubt, Log, NoTable, Sheet, plain, shown
from comove.settings.files import Reading

FEW_DIGITS = re.compile(r"\x00?(?!0$)\d{1,3}")  # a year, if the column is one of years


class Axis(NamedTuple):
    """The periods of a grid: the sheet itself or, for periods along a row, its transpose."""

    column: int
    rows: np.ndarray  # those that have a period
    released: bool  # its heading is like "Last updated"
    named: bool  # by a word for time
    sure: bool  # its labels are not mere numbers
    steady: bool  # or else they are as close together as years
    orderly: bool  # and follow each other from row to row


def find_axis(sheet: Sheet, reading: Reading, log: Log) -> tuple[Axis, bool]:
    """The axis, and whether it runs along a row."""
    cells, wanted = sheet.cells, reading.columns.period[:1]
    found = [] if reading.layout == "rows" else _axes(cells, cells.shape[1], wanted)
    if wanted and not found:
        if plain(wanted[0]) in map(plain, cells[:50].ravel()):
            raise NoTable(f"{sheet.place}: '{wanted[0]}' holds no periods. Check columns.period.")
        hint = suggest(wanted[0], map(shown, cells[sheet.widths.argmax()]))
        raise NoTable(f"{sheet.place} has no column '{wanted[0]}'. {hint}")
    down = found[0] if found else None
    if not (down and (down.named or reading.layout)) and reading.layout in (None, "rows"):
        above, weak = (down.rows[0], not down.sure) if down else (100, True)
        across = _axes(cells[:200].T, min(above + 1, 100), [])
        across = [axis for axis in across if axis.column < above or (axis.sure and weak)]
        # A series under the periods may look like years, and have any name.
        top = min(across, key=lambda axis: (-len(axis.rows), axis.column), default=None)
        across = [top] if top and top.sure and top.column < across[0].column else across
        leads = down and not any(cells[down.rows[0], : down.column])
        if across and down and leads and not (down.sure or across[0].sure):
            raise Doubt(
                f"{sheet.place}: both the headings and the first column could be periods. Set "
                "layout to columns or rows, for where the series are.",
                {"layout": "columns"},
            )
        if across and not (down and leads and down.sure and not down.released):
            return across[0], True
    if not found:
        raise NoTable(
            f"{sheet.place}: found no periods, such as {EXAMPLES} or dates, down a column or along "
            "a row. Add them, or name their column in columns.period."
        )
    return _choose(sheet, found, reading, log), False


def _axes(cells: Cells, among: int, wanted: list[str]) -> list[Axis]:
    """Those of the first columns that could be the periods, the likeliest first."""
    time = re.compile(re.escape(plain(wanted[0]))) if wanted else words.TIME
    filled = cells != ""
    not_alone = filled.sum(axis=1) > 1  # a year by itself is a title
    found = []
    for column, own in enumerate(cells.T[:among]):
        sample = own[filled[:, column] & not_alone]
        sample = sample[:: 1 + len(sample) // 36]
        yearly = bool(wanted) or any(words.YEAR.fullmatch(cell.casefold()) for cell in own[:20])
        if not yearly and sum(map(bool, map(likeness, sample))) <= len(sample) // 12:
            continue
        kinds = np.fromiter(map(likeness, own), int)
        labels = set(own[(kinds > 0) & not_alone])
        if yearly or 2 * sum(len(shown(label)) == 4 for label in labels) > len(set(sample)):
            kinds[[row for row in np.flatnonzero(kinds == 0) if FEW_DIGITS.fullmatch(own[row])]] = 1
        rows = np.flatnonzero((kinds > 0) & not_alone)
        heads = [row for row, cell in enumerate(own[:100]) if time.fullmatch(plain(cell))]
        named = bool(heads and (rows > heads[0]).any())
        rows = rows[rows > heads[0]] if named else rows
        if not len(rows) or (wanted and not named):
            continue
        first = rows[0]
        while first and kinds[first - 1] and len(rows) > 1:  # periods that have no values
            first -= 1
        sure, rows = (kinds[rows] == SURELY).mean() > 0.5, first + np.flatnonzero(kinds[first:])
        share = len(rows) / filled[first : rows[-1] + 1, column].sum()
        named &= share > 0.5 and 2 * len(rows) >= min(filled[first:, column].sum(), 8) - 2
        steady = sure or _steady(labels)
        if named or (share > 0.7 and len(labels) > 1 and steady):
            released = bool(first and not wanted and words.RELEASE.search(plain(own[first - 1])))
            years = [shown(label)[:4] for label in own[rows[:200]] if shown(label)[:4].isdecimal()]
            close = 2 * sum(abs(np.diff(list(map(int, years)))) <= 1) >= len(years) - 1
            orderly = sure or close or (named and yearly)
            found.append(Axis(column, rows, released, named, sure, steady, orderly))
    return sorted(
        found, key=lambda a: (a.steady, a.orderly, a.named, a.named & a.sure), reverse=True
    )


def _steady(labels: set[str]) -> bool:
    years = [re.search(r"\d{4}", label) for label in labels if len(shown(label)) != 5]
    steps = np.diff(np.unique([int(year[0]) for year in years if year]))
    return len(years) == len(labels) and len(steps) > 0 and bool(np.median(steps) <= 1)


def stamps_of(labels: Cells | pd.Series, reading: Reading) -> pd.DataFrame | None:
    """What `parse_labels` says of each of these, if they are all periods."""
    try:
        return parse_labels(dict.fromkeys(labels), reading, str, Log()).loc[labels].reset_index()
    except ComoveError:
        return None


def _choose(sheet: Sheet, axes: list[Axis], reading: Reading, log: Log) -> Axis:
    """The likeliest, unless it has the dates of release, or only the years of another's periods.

    Dates of release come after their periods, and seldom at the edge or middle of a month.
    """
    others = [axis for axis in axes if (axis.sure or axis.named) and not axis.released]
    best = others[0] if axes[0].released and others else axes[0]
    doubtful, cells = best.released, sheet.cells[best.rows[:5000]]
    own = stamps_of(cells[:, best.column], reading) if axes[1:] else None
    for rival in (axis for axis in axes if axis is not best and (best.sure or axis.sure)):
        if own is None or (other := stamps_of(cells[:, rival.column], reading)) is None:
            continue
        counts = other["month"].value_counts().sort_index()
        even = len(set(np.diff(counts.index))) == 1 and counts.max() <= 1.5 * counts.median()
        finer = (
            own["month"].equals(other["month"] // 12 * 12) and len(counts) > own["month"].nunique()
        )
        if even and finer and (own["months"] == 12).all():
            return rival
        lag = own["month"] - other["month"] - other["months"].clip(lower=1)
        fuller = rival.sure and len(counts) >= own["month"].nunique()
        late = lag.min() >= -12 and (lag.max() <= 24 or fuller) and (lag >= 0).mean() > 0.2
        daily = own["index"].nunique() > 3 * own["month"].nunique()
        if late and not (daily or own["months"].any() or rival.released):
            last = pd.PeriodIndex.from_ordinals(own["month"].astype(int), freq="M").days_in_month
            if not (own["day"].isin([1, 15]) | (own["day"] == last)).all():
                return rival
            doubtful = True
    if doubtful:
        log.warnings.append(
            f"{sheet.place}: the periods are from column {best.column + 1}, which may have the "
            "dates of release. If so, name the periods' own column in columns.period."
        )
    return best


def year_of(label: str) -> str:
    """The number of a year, or of a fiscal year such as 2005/06. Or nothing."""
    found = re.fullmatch(r"(?:FY ?)?(\d{4}|'\d\d)(?:[-/–](?:\d\d)?(\d\d))?", shown(label))
    runs_on = found and (not found[2] or int(found[2]) == (int(found[1][-2:]) + 1) % 100)
    return found[1] if found and runs_on else ""


def period_labels(
    cells: Cells, axis: Axis, reading: Reading
) -> tuple[Cells, np.ndarray, list[int]]:
    """A label for each row of the grid, the rows that have a period, and the labels' columns.

    A column of years takes a column of quarters or months with it, and may then be blank
    wherever the year stays the same.
    """
    labels, first, stop = cells[:, axis.column].copy(), axis.rows[0], axis.rows[-1] + 1
    if all(shown(label).isdecimal() and int(shown(label)) < 100 for label in labels[axis.rows]):
        labels[axis.rows] = [f"'{int(shown(label)):02}" for label in labels[axis.rows]]
    years = {label: year_of(label) for label in set(labels[first:stop]) - {""}}
    wanted = reading.columns.period[1:]
    if sum(map(bool, years.values())) < 0.7 * len(years):
        return labels, axis.rows, [axis.column]
    for column in sorted(range(cells.shape[1]), key=lambda c: abs(c - axis.column))[1:]:
        heads = {plain(cell) for cell in cells[:first, column]} - {""}
        timely = all(map(words.TIME.fullmatch, heads))
        marks = [mark for mark, word in words.PARTS.items() if any(map(word.fullmatch, heads))]
        counts = wanted or marks or (column == axis.column + 1 and timely)
        mark = (marks or [":"])[0] if counts and len(years) < 0.6 * (stop - first) else ""
        distinct = set(cells[first:stop, column]) - {""}
        if (wanted and plain(wanted[0]) not in heads) or not 0 < len(distinct) < 60:
            continue
        parts = {_part(cell, mark) for cell in distinct}
        cycle = (len(parts) > 3 or parts == {"h1", "h2"}) and not heads & set(words.NAMES)
        if "" in parts or not (cycle or wanted or marks or timely):  # M1 and M2 are money
            continue
        while stop < len(cells) and not labels[stop] and _part(cells[stop, column], mark):
            stop += 1
        year, spelt = "", {cell: _part(cell, mark) for cell in set(cells[first:stop, column])}
        for row in range(first, stop):
            year = years.get(labels[row]) or shown(labels[row]) or year
            labels[row] = year + spelt[cells[row, column]]
        dated = np.fromiter(map(likeness, labels[first:stop]), bool)
        return labels, first + np.flatnonzero(dated), [axis.column, column]
    if wanted:
        raise ComoveError(f"columns.period: '{wanted[0]}' holds no quarters or months. Check it.")
    return labels, axis.rows, [axis.column]


def _part(cell: str, mark: str) -> str:
    """`mark` goes before a bare number, which without one is no part of a year."""
    if not (number := shown(cell).rstrip(".")).isdecimal():
        return within_year(cell)
    return mark + number if mark and 1 <= int(number) <= 12 + (mark == "m") else ""
