"""What each column of a grid is: values, a description of them, or something to leave out."""

import re
from itertools import chain

import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.data.read import words
from comove.data.read.axis import stamps_of
from comove.data.read.dates import SURELY, likeness
from comove.data.read.grid import Grid
from comove.data.read.keys import determines, find_keys, numbered
from comove.data.read.numbers import is_missing, is_number
from comove.data.read.sheet import Log, NoTable, plain, shown
from comove.settings.files import Reading

FLAGS = r"(?i)([\d:]) (?:[bcdefmnprsuz]+|@[a-z]+)$"  # Eurostat's; elsewhere '5 bn' is a unit
NUMERIC = re.compile(r"\x00|[-+−(]?[$€£]?[.,]?\d")  # how a number starts, or a slip for one


def column_kinds(grid: Grid, reading: Reading) -> dict[int, str]:
    """Numbers if a column has any; else text or empty. Or time, for dates and counts of rows."""
    kinds = {c: _kind(grid, c, reading) for c in range(len(grid.headings)) if c not in grid.used}
    if "numbers" not in kinds.values():
        raise NoTable(
            f"{grid.sheet.place}: found periods, but no numbers beside them. Check the file."
        )
    grid.check_widths([c for c in kinds if kinds[c] in ("numbers", "text")])
    return kinds


def _kind(grid: Grid, column: int, reading: Reading) -> str:
    own, heading = grid.cells[grid.rows, column], plain(grid.headings[column])
    filled = (cell for cell in own if not is_missing(cell, reading.missing))
    if (first := next(filled, None)) is None:
        return "empty"
    # Tables side by side each have their own periods, which must then be the same row by row.
    again = heading == plain(grid.headings[grid.axis]) and column > grid.axis + 1
    dates = all(likeness(cell) == SURELY for cell in own[own != ""][:5])
    timely = words.TIME.fullmatch(heading) and heading not in ("m", "mo", "q")
    if (
        again
        and (dates or (timely and likeness(first)))
        and any(own[own != grid.cells[grid.rows, grid.axis]])
    ):
        raise ComoveError(
            f"{grid.sheet.place}: column {column + 1} has periods of its own, which differ from "
            f"column {grid.axis + 1}'s. Save each table in its own file, and list them under file."
        )
    cells = (
        re.sub(FLAGS, r"\1", cell) if grid.flagged else cell
        for cell in dict.fromkeys(chain([first], filled))
    )
    if dates or not any(map(is_number, cells)):
        return "time" if dates or timely else "text"
    if words.COUNTER.fullmatch(heading) and (column < grid.axis or (heading and len(own) > 2)):
        numbers = pd.to_numeric(grid.column(column), "coerce")
        return "time" if numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all() else "numbers"
    return "time" if timely and _is_calendar(grid, column, reading) else "numbers"


def _is_calendar(grid: Grid, column: int, reading: Reading) -> bool:
    """Whether numbers say the period again: as months, as a count of periods, or as years."""
    pairs = pd.DataFrame({"label": pd.array(grid.labels, str), "cell": grid.column(column)})
    pairs = pairs[pairs["cell"] != ""].drop_duplicates()
    numbers = pd.to_numeric(pairs["cell"], "coerce")
    counts = numbers.is_unique and numbers.max() - numbers.min() < 1.1 * len(numbers)
    if (numbers % 1 == 0).all() and (counts or numbers.between(1, 12).all()):
        return pairs["label"].is_unique
    periods = stamps_of(pairs["label"].to_numpy(), reading)
    own = stamps_of(
        pairs["cell"].str.replace(r"^(\d{4})[.,].*", r"\1", regex=True).to_numpy(), reading
    )
    return own is not None and periods is not None and (own - periods)["month"].abs().max() < 24


def series_columns(grid: Grid, kinds: dict[int, str], log: Log) -> list[int]:
    """Those that hold a series, where each row is a period."""
    columns, texts, notes = [], [], []
    for column, kind in kinds.items():
        heads, own = (
            list(filter(None, grid.cells[: grid.first, column])),
            grid.cells[grid.rows, column],
        )
        if kind == "text" and not any(map(NUMERIC.match, own)):
            (texts if heads else notes).append(heads[-1] if heads else grid.name(column))
        elif kind != "time" and (any(own) or len(heads) > grid.along):
            columns.append(column)
        elif heads and kind != "time":
            notes.append(f"line {grid.lines[0, column]}")
    times = (grid.name(column) for column in kinds if kinds[column] == "time")
    log.leave("", times, "as dates or a count of the rows")
    log.leave("", texts, "for holding text and no numbers", grid.sheet.place)
    log.leave("", notes, "as titles or notes")
    return columns


