"""From a table to its values, each with a period's label and the keys that say what it is.

There are three shapes. With series in columns, the keys are the rows of headings. With series in
rows, the table has been turned over. In a long table, they are the columns that describe the rows.
"""

import re
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import parse_period
from comove.data.doubt import Choice, Doubt, either, glimpse
from comove.data.read import words
from comove.data.read.dates import years_of
from comove.data.read.grid import Grid, find_grid
from comove.data.read.labels import is_sure, part_of_year, read_label
from comove.data.read.numbers import is_missing, is_number, with_flags
from comove.data.read.sheet import NOTES, TYPED, NoTable, Sheet, heading_among, plain, shown
from comove.settings.files import Area

NUMBERS, TEXT, TIME, EMPTY = range(4)  # the kinds of column
STRAIGHTENED = str.maketrans("‘’“”–—", "''\"\"--")  # what a spreadsheet's autocorrection curls
NUMERIC = re.compile(r"\x00|[-+−(]?[$€£]?[.,]?\d")  # how a number starts, or a slip for one


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, line or combination that holds values
    cells: pd.DataFrame  # key (in the index of `keys`), label, text, flag, known and line
    heading: str  # of a long table's values; empty for the other shapes
    periods: list[str]  # their headings


def find_values(sheet: Sheet) -> Values:
    headings, reading = _headings(grid := find_grid(sheet)), sheet.reading
    grid = grid._replace(labels=_from_start(grid, headings)) if reading.start else grid
    others = headings.drop(grid.periods).items()
    kinds = pd.Series({column: _kind(grid, column, plain(heading)) for column, heading in others})
    if NUMBERS not in set(kinds):
        row = " | ".join(map(shown, grid.body.iloc[-1, :4]))[:60]
        raise NoTable(
            f"{sheet.place}: found periods, but no numbers beside them, as in '{row}'. If the data "
            "are elsewhere in it, set range. If its cells are wrongly split, set delimiter."
        )
    _refuse_ragged(grid, kinds, headings)
    places = ("line " if grid.along else "column ") + headings.index.astype(str)
    names = headings.mask(headings.duplicated() | (headings == ""), places)
    wide = grid.along or reading.layout == "columns"
    if long := None if wide else _long_table(grid, kinds.rename(names), names):
        (described, block), shape = long, "as a long table"
        variables, numbers = pd.Series(block.columns, name="variable"), numbered(described)
        keys = described.iloc[np.unique(numbers, return_index=True)[1]].reset_index(drop=True)
        keys = keys.merge(variables, "cross") if len(variables) > 1 else keys
        key = len(variables) * numbers + np.c_[variables.index]
    else:
        block = grid.body[_series_columns(grid, kinds, names)]
        keys, key = _heading_keys(grid, block.columns), np.c_[block.columns]
        shape = f"with series in {'rows' if grid.along else 'columns'}"
    periods = " and ".join((names if long else pd.Series(places, names.index))[grid.periods])
    periods = f"{reading.start} on" if reading.start else periods
    sheet.log.notes.append(f"Read the data {shape}, and the periods from {periods}.")

    positions, labels = pd.factorize(grid.labels)
    cells = pd.DataFrame({"text": pd.array(block.to_numpy().T.ravel(), str)})
    cells["label"] = pd.Categorical.from_codes(np.tile(positions, block.shape[1]), labels)
    for name, own in ("key", key), ("line", key if grid.along else block.index):
        cells[name] = np.broadcast_to(own, block.shape[::-1]).astype("int32").ravel()
    heading, cells = block.columns[0] if long else "", with_flags(cells, reading.missing)
    found = Values(
        sheet, keys, cells, heading, ["".join(grid.heads[n].iloc[-1:]) for n in grid.periods]
    )
    yearly = all(re.fullmatch(r"\0?\d{4}([-/]\d\d)?", label) for label in labels)
    return _unfolded(found) if yearly and not reading.layout else found


def _headings(grid: Grid) -> pd.Series:
    """Those of the last row. If they do not tell the columns apart, those above go before them."""
    last = grid.heads.iloc[-1] if len(grid.heads) else pd.Series("", grid.heads.columns)
    names = last[(grid.body[:999].to_numpy() != "").any(axis=0)][1:]
    if all(names) and names.is_unique:
        return last.astype(str)
    rows = grid.heads[(grid.heads != "").sum(axis=1) > 1][-4:]
    merged = rows.mask((rows != "").cumsum() == 0).ffill(axis=1).fillna("")
    paths = ({cell.casefold(): cell for cell in own if cell} for own in merged.to_numpy().T)
    return pd.Series([" ".join(path.values()) for path in paths], last.index)


