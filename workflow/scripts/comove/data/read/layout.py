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
from comove.data.read.numbers import are_missing
from comove.data.read.roles import FLAGS, heading_keys, kind_of, long_table, series_columns
from comove.data.read.sheet import Log, NoTable, Sheet, plain, shown
from comove.settings.files import Reading

CYCLES = [{f"{mark}{n + 1}" for n in range(count)} for mark, count in (("q", 4), ("m", 12))]


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, row or combination that holds values
    cells: pd.DataFrame  # key (a row of `keys`), label, text, known, line, and perhaps broken
    heading: str  # of a long table's values; empty for the other shapes
    codes: dict[int, str]  # by key, where the file has a row of transform codes


def find_values(sheet: Sheet, reading: Reading, log: Log) -> Values:
    grid = Grid(sheet, reading, log)
    kinds = {c: kind_of(grid, c, reading) for c in range(len(grid.headings)) if c not in grid.used}
    if "numbers" not in kinds.values():
        raise NoTable(f"{sheet.place}: found periods, but no numbers beside them. Check the file.")
    grid.check_widths([c for c in kinds if kinds[c] in ("numbers", "text")])
    wide = grid.along or reading.layout == "columns"
    if long := None if wide else long_table(grid, kinds, reading, log):
        (described, columns), numbers = long, numbered(long[0])
        keys = described.iloc[np.unique(numbers, return_index=True)[1].repeat(len(columns))]
        if len(columns) > 1:
            keys = keys.assign(variable=list(map(grid.name, columns)) * (numbers.max() + 1))
    else:
        numbers, columns = np.zeros(len(grid.rows), int), series_columns(grid, kinds, log)
        keys, codes = heading_keys(grid, columns, log)
    shape = "as a long table" if long else f"with series in {'rows' if grid.along else 'columns'}"
    periods = " and ".join(map(grid.name if long else grid.place, grid.used))
    log.notes.append(f"Read the data {shape}, and the periods from {periods}.")

    (positions, labels), block = pd.factorize(grid.labels), (grid.rows[:, None], columns)
    cells = pd.DataFrame({"text": pd.array(grid.cells[block].T.ravel(), str)})
    cells["key"] = (len(columns) * numbers + np.c_[: len(columns)]).ravel().astype("int32")
    cells["label"] = pd.Categorical.from_codes(np.tile(positions, len(columns)), labels)
    cells["line"] = grid.lines[block].T.ravel().astype("int32")
    if grid.flagged:
        cells["broken"] = cells["text"].str.contains(r"[\d:] [a-z]*b[a-z]*$")
        cells["text"] = cells["text"].str.replace(FLAGS, r"\1", regex=True)
        log.notes.append("Took Eurostat's flags off the values.")
    cells["known"] = ~are_missing(cells["text"], reading.missing)
    heading, codes = (grid.name(columns[0]), {}) if long else ("", codes)
    found = Values(sheet, keys.reset_index(drop=True), cells, heading, codes)
    if not reading.layout and all(map(year_of, labels)):
        found = _unfolded(found, log)

    year = shown(grid.cells[grid.first, grid.axis])
    fiscal = words.FISCAL.search(plain(grid.headings[grid.axis])) or (year_of(year) and year[4:])
    parted = re.fullmatch(r"(?i).{3,5}[qm:]\d+", found.cells["label"].iloc[0])
    if fiscal and parted and reading.fiscal_shift is None:
        log.warnings.append(
            f"{sheet.place}: the years look fiscal, but were taken to start in January. If they "
            "do not, set fiscal_shift, such as to 3 for April."
        )
    return found


def _unfolded(found: Values, log: Log) -> Values:
    """A table may have its years one way, and their quarters or months the other, as a key."""
    for key, column in found.keys.loc[:, found.keys.nunique() <= 20].items():
        parts = column.map({cell: within_year(cell) for cell in column.unique()})
        cycle = next((cycle for cycle in CYCLES if cycle <= set(parts)), {"h1", "h2"})
        inside, place = parts.isin(cycle), found.sheet.place
        # Beside Q5, the first four are questions of a survey.
        siblings = column[~inside].str.fullmatch(r"(?i)[qtkm]\d+" if len(cycle) > 2 else ".*")
        if not cycle <= set(parts) or siblings.any() or plain(str(key)) in words.NAMES:
            continue
        log.warnings.append(
            f"{place}: took {', '.join(column[inside].unique())} for parts of each year. If they "
            "are series, set layout."
        )
        log.leave(column[~inside], "as no part of a year", place)
        keys = found.keys[inside].drop(columns=key)
        numbers = pd.Series(numbered(keys), keys.index)
        cells = found.cells[found.cells["key"].isin(keys.index)]
        years = cells["label"].map(year_of).astype(str)
        order = [year + part for year in years.unique() for part in parts[inside].unique()]
        labels = pd.Categorical(years + cells["key"].map(parts), order)
        cells = cells.assign(label=labels, key=cells["key"].map(numbers))
        return found._replace(keys=keys[~numbers.duplicated()].reset_index(drop=True), cells=cells)
    return found
