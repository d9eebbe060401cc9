"""From a sheet to its values, each with a period's label and the keys that say what it is.

There are three shapes. With series in columns, the keys are the rows of headings. With series in
rows, the sheet is turned over first. In a long table, they are the columns that describe the rows.
"""

import re
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read import words
from comove.data.read.grid import Grid
from comove.data.read.keys import determines, find_keys, numbered
from comove.data.read.labels import is_sure, part_of_year, read_label
from comove.data.read.numbers import is_missing, is_number, with_flags
from comove.data.read.order import from_start
from comove.data.read.sheet import ATTRIBUTES, NOTES, Log, NoTable, Sheet, plain, shown
from comove.settings.files import Reading

Kind = Literal["numbers", "text", "time", "empty"]
NUMERIC = re.compile(r"\x00|[-+−(]?[$€£]?[.,]?\d")  # how a number starts, or a slip for one


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, row or combination that holds values
    cells: pd.DataFrame  # key (a row of `keys`), label, text, flag, known and line
    heading: str  # of a long table's values; empty for the other shapes
    codes: dict[int, str]  # by key, where the file has a row of transform codes
    log: Log


def find_values(sheet: Sheet, reading: Reading) -> Values:
    grid = Grid(sheet, reading, log := Log())
    if reading.start:
        grid.labels = from_start(grid.labels, reading.start, _said_to_be_long(grid, reading))
    kinds = {c: _kind(grid, c, reading) for c in range(len(grid.headings)) if c not in grid.used}
    if "numbers" not in kinds.values():
        raise NoTable(f"{sheet.place}: found periods, but no numbers beside them. Check the file.")
    grid.check_widths([c for c in kinds if kinds[c] in ("numbers", "text")])
    wide = grid.along or reading.layout == "columns"
    if long := None if wide else _long_table(grid, kinds, reading, log):
        (described, columns), numbers = long, numbered(long[0])
        keys = described.iloc[np.unique(numbers, return_index=True)[1].repeat(len(columns))]
        if len(columns) > 1:
            keys = keys.assign(variable=list(map(grid.name, columns)) * (numbers.max() + 1))
    else:
        numbers, columns = np.zeros(len(grid.rows), int), _series_columns(grid, kinds, log)
        keys, codes = _heading_keys(grid, columns, log)
    shape = "as a long table" if long else f"with series in {'rows' if grid.along else 'columns'}"
    periods = " and ".join(map(grid.name if long else grid.place, grid.used))
    periods = f"{reading.start} on" if reading.start else periods
    log.notes.append(f"Read the data {shape}, and the periods from {periods}.")

    (positions, labels), block = pd.factorize(grid.labels), (grid.rows[:, None], columns)
    cells = pd.DataFrame({"text": pd.array(grid.cells[block].T.ravel(), str)})
    cells["key"] = (len(columns) * numbers + np.c_[: len(columns)]).ravel().astype("int32")
    cells["label"] = pd.Categorical.from_codes(np.tile(positions, len(columns)), labels)
    cells["line"] = grid.lines[block].T.ravel().astype("int32")
    heading, codes = (grid.name(columns[0]), {}) if long else ("", codes)
    cells = with_flags(cells, reading)
    found = Values(sheet, keys.reset_index(drop=True), cells, heading, codes, log)
    yearly = all(re.fullmatch(r"\0?\d{4}([-/]\d\d)?", label) for label in labels)
    return _unfolded(found) if yearly and not reading.layout else found


def _said_to_be_long(grid: Grid, reading: Reading) -> bool:
    """By the settings or the headings, where the periods cannot show it."""
    heads = set(map(plain, grid.headings))
    keyed = heads & set(words.NAMES) or any(map(words.VALUE.fullmatch, heads))
    asked = reading.columns.value or reading.columns.series or reading.layout == "long"
    return bool(keyed or asked) and not grid.along and 1 < len(set(grid.labels)) < len(grid.labels)


def _kind(grid: Grid, column: int, reading: Reading) -> Kind:
    """A column is of numbers if it has any, unless they say the period again or count the rows."""
    own, heading = grid.cells[grid.rows, column], plain(grid.headings[column])
    given = (cell for cell in dict.fromkeys(own) if not is_missing(cell, reading.missing))
    if not (filled := list(islice(given, 50))):
        return "empty"
    timely = words.TIME.fullmatch(heading)
    unlike = own[own != grid.cells[grid.rows, grid.axis]]
    labelled = all(map(read_label, filled))
    again = heading and heading == plain(grid.headings[grid.axis]) and column > grid.axis + 1
    periods = labelled and (is_sure(filled[0]) or set(filled) & set(grid.labels))
    if again and periods and any(unlike) and not grid.along:
        raise grid.side_by_side(column, shown(max(unlike)))
    follows = labelled and _follows_periods(grid, own, 0 if timely else 4)
    if not len(unlike) or follows or all(map(is_sure, filled)):
        return "time"
    if not any(map(is_number, filled)):
        return "time" if timely else "text"
    if timely or (words.COUNTER.fullmatch(heading) and (heading or column < grid.axis)):
        pairs = pd.DataFrame({"at": grid.labels if timely else grid.rows, "n": grid.column(column)})
        numbers = pd.to_numeric(pairs.drop_duplicates()["n"], "coerce")
        counts = numbers.is_unique and np.ptp(numbers) < 1.1 * len(numbers) and len(own) > 1
        if (numbers % 1 == 0).all() and (counts or (timely and numbers.between(1, 12).all())):
            return "time"
    return "numbers"