def _from_start(grid: Grid, headings: pd.Series) -> np.ndarray:
    """Labels that run on from `start`, or back to it if the file's own years run backwards."""
    reading, numbers, heads = grid.sheet.reading, pd.factorize(grid.labels)[0], headings.map(plain)
    keys = heads.index[heads.isin([*words.NAMES, *map(plain, reading.columns.series)])]
    valued = reading.columns.value or heads.str.fullmatch(words.VALUE.pattern).any()
    long = len(keys) or valued or reading.layout == "long"
    numbers = numbers if long and numbers.any() and not grid.along else np.arange(len(numbers))
    if np.ptp(np.bincount(numbers)):
        numbers = _in_order(grid, list(keys)).get_indexer(grid.labels)
    periods = pd.period_range(parse_period(str(reading.start)), periods=numbers.max() + 1)
    years = list(filter(None, years_of(grid.labels)))[: len(periods)]
    backwards = np.sign(np.diff(years)).sum() < 0
    return periods.astype(str).to_numpy()[numbers.max() - numbers if backwards else numbers]


def _in_order(grid: Grid, keys: list[int]) -> pd.Index:
    """The labels of a long table whose series have unlike spans. Their overlaps give the order."""
    runs = pd.Series(grid.labels).groupby(numbered(grid.body[keys])).unique()
    steps, sorter = {step for own in runs for step in pairwise(own)}, TopologicalSorter[str]()
    for before, after in sorted(steps):
        sorter.add(after, before)
    order = list[str]()
    with suppress(CycleError):
        order = list(sorter.static_order())
    if keys and len(order) == len({*grid.labels}) and steps >= set(pairwise(order)):
        return pd.Index(order)
    raise ComoveError(
        f"start: in {grid.sheet.place}, the series have unlike periods, and do not show their "
        "order. Set columns.series, or a range whose series have the same periods."
    )


def _kind(grid: Grid, column: int, heading: str) -> int:
    """A column is of numbers if it has any, unless they say the period again or count the rows."""
    own, timely = grid.body[column].to_numpy(), words.TIME.fullmatch(heading)
    counter = timely or (words.COUNTER.fullmatch(heading) and (heading or column < grid.periods[0]))
    if not counter and any(is_number(cell) and not read_label(cell) for cell in own[-1:]):
        return NUMBERS  # which spares a wide table the rest
    given = (c for c in dict.fromkeys(own) if not is_missing(c, grid.sheet.reading.missing))
    if not (filled := list(islice(given, 20))):
        return EMPTY
    if all(map(read_label, filled)):
        pairs = zip(map(read_label, grid.labels), map(read_label, own), strict=True)
        years = {(one.year, other.year) for one, other in pairs if one and other}
        if all(abs(one - other) < 2 for one, other in years) and (timely or len(dict(years)) > 3):
            return TIME
        if all(map(is_sure, filled)):  # unrelated dates under another name were numbers once
            return TIME if words.DATED.search(heading) or len(filled) < 3 else TEXT
    if not any(map(is_number, filled)):
        return TIME if timely else TEXT
    if counter:
        pairs = pd.DataFrame({"at": grid.labels if timely else grid.body.index, "n": own})
        numbers = pd.to_numeric(pairs.drop_duplicates()["n"].map(shown), "coerce")
        counts = numbers.is_unique and np.ptp(numbers) < 1.1 * len(numbers) and len(own) > 1
        if (numbers % 1 == 0).all() and (counts or (timely and numbers.between(1, 12).all())):
            return TIME
    return NUMBERS


def _refuse_ragged(grid: Grid, kinds: pd.Series, headings: pd.Series) -> None:
    """Tables side by side, with other periods; or a lone line that may have lost any cell."""
    sheet, body, axis = grid.sheet, grid.body, grid.periods[0]
    again = headings.index[(headings == headings[axis]) & (headings.index > axis + 1)]
    for column in again if headings[axis] and not grid.along else []:
        unlike = body[column][(body[column] != body[axis]) & (body[column] != "")]
        if len(unlike) and all(map(read_label, unlike)):
            top, ends = grid.heads.index[-1], [axis, *again, body.columns[-1] + 1]
            areas = [str(Area(top, body.index[-1], n - 1, end - 1)) for n, end in pairwise(ends)]
            fault = f"column {column} has periods of its own, such as '{shown(unlike.iloc[0])}'"
            mend = "To join the tables, list the file once for each."
            raise Doubt(f"{sheet.place}: {fault}. {mend}", *either("range", areas))
    columns = kinds.index[kinds <= TEXT]
    lines, needed = (columns, body.index[-1]) if grid.along else (body.index, columns[-1])
    short = sheet.widths[lines].loc[lambda own: own > 1] < needed
    lone = short & ~short.shift(1, fill_value=True) & ~short.shift(-1, fill_value=False)
    if sheet.delimiter and not sheet.reading.layout and lone.any():
        start = " | ".join(sheet.cells.loc[line := lone.idxmax()].iloc[:4])
        shape = "rows" if grid.along else "columns" if len({*grid.labels}) == len(body) else "long"
        fault = f"{sheet.at(line)} has {sheet.widths[line]} cells, unlike those round it: {start}"
        raise Doubt(fault, Choice({"layout": shape}, "it lacks only its last cells"))


