"""From a sheet to its values, each with a period's label and the keys that say what it is.

There are three shapes. With series in columns, the keys are the rows of headings. With series in
rows, the sheet is turned over first. In a long table, they are the columns of text.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comove.errors import ComoveError, listing, suggest
from comove.read.axis import NUMERIC, TIME_WORDS, Axis, Cells, find_axis, period_labels
from comove.read.dates import SURELY, likeness
from comove.read.naming import NAME_WORDS
from comove.read.numbers import is_missing, readings
from comove.read.sheet import Log, NoTable, Sheet, plain, shown
from comove.settings.files import Reading

Lines = NDArray[np.int_]  # for each cell of a grid, its line in the file
VALUE_WORDS = {"value", "obsvalue", "values", "val", "wert", "valeur", "valor", "valore"}
REMARKS = re.compile("flag|status|note|comment|decimals|obsconf|remark|lastupdate")
CODE_ROWS = {"transform", "tcode", "transformationcode"}  # FRED-MD's and FRED-QD's
COUNTERS = {"", "index", "unnamed0", "obs", "row", "id", "n", "nr"}
FLAGS = re.compile(r"(?<=[\d:]) ([bcdefmnprsuz]+|@[a-z]+)$", re.IGNORECASE)  # Eurostat's


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, row or combination that holds values
    cells: pd.DataFrame  # key (a position in `keys`), label, text, line, and perhaps broken
    long: bool
    codes: dict[int, str]  # by key, where the file has a row of transform codes


def find_values(sheet: Sheet, reading: Reading, log: Log) -> Values:
    axis, along = find_axis(sheet, reading)
    grid, lines = sheet.cells, np.broadcast_to(sheet.lines[:, None], sheet.cells.shape)
    if along:  # titles go, but a row of quarters or of years beside the axis stays
        top = axis.column - (axis.column > 0 and (grid[axis.column - 1] != "").sum() > 2)
        grid, lines, axis = grid[top:].T, lines[top:].T, axis._replace(column=axis.column - top)
    axis, labels, used = period_labels(grid, axis, reading)
    grid, breaks = _without_flags(grid, axis, log)
    body = _body(grid, axis, labels, used, lines, sheet, log)
    kinds = _kinds(grid[body], reading)
    others = [
        c for c in range(grid.shape[1]) if c not in used and not _is_time(grid, axis, body, c)
    ]
    if not any(kinds[c] == "numbers" for c in others):
        raise NoTable(f"{sheet.place}: found periods, but no numbers beside them. Check the file.")
    _check_widths(sheet, axis, along, body, lines, [c for c in others if kinds[c] != "empty"])

    headings = list(map(shown, grid[axis.first - 1])) if axis.first else [""] * grid.shape[1]
    texts = [c for c in others if kinds[c] == "text" or plain(headings[c]) in NAME_WORDS]
    repeats = len({labels[row] for row in body}) < 0.75 * len(body)
    valued = any(plain(headings[c]) in VALUE_WORDS for c in others)
    long = reading.layout == "long" or reading.columns.value or (texts and (repeats or valued))
    frame = pd.DataFrame({"label": [labels[row] for row in body]}, dtype=object)
    if long and not along and reading.layout != "columns":
        keys, columns = _long_keys(grid[body], headings, others, texts, kinds, reading, sheet)
        numbers = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        pieces = (
            frame.assign(key=numbers * len(columns) + n, text=grid[body, c], line=lines[body, c])
            for n, c in enumerate(columns)
        )
        keys = keys.drop_duplicates(ignore_index=True)
        if len(columns) > 1:
            keys = keys.merge(pd.DataFrame({"variable": [headings[c] for c in columns]}), "cross")
        return Values(sheet, keys, pd.concat(pieces, ignore_index=True), True, {})

    columns = _data_columns(grid, axis, body, others, kinds, along, reading, log)
    keys, codes = _heading_keys(grid, axis, columns, along, sheet, lines)
    cells = pd.DataFrame(
        {
            "label": np.tile(frame["label"].to_numpy(), len(columns)),
            "key": np.repeat(np.arange(len(columns)), len(body)),
            "text": grid[np.ix_(body, columns)].T.ravel(),
            "broken": breaks[np.ix_(body, columns)].T.ravel(),
            "line": lines[np.ix_(body, columns)].T.ravel(),
        }
    )
    return Values(sheet, keys, cells, False, codes)


def _without_flags(grid: Cells, axis: Axis, log: Log) -> tuple[Cells, NDArray[np.bool_]]:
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


def _body(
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
        if not numbers or (row >= axis.first and tuple(grid[row]) in headings):
            continue
        dated = bool(re.search(r"\d\d", label)) and len(label) < 16 and numbers * 2 > len(rest)
        if row < axis.first and dated:
            raise ComoveError(
                f"{sheet.at(lines[row, axis.column])}: '{shown(label)}' is not a period, but has "
                "numbers beside it. Correct it, or remove it."
            )
        if row >= axis.first and (row < axis.stop or dated or not label):
            body.append(row)
        elif row >= axis.first:
            skipped.append(shown(label))
    if skipped:
        log.warnings.append(f"{sheet.place}: left out {listing(skipped, 5)}, as not periods.")
    return body


def _kinds(body: Cells, reading: Reading) -> list[str]:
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


def _is_time(grid: Cells, axis: Axis, body: list[int], column: int) -> bool:
    """Whether a column only says the period again."""
    heading = plain(grid[axis.first - 1, column]) if axis.first else ""
    if len(heading) > 2 and heading in TIME_WORDS:
        pairs = set(zip(grid[body, axis.column], grid[body, column], strict=True))
        return len(pairs) == len(set(grid[body, axis.column]))
    return all(likeness(cell) == SURELY for cell in grid[body[:5], column])


def _check_widths(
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


def _long_keys(
    body: Cells,
    headings: list[str],
    others: list[int],
    texts: list[int],
    kinds: list[str],
    reading: Reading,
    sheet: Sheet,
) -> tuple[pd.DataFrame, list[int]]:
    """Each row's keys, and the columns of values."""
    named = {plain(name) for name in [*reading.columns.series, *reading.filter]}
    texts = [c for c in others if c in texts or plain(headings[c]) in named]
    words = {plain(reading.columns.value)} if reading.columns.value else VALUE_WORDS
    columns = [c for c in others if plain(headings[c]) in words][:1]
    if reading.columns.value and not columns:
        hint = suggest(reading.columns.value, [headings[c] for c in others])
        raise ComoveError(f"{sheet.place} has no column '{reading.columns.value}'. {hint}")
    if columns and not reading.columns.value:  # an agency's table, whose keys may be numbers
        texts = [
            c for c in others if kinds[c] != "empty" and not _is_counter(headings[c], body[:, c])
        ]
    columns = columns or [
        c
        for c in others
        if kinds[c] == "numbers" and c not in texts and not _is_counter(headings[c], body[:, c])
    ]
    texts = [c for c in texts if c not in columns]
    texts = [
        c for c in texts if plain(headings[c]) in named or not REMARKS.search(plain(headings[c]))
    ]
    if not columns:
        raise ComoveError(f"{sheet.place}: found no column of values. Name it in columns.value.")
    keys = {headings[c] or f"column {c + 1}": list(map(shown, body[:, c])) for c in texts}
    return pd.DataFrame(keys or {"series": [headings[columns[0]]] * len(body)}), columns


