"""Reading one file into a table of periods by series. Whatever is in doubt is refused."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.read.dates import parse_labels
from comove.data.read.formats import read_file
from comove.data.read.frequency import add_dates, choose_frequency, on_periods
from comove.data.read.layout import Values, find_values
from comove.data.read.naming import apply_filter, name_series, refuse_mixtures
from comove.data.read.numbers import is_missing, parse_numbers
from comove.data.read.sheet import MOST_SERIES, Log, plain, shown, tidy
from comove.settings.files import Reading

SUMS = {"total", "grandtotal", "sum", "average", "mean"}


class Table(NamedTuple):
    values: pd.DataFrame  # the chosen series, on an unbroken run of periods; NaN for a gap
    codes: dict[str, str]  # by series, from a row of transform codes
    offered: list[str]  # all the series that the file has
    keywords: frozenset[str]  # in capitals, all that says what a value is, before any filter


def read_series(
    path: Path,
    reading: Reading,
    log: Log,
    series: list[str] | None = None,
    exclude: list[str] | None = None,
) -> Table:
    """Those of the named series that the file has, or all. A name's case need not match."""
    found = read_file(path, reading, log, lambda sheet, own: find_values(sheet, reading, own))
    sheet = found.sheet
    keys = apply_filter(found.keys, reading, sheet, log)
    names = name_series(keys, found.long, reading, sheet, path.name.partition(".")[0])
    offered = list(names.unique())
    # A labelled export writes "USA: United States".
    keywords = frozenset(str(key).partition(":")[0].upper() for key in found.keys.to_numpy().flat)
    if series:
        names = names.map(_spellings(offered, series)).dropna()
    names = names[~names.isin(_spellings(offered, exclude or []))]
    if names.empty:
        return Table(pd.DataFrame(), {}, offered, keywords)
    if names.nunique() > MOST_SERIES:
        raise ComoveError(
            f"{sheet.place} has {names.nunique():,} series, past the limit of {MOST_SERIES:,}. "
            "Choose among them with series or filter."
        )
    cells = found.cells[found.cells["key"].isin(names.index)]
    cells = cells.assign(series=cells["key"].map(names))
    for name, fault in ("", "has no name"), ("period", "is named 'period', as the dates are"):
        if (lines := cells["line"][cells["series"] == name]).size:
            raise ComoveError(
                f"{sheet.at(lines.iloc[0])}: a series {fault}. Give it one of its own."
            )

    def first(column: str, value: str) -> pd.Series:
        return cells[cells[column] == value].iloc[0]

    labels = list(cells["label"].unique())
    stamps = parse_labels(labels, reading, lambda x: sheet.at(first("label", x)["line"]), log)
    blank = [text for text in cells["text"].unique() if is_missing(text, reading.missing)]
    cells = add_dates(cells.assign(known=~cells["text"].isin(blank)), stamps)
    if reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, bool(series), log)
    used = cells["key"].unique()
    refuse_mixtures(keys.loc[used], names[used], found.long, reading, sheet)
    if not reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, bool(series), log)
    _refuse_repeats(cells, found)

    if sums := [name for name in names.unique() if plain(name) in SUMS]:
        log.warnings.append(
            f"{sheet.place}: {listing(sums, 4)} may be made from the other series, and would then "
            "take over a factor. If so, list it under exclude."
        )
    if "broken" in cells and len(broken := cells[cells["broken"]]):
        breaks = listing(broken["series"] + " in " + broken["label"], 8)
        log.warnings.append(f"{sheet.place} flags a break in the series for {breaks}.")

    def where(text: str) -> str:
        cell = first("text", text)
        period = shown(cell["label"])
        return f"{sheet.at(cell['line'])}: {cell['series']} is '{shown(text)}' in {period}"

    numbers = parse_numbers(cells["text"].unique(), reading, sheet.delimiter, where)
    table = on_periods(cells.assign(value=cells["text"].map(numbers)), reading, sheet.place, log)
    codes = {names[key]: code for key, code in found.codes.items() if key in names and code}
    return Table(table, codes, offered, keywords)


def _spellings(offered: list[str], wanted: list[str]) -> dict[str, str]:
    """From the file's spelling of each wanted series to the study's."""
    found = {}
    for name in wanted:
        near = [own for own in offered if own.casefold() == tidy(name).casefold()]
        for own in near if len(near) == 1 else [own for own in near if own == tidy(name)]:
            found[own] = name
    return found


def _refuse_repeats(cells: pd.DataFrame, found: Values) -> None:
    daily, size = cells["months"] == 0, cells["months"].clip(lower=1)
    place = cells[["series"]].assign(period=cells["month"] // size, day=cells["day"] * daily)
    if (repeats := place.duplicated()).any():
        cell = cells[repeats].iloc[0]
        raise ComoveError(
            f"{found.sheet.at(cell['line'])}: {cell['series']} has a second value for "
            f"{shown(cell['label'])}. Keep one for each series and period."
        )