def _series_columns(grid: Grid, kinds: pd.Series, names: pd.Series) -> list[int]:
    """Those that hold a series, where each row is a period."""
    columns, log, heads = [], grid.sheet.log, (grid.heads != "").sum()
    for column, kind in kinds.items():
        if kind == TIME:
            log.leave([names[column]], "as dates or a count of the rows")
        elif kind == TEXT and not any(map(NUMERIC.match, grid.body[column])):
            said = heads[column] and not words.REMARK.search(plain(grid.heads[column].sum()))
            log.leave([names[column]], "for holding no numbers", grid.sheet.place if said else "")
        elif heads[column] > grid.along or any(grid.body[column]):
            columns.append(column)
        elif heads[column]:
            log.leave([names[column]], NOTES)
    return columns


def _heading_keys(grid: Grid, columns: pd.Index) -> pd.DataFrame:
    """A key for each row of headings. One that is headed by a word for time comes first."""
    keys, corners = pd.DataFrame(index=columns), grid.heads[grid.periods[0]]
    rows = grid.heads[columns].loc[lambda own: (own != "").any(axis=1)]
    grid.sheet.log.leave((f"{rows.index.name} {n}" for n in corners.index.drop(rows.index)), NOTES)
    timed = [row for row in rows.index if words.TIME.fullmatch(plain(corners[row]))]
    for row in dict.fromkeys([*timed, *rows.index[:: -1 if len(columns) == 1 else 1]]):
        corner, cells = corners[row], rows.loc[row].astype(str)
        names = corner.partition("\\")[0].split(",")  # as Eurostat writes unit,geo\time
        if "\\" in corner and (cells.str.count(",") == len(names) - 1).all():
            keys[names] = cells.str.split(",", expand=True)
        else:
            place = f"{'column' if grid.along else 'row'} {row}"
            keys[place if not corner or corner in keys or row in timed else corner] = cells
    named = (keys != "").any(axis=1)
    return keys[named].apply(_given_once).reindex(columns, fill_value="") if named.any() else keys


def _given_once(column: pd.Series) -> pd.Series:
    """A name that is followed by blanks, and never by itself, holds for them: a merged cell."""
    blank = column == ""
    if blank.iloc[0] or 3 * blank.sum() < len(column) or (column == column.shift())[~blank].any():
        return column
    return column.mask(blank).ffill()


def _long_table(grid: Grid, kinds: pd.Series, names: pd.Series) -> tuple[pd.DataFrame, ...]:
    """What describes each row, and the columns of values. Neither, if each row is a period."""
    reading, log, place = grid.sheet.reading, grid.sheet.log, grid.sheet.place
    body, heads = grid.body.set_axis(names, axis=1)[kinds.index], kinds.index.map(plain)
    periods, chosen = pd.DataFrame({"label": pd.factorize(grid.labels)[0]}), reading.columns.value
    values = list(kinds.index[heads.str.fullmatch(words.VALUE.pattern)][:1])
    values = [heading_among(chosen, list(body), place)] if chosen else values
    numbers = kinds.index[kinds == NUMBERS].difference(values, sort=False)
    texts = (kinds == TEXT) | heads.isin(words.NAMES)
    # A long table of one series repeats no period, but only its column of values varies.
    alone = values and texts.any() and (body[numbers].nunique() == 1).all()
    sure = reading.layout or chosen or alone
    if not sure and periods.duplicated().sum() <= min(2, len(periods) / 4):
        return ()

    asked, counts = list(map(plain, [*reading.columns.series, *reading.filter])), body.nunique()
    most = len(body) / (1.5 if periods["label"].any() else 1)  # values, for numbers to be codes
    measured = [name for name in numbers if counts[name] > most and plain(name) not in asked]
    table = body.drop(columns=measured + values).astype(str).apply(_described)
    told = body.columns[heads.isin(asked) | (texts & ~heads.str.contains(words.REMARK.pattern))]
    # Numbers, dates and remarks describe the rows only if nothing else tells them apart.
    spare = sorted(table.columns.drop(told, "ignore"), key=counts.get)[::-1]
    keys = find_keys(table, periods, spare)
    fixed = [n for n in table if words.UNIT.search(plain(n)) or determines(table, keys, [n])]
    free = [name for name in numbers if name not in told and name not in keys]
    varied = [name for name in free if name not in fixed]
    values = values or (free if "variable" in asked else varied or free)
    if not sure and not (keys and values):
        return ()
    parts = sum(bool(part and part.mark in list("qmhi")) for part in map(part_of_year, values))
    if not values or (keys and values[1:] and "variable" not in asked and parts < len(values) / 2):
        choices = (Choice({"columns": {"value": name}}, glimpse(body[name])) for name in values)
        raise Doubt(f"{place} needs one column of values.", *choices)
    told = [n for n in table if n in {*told, *keys, *free} - {*varied, *values}]
    others = [name for name in varied if name not in values]
    unasked = not chosen and set(others) & set(measured)
    log.leave(others, f"as not {values[0]}", place if unasked else "")
    log.leave(body.columns.drop(told + values + others), "as telling no rows apart")
    log.leave((f"line {line}" for line in grid.heads.index[:-1]), NOTES)
    return table[told], body[values]