def _follows_periods(grid: Grid, cells: np.ndarray, fewest: int = 0) -> bool:
    """Whether each is within a year of its row's period, over at least this many years."""
    pairs = {(read_label(a), read_label(b)) for a, b in zip(grid.labels, cells, strict=True)}
    years = {(one.year, other.year) for one, other in pairs if one and other}
    return len(dict(years)) >= fewest and all(abs(one - other) < 2 for one, other in years)


def _series_columns(grid: Grid, kinds: dict[int, Kind], log: Log) -> list[int]:
    """Those that hold a series, where each row is a period."""
    columns = []
    for column, kind in kinds.items():
        heads = list(filter(None, grid.cells[: grid.first, column]))
        own, name = grid.cells[grid.rows, column], heads[-1:] or [grid.place(column)]
        # Dates that have nothing to do with the periods were numbers once.
        spoilt = kind == "time" and is_sure(own[0]) and len(set(own)) > 2
        timely = re.search(f"date|day|time|period|{words.RELEASE.pattern}", plain(name[0]))
        if kind == "time" and not (spoilt and not timely and not _follows_periods(grid, own)):
            log.leave(name, "as dates or a count of the rows")
        elif kind == "text" and not any(map(NUMERIC.match, own)):
            unsaid = not heads or words.REMARK.search(plain(name[0]))
            log.leave(name, "for holding text and no numbers", "" if unsaid else grid.sheet.place)
        elif any(own) or len(heads) > grid.along:
            columns.append(column)
        elif heads:
            log.leave([grid.place(column)], NOTES)
    return columns


def _heading_keys(grid: Grid, columns: list[int], log: Log) -> tuple[pd.DataFrame, dict[int, str]]:
    """A key for each row of headings. One that is headed by a word for time comes first."""
    keys: dict[str, list[str]] = {}
    codes: dict[int, str] = {}
    corners = list(map(shown, grid.cells[: grid.first, grid.axis]))
    rows = [row for row in range(grid.first) if any(grid.cells[row, columns])]
    log.leave((grid.row_place(row) for row in range(grid.first) if row not in rows), NOTES)
    timed = [row for row in rows if words.TIME.fullmatch(plain(corners[row]))]
    for row in dict.fromkeys(timed + (rows[::-1] if len(columns) == 1 else rows)):
        corner, cells = corners[row], list(map(shown, grid.cells[row, columns]))
        names = corner.partition("\\")[0].split(",") if "\\" in corner else []
        if words.CODES.fullmatch(plain(corner)):
            codes = dict(enumerate(cells))
        elif names and all(cell.count(",") == len(names) - 1 for cell in cells):
            keys |= {name: [cell.split(",")[n] for cell in cells] for n, name in enumerate(names)}
        else:
            place = grid.row_place(row).replace("line", "row")
            keys[place if not corner or corner in keys or row in timed else corner] = cells
    if not keys and len(columns) > 1:
        raise ComoveError(f"{grid.sheet.place}: the series have no names. Add a heading for each.")
    table = pd.DataFrame(keys, index=range(len(columns)))
    if keys and (table == "").all(axis=1).any():
        place = grid.place(columns[int((table == "").all(axis=1).argmax())])
        raise ComoveError(
            f"{grid.sheet.place}: {place} has values but no heading. Name its series, or leave it "
            "out with range. If numbers have decimal commas, put semicolons between the cells."
        )
    return table.apply(_given_once) if keys else table, codes


def _given_once(column: pd.Series) -> pd.Series:
    """A name that is followed by blanks, and never by itself, holds for them: a merged cell."""
    blank = column == ""
    if blank.iloc[0] or 3 * blank.sum() < len(column) or (column == column.shift())[~blank].any():
        return column
    return column.mask(blank).ffill()


