"""What each column of a grid is: values, a description of them, or something to leave out."""

import re

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read import words
from comove.data.read.axis import stamps_of
from comove.data.read.dates import SURELY, likeness, within_year
from comove.data.read.grid import Grid
from comove.data.read.keys import determines, find_keys, numbered
from comove.data.read.numbers import is_missing, is_number
from comove.data.read.sheet import ATTRIBUTES, NOTES, Doubt, Log, NoTable, plain, shown
from comove.settings.files import Reading

Kinds = dict[int, str]  # by column
FLAGS = r"(?i)([\d:]) (?:[bcdefmnprsuz]+|@[a-z]+)$"  # Eurostat's; elsewhere '5 bn' is a unit
NUMERIC = re.compile(r"\x00|[-+−(]?[$€£]?[.,]?\d")  # how a number starts, or a slip for one


def kind_of(grid: Grid, column: int, reading: Reading) -> str:
    """Numbers if it has any; else text or empty. Or time, for dates and counts of the rows."""
    own, heading = grid.cells[grid.rows, column], plain(grid.headings[column])
    filled = list(filter(None, dict.fromkeys(own)))
    if all(is_missing(cell, reading.missing) for cell in filled):
        return "empty"
    unlike = own[own != grid.cells[grid.rows, grid.axis]]
    dates = all(likeness(cell) == SURELY for cell in filled[:5]) or not len(unlike)
    timely = words.TIME.fullmatch(heading) and heading not in ("m", "mo", "q")
    # Tables side by side each have their own periods, which must then be the same row by row.
    again = heading == plain(grid.headings[grid.axis]) and column > grid.axis + 1
    if again and any(unlike) and (dates or (timely and all(map(likeness, filled)))):
        raise ComoveError(
            f"{grid.sheet.place}: column {column + 1} has periods of its own, which differ from "
            f"column {grid.axis + 1}'s. Save each table in its own file, and list them under file."
        )
    cells = (re.sub(FLAGS, r"\1", cell) if grid.flagged else cell for cell in filled)
    if dates or not any(is_number(c) and not is_missing(c, reading.missing) for c in cells):
        return "time" if dates or timely else "text"
    if words.COUNTER.fullmatch(heading) and (column < grid.axis or (heading and len(own) > 2)):
        numbers = pd.to_numeric(grid.column(column), "coerce")
        return "time" if numbers[0] in (0, 1) and (numbers.diff()[1:] == 1).all() else "numbers"
    return "time" if timely and _is_calendar(grid, column, reading) else "numbers"


def _is_calendar(grid: Grid, column: int, reading: Reading) -> bool:
    """Whether numbers say the period again: as months, as a count of periods, or as years."""
    pairs = pd.DataFrame({"label": grid.labels, "cell": grid.column(column)})
    pairs = pairs[pairs["cell"] != ""].drop_duplicates()
    numbers = pd.to_numeric(pairs["cell"], "coerce")
    counts = numbers.is_unique and numbers.max() - numbers.min() < 1.1 * len(numbers)
    if (numbers % 1 == 0).all() and (counts or numbers.between(1, 12).all()):
        return pairs["label"].is_unique
    years = pairs["cell"].str.replace(r"^(\d{4})([.,]\d*|\d)$", r"\1", regex=True)
    periods = stamps_of(pairs["label"], reading)
    return periods is not None and any(
        own is not None and (own["month"] - periods["month"]).abs().max() < 24
        for own in (stamps_of(pairs["cell"], reading), stamps_of(years, reading))
    )


def series_columns(grid: Grid, kinds: Kinds, log: Log) -> list[int]:
    """Those that hold a series, where each row is a period."""
    columns: list[int] = []
    texts: list[str] = []
    notes: list[str] = []
    for column, kind in kinds.items():
        heads = list(filter(None, grid.cells[: grid.first, column]))
        own, name = grid.cells[grid.rows, column], heads[-1:] or [grid.place(column)]
        if kind == "time":
            log.leave(name, "as dates or a count of the rows")
        elif kind == "text" and not any(map(NUMERIC.match, own)):
            (texts if heads else notes).extend(name)
        elif any(own) or len(heads) > grid.along:
            columns.append(column)
        elif heads:
            notes.append(grid.place(column))
    log.leave(texts, "for holding text and no numbers", grid.sheet.place)
    log.leave(notes, NOTES)
    return columns


def heading_keys(grid: Grid, columns: list[int], log: Log) -> tuple[pd.DataFrame, dict[int, str]]:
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
    if keys and (table == "").any().all():
        place = grid.place(columns[int((table.iloc[:, -1] == "").argmax())])
        raise ComoveError(
            f"{grid.sheet.place}: {place} has values but no heading. Name its series. If numbers "
            "have decimal commas, put semicolons between the cells."
        )
    # A heading that was merged across columns is in the first of them.
    return table if grid.along else table.mask(table == "").ffill().fillna(""), codes


def long_table(
    grid: Grid, kinds: Kinds, reading: Reading, log: Log
) -> tuple[pd.DataFrame, list[int]] | None:
    """What describes each row, and the columns of values. None if each row is a period."""
    heads, chosen = {c: plain(grid.name(c)) for c in kinds}, reading.columns.value
    word = re.compile(plain(chosen)) if chosen else words.VALUE
    values = [c for c in kinds if grid.name(c) == chosen]
    values = (values or [c for c in kinds if word.fullmatch(heads[c])])[:1]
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
        table[column] = _one_spelling(table[column])
    asked = set(map(plain, [*reading.columns.series, *reading.filter]))
    told = [c for c in few if c in texts and not words.REMARK.search(heads[c])]
    told += [c for c in kinds if heads[c] in asked and c not in told + values]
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
    if not values or (
        keys and names[1:] and not asked and sum(map(bool, map(within_year, names))) < 2
    ):
        raise Doubt(
            f"{grid.sheet.place} needs one column of values, and variable can be "
            f"{listing(names, 60) or 'none'}. Choose with columns.value.",
            *({"columns": {"value": name}} for name in names[:3]),
        )
    told = sorted({*told, *keys, *free} - {*varied, *values})
    unsure = grid.sheet.place if not chosen and set(varied) - {*few, *values} else ""
    log.leave((grid.name(c) for c in varied if c not in values), f"as not {names[0]}", unsure)
    log.leave((grid.name(c) for c in kinds if c not in told + values + varied), ATTRIBUTES)
    log.leave(map(grid.row_place, range(grid.first - 1)), NOTES)
    return table[told].rename(columns=grid.name), values


def _one_spelling(column: pd.Series) -> pd.Series:
    """usa and USA are one country, under its first spelling."""
    codes, spellings = pd.factorize(column)
    first = spellings.to_series().groupby(spellings.str.normalize("NFKC").str.casefold())
    return pd.Series(first.transform("first").array.take(codes))
