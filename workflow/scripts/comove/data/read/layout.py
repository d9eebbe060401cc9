"""From a sheet to its values, each with a period's label and the keys that say what it is.

There are three shapes. With series in columns, the keys are the rows of headings. With series in
rows, the sheet is turned over first. In a long table, they are the columns that describe the rows.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.data.read import words
from comove.data.read.axis import year_of
from comove.data.read.dates import within_year
from comove.data.read.grid import Grid
from comove.data.read.keys import numbered
from comove.data.read.roles import FLAGS, column_kinds, heading_keys, long_table, series_columns
from comove.data.read.sheet import Log, Sheet, plain, shown
from comove.settings.files import Reading

CYCLES = [{f"{mark}{n + 1}" for n in range(count)} for mark, count in (("q", 4), ("m", 12))]


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, row or combination that holds values
    cells: pd.DataFrame  # key (a position in `keys`), label, text, line, and perhaps broken
    long: bool
    codes: dict[int, str]  # by key, where the file has a row of transform codes
    heading: str  # of a long table's values, which names a series that nothing else does


def find_values(sheet: Sheet, reading: Reading, log: Log) -> Values:
    grid = Grid(sheet, reading, log)
    kinds = column_kinds(grid, reading)
    codes: dict[int, str] = {}
    if (
        long := not grid.along
        and reading.layout != "columns"
        and long_table(grid, kinds, reading, log)
    ):
        described, columns = long
        numbers = numbered(described)
        keys = described.iloc[np.unique(numbers, return_index=True)[1].repeat(len(columns))]
        if len(columns) > 1:
            keys = keys.assign(variable=list(map(grid.name, columns)) * (numbers.max() + 1))
    else:
        numbers, columns = np.zeros(len(grid.rows), int), series_columns(grid, kinds, log)
        keys, codes = heading_keys(grid, columns, log)
    shape = "as a long table" if long else f"with series in {'rows' if grid.along else 'columns'}"
    periods = " and ".join(map(grid.name if long else grid.place, grid.used))
    log.notes.append(f"Read the data {shape}, and the periods from {periods}.")

    positions, labels = pd.factorize(pd.array(grid.labels, str))
    block = np.ix_(grid.rows, columns)
    cells = pd.DataFrame({"text": pd.array(grid.cells[block].T.ravel(), str)}).assign(
        key=(len(columns) * numbers + np.c_[: len(columns)]).ravel().astype("int32"),
        label=pd.Categorical.from_codes(np.tile(positions, len(columns)), labels),
        line=grid.lines[block].T.ravel().astype("int32"),
    )
    if grid.flagged:
        cells["broken"] = cells["text"].str.contains(r"[\d:] [a-z]*b[a-z]*$")
        cells["text"] = cells["text"].str.replace(FLAGS, r"\1", regex=True)
        log.notes.append("Took Eurostat's flags off the values.")
    heading = grid.name(columns[0]) if long else ""
    found = Values(sheet, keys.reset_index(drop=True), cells, bool(long), codes, heading)
    if not reading.layout and all(map(year_of, labels)):
        found = _unfolded(found, log)
    year = shown(grid.cells[grid.first, grid.axis])
    fiscal = words.FISCAL.search(plain(grid.headings[grid.axis])) or (year_of(year) and year[4:])
    if (
        fiscal
        and reading.fiscal_shift is None
        and re.search(r"[qm:]\d+$", found.cells["label"].iloc[0][:8].lower())
    ):
        log.warnings.append(
            f"{sheet.place}: the years look fiscal, but were taken to start in January. If they "
            "do not, set fiscal_shift, such as to 3 for April."
        )
    return found


def _unfolded(found: Values, log: Log) -> Values:
    """A grid has its years one way, and the other way their quarters or months, as a key."""
    for key, column in found.keys.items():
        if column.nunique() > 20 or plain(str(key)) in words.NAMES:
            continue
        parts = column.map(within_year)
        cycle = next((cycle for cycle in CYCLES if cycle <= set(parts)), {"h1", "h2"})
        inside = parts.isin(cycle)
        series = column[~inside].str.fullmatch(r"(?i)[qtkm]\d+" if len(cycle) > 2 else ".*")
        if not cycle <= set(parts) or series.any():  # Q5 is a survey's question
            continue
        log.warnings.append(
            f"{found.sheet.place}: took {', '.join(column[inside].unique())} for parts of each "
            "year. If they are series, set layout."
        )
        log.leave("the values for", column[~inside], "as no part of a year", found.sheet.place)
        cells, rest = (
            found.cells[inside.to_numpy()[found.cells["key"]]],
            found.keys.drop(columns=key),
        )
        years, numbers = cells["label"].cat.rename_categories(year_of), numbered(rest)
        order = [year + part for year in years.cat.categories for part in parts[inside].unique()]
        labels = pd.Categorical(years.astype(str) + parts.to_numpy()[cells["key"]], order)
        cells = cells.assign(label=labels, key=numbers[cells["key"]])
        return found._replace(
            keys=rest.set_axis(numbers)
            .loc[lambda keys: ~keys.index.duplicated()]
            .loc[cells["key"].unique()],
            cells=cells,
            heading="",
        )
    return found