def _described(column: pd.Series) -> pd.Series:
    """usa and USA are one country, under its first spelling."""
    codes, spellings = pd.factorize(_given_once(column.str.removeprefix(TYPED)))
    folded = spellings.str.normalize("NFKC").str.casefold().str.translate(STRAIGHTENED)
    first = spellings.to_series().groupby(folded)
    return pd.Series(first.transform("first").array.take(codes), column.index)


def numbered(table: pd.DataFrame) -> np.ndarray:
    """A number for each row, from 0 up, that equal rows share."""
    return table.groupby([np.zeros(len(table)), *table], sort=False).ngroup().to_numpy()


def determines(table: pd.DataFrame, these: list[Any], those: list[Any]) -> bool:
    """Whether rows that are equal in these columns are equal in those too."""
    return numbered(table[these]).max() == numbered(table[list({*these, *those})]).max()


def find_keys(table: pd.DataFrame, slots: pd.DataFrame, spare: list[str]) -> list[str]:
    """The columns that are needed to tell apart rows with equal `slots`, but for a slip or two.

    The `spare` ones go first, and then those with few values. A value for each row makes a remark.
    """
    counts, long = table.nunique(), slots["label"].nunique() > 2
    order = dict.fromkeys([*spare, *counts[::-1].sort_values(kind="stable").index])
    useful = [name for name in order if 1 < counts[name] <= len(table) * (0.8 if long else 1)]
    codes = pd.DataFrame({"": numbered(slots)} | {n: pd.factorize(table[n])[0] for n in useful})
    enough = numbered(codes).max() - (min(2, len(table) // 10) if long else 0)
    for name in useful:
        if numbered(rest := codes.drop(columns=name)).max() >= enough:
            codes = rest
    return [name for name in table if name in codes]


def _unfolded(found: Values) -> Values:
    """A table may have its years one way, and their quarters or months the other, as a key."""
    for key, column in found.keys.loc[:, found.keys.nunique() <= 20].items():
        parts = {c: own for c in column.unique() if (own := part_of_year(c)) and own.mark != "a"}
        mark = "".join({own.mark for own in parts.values()})
        whole = {"h": [2], "m": [12]}.get(mark, [4, 12] if mark in list("qtki") else [])
        numbers = {own.numbers[0] for own in parts.values()}
        if numbers not in [set(range(1, n + 1)) for n in whole] or plain(str(key)) in words.NAMES:
            continue
        log, keys = found.sheet.log, found.keys[column.isin(parts)].drop(columns=key)
        log.notes.append(f"Took {', '.join(parts)} for parts of each year, and not series.")
        log.leave(column.drop(keys.index), "as no part of a year", found.sheet.place)
        firsts = keys.index.to_series().groupby(numbered(keys)).transform("first")
        cells = found.cells[found.cells["key"].isin(keys.index)]
        years = cells["label"].astype(str).map(shown) + " "
        order = [year + part for year in years.unique() for part in parts]
        labels = pd.Categorical(years + cells["key"].map(column), order)
        cells = cells.assign(label=labels, key=cells["key"].map(firsts)).sort_values("label")
        return found._replace(keys=keys.loc[firsts.unique()], cells=cells)
    return found