def _long_table(
    grid: Grid, kinds: dict[int, Kind], reading: Reading, log: Log
) -> tuple[pd.DataFrame, list[int]] | None:
    """What describes each row, and the columns of values. None if each row is a period."""
    heads, chosen = {c: plain(grid.name(c)) for c in kinds}, reading.columns.value
    word = re.compile(plain(chosen)) if chosen else words.VALUE
    values = [c for c in kinds if grid.name(c) == chosen]
    values = values or [c for c in kinds if word.fullmatch(heads[c])]
    values = (values or [c for c in kinds if grid.cells[grid.first - 1, c] == chosen])[:1]
    if chosen and not values:
        hint = suggest(chosen, map(grid.name, kinds))
        raise NoTable(f"{grid.sheet.place} has no column '{chosen}'. {hint}")
    numbers = [c for c in kinds if kinds[c] == "numbers" and c not in values]
    texts = [c for c in kinds if kinds[c] == "text" or heads[c] in words.NAMES]
    # A long table of one series repeats no period, but only its column of values varies.
    alone = texts and values and all(grid.column(c).nunique() == 1 for c in numbers)
    periods, sure = pd.factorize(grid.labels)[0], reading.layout or chosen or alone
    if not sure and len(periods) - periods.max() - 1 <= min(2, len(periods) / 4):
        return None

    table = pd.DataFrame({c: grid.column(c) for c in kinds})
    most = len(table) / (1.5 if periods.any() else 1)  # values, for numbers that may be codes
    few = [c for c in kinds if c not in values and (c not in numbers or table[c].nunique() <= most)]
    for column in few:
        table[column] = _one_spelling(_given_once(table[column]))
    asked = set(map(plain, [*reading.columns.series, *reading.filter]))
    told = [c for c in few if c in texts and not words.REMARK.search(heads[c])]
    told += [c for c in kinds if heads[c] in asked and c not in told + values]
    told += [c for c in few if words.POWER.fullmatch(heads[c]) and c not in told]
    keys, left = find_keys(table[told], periods)
    if left:  # numbers, dates and remarks describe the rows only if nothing else tells them apart
        more, rest = find_keys(table[few], numbered(table[keys].assign(period=periods)))
        keys += more if rest <= left / 10 else []
    free = [c for c in numbers if c not in told + keys]
    varied = [c for c in free if c not in few or not determines(table, keys, [c])]
    values = values or (free if "variable" in asked else varied or free)
    if not sure and not (keys and values):
        return None
    names = list(map(grid.name, values))
    parts = sum(bool(part and part.mark in list("qmhi")) for part in map(part_of_year, names))
    if not values or (keys and names[1:] and "variable" not in asked and parts < len(names) / 2):
        raise Doubt(
            f"{grid.sheet.place} needs one column of values.",
            *(Choice({"columns": {"value": grid.name(c)}}, glimpse(table[c])) for c in values),
        )
    units = [c for c in varied if words.UNIT.search(heads[c]) and c in few]
    told = sorted({*told, *keys, *free} - {*varied, *values} | {*units} - {*values})
    unsure = grid.sheet.place if not chosen and set(varied) - {*few, *values} else ""
    others = [grid.name(c) for c in varied if c not in values + told]
    log.leave(others, f"as not {names[0]}", unsure)
    log.leave((grid.name(c) for c in kinds if c not in told + values + varied), ATTRIBUTES)
    log.leave(map(grid.row_place, range(grid.first - 1)), NOTES)
    return table[told].rename(columns=grid.name), values


def _one_spelling(column: pd.Series) -> pd.Series:
    """usa and USA are one country, under its first spelling."""
    codes, spellings = pd.factorize(column)
    first = spellings.to_series().groupby(spellings.str.normalize("NFKC").str.casefold())
    return pd.Series(first.transform("first").array.take(codes))


def _unfolded(found: Values) -> Values:
    """A table may have its years one way, and their quarters or months the other, as a key."""
    for key, column in found.keys.loc[:, found.keys.nunique() <= 20].items():
        parts = {cell: own for cell in column.unique() if (own := part_of_year(cell))}
        marks = {own.mark for own in parts.values()} - {"a"}
        inside = [cell for cell, own in parts.items() if own.mark != "a"]
        whole = [{1, 2}] if marks == {"h"} else [set(range(1, 5)), set(range(1, 13))]
        timely = len(marks) == 1 and marks <= set("qtkmhi") and (len(inside), marks) != (4, {"m"})
        cycle = timely and {parts[cell].numbers[0] for cell in inside} in whole
        if not cycle or plain(str(key)) in words.NAMES:
            continue
        found.log.notes.append(f"Took {', '.join(inside)} for parts of each year, and not series.")
        found.log.leave(column[~column.isin(inside)], "as no part of a year", found.sheet.place)
        keys = found.keys[column.isin(inside)].drop(columns=key)
        numbers = pd.Series(numbered(keys), keys.index)
        cells = found.cells[found.cells["key"].isin(keys.index)]
        years = cells["label"].astype(str).str.lstrip("\0") + " "
        order = [year + part for year in years.unique() for part in inside]
        labels = pd.Categorical(years + cells["key"].map(column), order)
        cells = cells.assign(label=labels, key=cells["key"].map(numbers)).sort_values("label")
        return found._replace(keys=keys[~numbers.duplicated()].reset_index(drop=True), cells=cells)
    return found
