"""Which columns of a grid hold values, and the keys that say what each value is."""

import re

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read.axis import NUMERIC, TIME_WORDS, Axis, Cells
from comove.data.read.body import Lines
from comove.data.read.sheet import Log, Sheet, plain, shown
from comove.settings.files import Reading

VALUE_WORDS = {"value", "obsvalue", "values", "val", "wert", "valeur", "valor", "valore"}
REMARKS = re.compile("flag|status|note|comment|decimals|obsconf|remark|lastupdate")
CODE_ROWS = {"transform", "tcode", "transformationcode"}  # FRED-MD's and FRED-QD's
COUNTERS = {"", "index", "unnamed0", "obs", "row", "id", "n", "nr"}


def long_keys(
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


def data_columns(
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
        log.warnings.append(f"Left out {listing(skipped, 5)}, for holding text and no numbers.")
    return columns


def heading_keys(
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
