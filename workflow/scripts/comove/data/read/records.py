"""Tables that are read by their headings: links between pairs, and facts about series."""

from pathlib import Path

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read.formats import read_sheets
from comove.data.read.frequency import CODES, add_dates
from comove.data.read.numbers import parse_numbers, with_flags
from comove.data.read.sheet import Log, NoTable, Sheet, plain, shown
from comove.settings.analysis import PairSettings
from comove.settings.files import Reading, SeriesTable


def read_records(path: Path, headings: list[str], reading: Reading) -> tuple[Sheet, pd.DataFrame]:
    """The cells under these headings, indexed by line. Titles and footnotes are left out."""

    def parse(sheet: Sheet) -> tuple[Sheet, pd.DataFrame]:
        wanted = [plain(heading) for heading in headings]
        rows = [[plain(cell) for cell in row] for row in sheet.cells[:50]]
        top = max(range(len(rows)), key=lambda row: len(set(wanted) & set(rows[row])))
        for heading, word in zip(headings, wanted, strict=True):
            if word not in rows[top]:
                hint = suggest(heading, filter(None, sheet.cells[top]))
                raise NoTable(f"{sheet.place} has no column '{heading}'. {hint}")
        columns, below = [rows[top].index(word) for word in wanted], slice(top + 1, None)
        table = pd.DataFrame(sheet.cells[below, columns], sheet.lines[below], dtype=str)
        return sheet, table[(sheet.cells[below] != "").sum(axis=1) > 1]

    found = read_sheets(path, reading, Log(), parse)
    if len(found) > 1:
        raise ComoveError(f"{path} has data in {listing(found, 12)}. Choose one with sheet.")
    if isinstance(result := found.popitem()[1], ComoveError):
        raise result
    return result


def read_pairs(path: Path, settings: PairSettings) -> pd.DataFrame:
    """A row for each figure: period, first, second, value. A pair may have several in a period."""
    names, reading = settings.columns.model_dump(), settings.reading
    sheet, table = read_records(path, list(names.values()), reading)
    table = table.set_axis(["label", "first", "second", "text"], axis=1)
    if table.empty:
        raise ComoveError(f"{sheet.place} has headings but no rows. Add the pairs' figures.")

    cells = table.assign(series=names["value"], line=table.index).astype({"label": "category"})
    cells = with_flags(cells, reading)
    dated = add_dates(cells.assign(known=True), reading, sheet, Log())
    if dated["months"].nunique() > 1 or (size := dated["months"].iloc[0]) not in CODES:
        raise ComoveError(
            f"{sheet.place}: the periods are daily or mixed. Use the panel's frequency."
        )
    values = parse_numbers(cells, reading, sheet, Log())
    periods = pd.PeriodIndex.from_ordinals(dated["month"] // size, freq=CODES[size]).astype(str)
    ends = table[["first", "second"]].map(shown)
    return ends.assign(period=periods, value=values)


def read_series_table(
    path: Path, settings: SeriesTable
) -> tuple[dict[str, list[str]], dict[str, str]]:
    """A group for each value in the columns of groups, and each series' label."""
    headings = [settings.series, *settings.groups, *filter(None, [settings.label])]
    sheet, table = read_records(path, headings, settings.reading)
    table = table.map(shown)
    if (twice := table[0][table[0].duplicated()]).size:
        raise ComoveError(f"{sheet.at(twice.index[0])}: {twice.iloc[0]} is listed twice. Keep one.")
    groups: dict[str, list[str]] = {}
    for column in range(1, 1 + len(settings.groups)):
        for _, members in table[table[column] != ""].groupby(
            table[column].str.casefold(), sort=False
        ):
            if (name := members[column].iloc[0]) in groups:
                raise ComoveError(f"{sheet.place}: two columns have a group '{name}'. Rename one.")
            groups[name] = list(members[0])
    labelled = table[table.iloc[:, -1] != ""] if settings.label else table[:0]
    return groups, dict(zip(labelled[0], labelled.iloc[:, -1], strict=True))