def heading_keys(grid: Grid, columns: list[int], log: Log) -> tuple[pd.DataFrame, dict[int, str]]:
    """A key for each row of headings. One that is headed by a word for time comes first."""
    keys: dict[str, list[str]] = {}
    codes: dict[int, str] = {}
    rows = [row for row in range(grid.first) if any(grid.cells[row, columns])]
    log.leave(
        "", (grid.row_name(r) for r in range(grid.first) if r not in rows), "as titles or notes"
    )
    timed = [row for row in rows if words.TIME.fullmatch(plain(grid.cells[row, grid.axis]))]
    for row in dict.fromkeys(timed + (rows[::-1] if len(columns) == 1 else rows)):
        corner, cells = (
            shown(grid.cells[row, grid.axis]),
            list(map(shown, grid.cells[row, columns])),
        )
        names = corner.partition("\\")[0].split(",") if "\\" in corner else []
        if words.CODES.fullmatch(plain(corner)):
            codes = dict(enumerate(cells))
        elif names and all(cell.count(",") == len(names) - 1 for cell in cells):
            keys |= {name: [cell.split(",")[n] for cell in cells] for n, name in enumerate(names)}
        else:
            place = f"column {row + 1}" if grid.along else f"row {grid.lines[row, 0]}"
            keys[place if not corner or corner in keys or row in timed else corner] = cells
    if not keys and len(columns) > 1:
        raise ComoveError(f"{grid.sheet.place}: the series have no names. Add a heading for each.")
    table = pd.DataFrame(keys, index=range(len(columns)))
    if keys and (table == "").any().all():
        column = columns[int((table.iloc[:, -1] == "").argmax())]
        place = (
            grid.sheet.at(grid.lines[0, column])
            if grid.along
            else f"{grid.sheet.place}: column {column + 1}"
        )
        raise ComoveError(
            f"{place} has values but no heading. Name its series. If numbers have decimal commas, "
            "put semicolons between the cells."
        )
    # A heading that was merged across columns is in the first of them.
    return table if grid.along else table.mask(table == "").ffill().fillna(""), codes


def long_table(
    grid: Grid, kinds: dict[int, str], reading: Reading, log: Log
) -> tuple[pd.DataFrame, list[int]] | None:
    """What describes each row, and the columns of values. None if each row is a period."""
    heads, chosen = {c: plain(grid.name(c)) for c in kinds}, reading.columns.value
    numbers = [c for c in kinds if kinds[c] == "numbers"]
    values = [c for c in kinds if grid.name(c) == chosen]
    values += [c for c in kinds if re.fullmatch(plain(chosen) if chosen else words.VALUE, heads[c])]
    if chosen and not values:
        hint = suggest(chosen, map(grid.name, kinds))
        raise NoTable(f"{grid.sheet.place} has no column '{chosen}'. {hint}")
    periods = pd.factorize(pd.array(grid.labels, str))[0]
    texts = [c for c in kinds if kinds[c] == "text" or heads[c] in words.NAMES]
    # A long table of one series repeats no period, but only its column of values varies.
    sure = reading.layout or chosen
    sure = sure or (
        texts and values and all(grid.column(c).nunique() == 1 for c in numbers if c != values[0])
    )
    if not sure and len(periods) - periods.max() - 1 <= min(2, len(periods) / 4):
        return None

    asked, values = set(map(plain, [*reading.columns.series, *reading.filter])), values[:1]
    table = pd.DataFrame(
        {c: grid.column(c) for c in kinds if c not in values}, pd.RangeIndex(len(periods))
    )
    few = [
        c
        for c in table
        if c not in numbers or table[c].nunique() * min(1.5, periods.max() + 1) <= len(table)
    ]
    table[few] = table[few].apply(_one_spelling)
    told = [
        c
        for c in table
        if heads[c] in asked or (c in texts and c in few and not words.REMARK.search(heads[c]))
    ]
    keys, left = find_keys(table[told], periods)
    if left:  # numbers, dates and remarks describe the rows only if nothing else tells them apart
        more, rest = find_keys(table[few], numbered(table[keys].assign(period=periods)))
        keys += more if rest <= left / 10 else []
    if not sure and (not keys or set(numbers) <= set(keys)):
        return None
    fixed = [c for c in numbers if c in few and determines(table, keys, [c])]
    told += keys + (
        fixed if "variable" not in asked and set(numbers) - {*fixed, *told, *keys} else []
    )
    if not (values := values or [c for c in numbers if c not in told]):
        raise ComoveError(
            f"{grid.sheet.place}: found no column of values. Name it in columns.value."
        )
    others = [c for c in table if c not in told + values]
    measured = [c for c in others if c in numbers]
    doubtful = grid.sheet.place if not chosen and set(measured) - set(few) else ""
    log.leave(
        "", map(grid.name, measured), f"as the values are under {grid.name(values[0])}", doubtful
    )
    log.leave("", (grid.name(c) for c in others if c not in numbers), "as telling no rows apart")
    log.leave("", map(grid.row_name, range(grid.first - 1)), "as titles or notes")
    return table[sorted(set(told))].rename(columns=grid.name), values


def _one_spelling(column: pd.Series) -> pd.Series:
    """usa and USA are one country, under its first spelling."""
    spellings = pd.Series(column.unique())
    first = spellings.groupby(spellings.str.normalize("NFKC").str.casefold()).transform("first")
    return column if first.equals(spellings) else column.map(first.set_axis(spellings))