def _is_counter(heading: str, column: Cells) -> bool:
    cells = list(map(shown, column))
    return plain(heading) in COUNTERS and any(
        cells[0] == str(start) and cells == list(map(str, range(start, start + len(cells))))
        for start in (0, 1)
    )


def _data_columns(
    grid: Cells,
    axis: Axis,
    body: list[int],
    others: list[int],
    kinds: list[str],
    along: bool,
    reading: Reading,
    log: Log,
) -> list[int]:
    """Those that hold a series. Footnotes, row numbers and columns of remarks do not."""
    columns, skipped = [], []
    for column in others:
        heads = [shown(cell) for cell in grid[: axis.first, column] if cell]
        name = heads[-1] if heads else ""
        counter = column < axis.column and _is_counter(name, grid[body, column])
        blank = not (grid[body, column] != "").any()
        if kinds[column] == "text" and not any(map(NUMERIC.match, grid[body, column])):
            skipped += [name] * bool(name)
        elif not counter and not (blank and len(heads) <= along):
            columns.append(column)
    if skipped:
        log.warnings.append(f"Left out {listing(skipped, 5)}, which hold text and no numbers.")
    return columns


def _heading_keys(
    grid: Cells, axis: Axis, columns: list[int], along: bool, sheet: Sheet, lines: Lines
) -> tuple[pd.DataFrame, dict[int, str]]:
    """A key for each row of headings. One that is headed by a word for time comes first."""
    keys: dict[str, list[str]] = {}
    codes: dict[int, str] = {}
    rows = [row for row in range(axis.first) if (grid[row, columns] != "").any()]
    timed = [row for row in rows if plain(grid[row, axis.column]) in TIME_WORDS]
    for row in timed + [
        row for row in (rows[::-1] if len(columns) == 1 else rows) if row not in timed
    ]:
        corner, cells = shown(grid[row, axis.column]), list(map(shown, grid[row, columns]))
        names = re.split(r"\\", corner)[0].split(",") if "\\" in corner else []
        if plain(corner) in CODE_ROWS:
            codes = dict(enumerate(cells))
        elif names and all(cell.count(",") == len(names) - 1 for cell in cells):
            keys |= dict(
                zip(names, map(list, zip(*(c.split(",") for c in cells), strict=True)), strict=True)
            )
        else:
            place = f"column {row + 1}" if along else f"row {lines[row, 0]}"
            keys[place if not corner or corner in keys or row in timed else corner] = cells
            if row in timed[:1] and "" in cells:
                _refuse_unnamed(sheet, columns[cells.index("")], along, lines)
    if not keys and len(columns) > 1:
        raise ComoveError(f"{sheet.place}: the series have no names. Add a heading for each.")
    table = pd.DataFrame(keys, index=range(len(columns)))
    if keys and not (table != "").all().any():
        _refuse_unnamed(sheet, columns[int((table.iloc[:, -1] == "").argmax())], along, lines)
    # A heading that was merged across columns is in the first of them.
    return table.mask(table == "").ffill().fillna("") if not along else table, codes


def _refuse_unnamed(sheet: Sheet, column: int, along: bool, lines: Lines) -> None:
    place = sheet.at(lines[0, column]) if along else f"{sheet.place}: column {column + 1}"
    raise ComoveError(
        f"{place} has values but no heading. Name its series. If numbers have decimal commas, put "
        "semicolons between the cells."
    )
