"""Tables that are read by their headings: links between pairs, and facts about series."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.read.dates import add_dates
from comove.data.read.formats import read_sheets
from comove.data.read.frequency import CODES, periods_of
from comove.data.read.numbers import parse_numbers, with_flags
from comove.data.read.sheet import Log, Sheet, heading_among, plain, shown
from comove.settings.analysis import PairSettings
from comove.settings.files import Reading, SeriesTable

# The New York Fed's specification sheet: its other headings, and its codes.
SYNONYMS = {"seriesid": "series", "seriesname": "name", "inmodel": "model"}
FREQUENCIES = {"m": "monthly", "q": "quarterly", "a": "annual", "y": "annual"}
TRANSFORMS: dict[str, Any] = {"lin": "none", "log": {"transform": "none", "log": True}}
TRANSFORMS |= {"chg": "difference", "pch": "percent-change"}
TRANSFORMS |= {"pca": "annual-rate", "pc1": "year-on-year"}
TIES = {"pca": "growth", "pch": "change", "chg": "change"}  # of data that are transformed already
BLOCK = re.compile(r"(?i)block[\W_]*\d*[\W_]*")
PANDEMIC = "covid"  # this block is for some months of 2020 alone, as `model.extraordinary` is


def read_records(path: Path, headings: list[str], reading: Reading) -> tuple[Sheet, pd.DataFrame]:
    """The cells under these headings, or under all in the first line. Titles and notes are not."""

    def parse(sheet: Sheet) -> tuple[Sheet, pd.DataFrame]:
        wanted = set(map(plain, headings))
        top = sheet.cells[:50].map(plain).isin(wanted).sum(axis=1).idxmax()
        rows, given = sheet.cells.loc[top + 1 :], list(map(shown, sheet.cells.loc[top]))
        names = list(dict.fromkeys(headings or filter(None, given)))
        columns = [given.index(heading_among(name, given, sheet.place)) for name in names]
        return sheet, rows[(rows != "").sum(axis=1) > 1].iloc[:, columns].set_axis(names, axis=1)

    found = read_sheets(path, reading, parse, Log())
    if len(found) > 1 and headings:
        raise ComoveError(f"{path} has data in {listing(found, 12)}. Choose one with sheet.")
    if isinstance(result := next(iter(found.values())), ComoveError):
        raise result
    return result


def read_pairs(path: Path, settings: PairSettings) -> pd.DataFrame:
    """A row for each figure: period, first, second, value. A pair may have several in a period."""
    names, reading = list(settings.columns.model_dump().values()), settings.reading
    sheet, table = read_records(path, names, reading)
    if table.empty:
        raise ComoveError(f"{sheet.place} has headings but no rows. Add the pairs' figures.")
    cells = table[names].set_axis(["label", "first", "second", "text"], axis=1).astype(str)
    cells = cells.assign(key=0, series=names[-1], line=cells.index).astype({"label": "category"})
    values = parse_numbers(cells := with_flags(cells, reading.missing), sheet)
    dated = add_dates(cells.assign(known=True), names[:1], sheet)
    if dated["months"].nunique() > 1 or dated["months"].iloc[0] not in CODES:
        raise ComoveError(f"{sheet.place}: the periods are daily or mixed. Give the panel's.")
    ends = dated[["first", "second"]].map(shown)
    return ends.assign(period=periods_of(dated).astype(str), value=values)


def read_series_table(
    path: Path, settings: SeriesTable
) -> tuple[dict[str, list[str]], dict[str, str]]:
    """A group for each value in the columns of groups, and each series' label."""
    headings = [settings.series, *settings.groups, *filter(None, [settings.label])]
    sheet, table = read_records(path, headings, settings.reading)
    table, groups = table.map(shown), dict[str, list[str]]()
    if (twice := table[settings.series].loc[lambda own: own.duplicated()]).size:
        raise ComoveError(f"{sheet.at(twice.index[0])}: {twice.iloc[0]} is listed twice. Keep one.")
    table = table.set_index(settings.series, drop=False)
    for own in (_groups(table[heading]) for heading in settings.groups):
        if both := listing(own.keys() & groups, 1):
            raise ComoveError(f"{sheet.place}: two columns have a group '{both}'. Rename one.")
        groups |= own
    return groups, _filled(table[settings.label]).to_dict() if settings.label else {}


def _filled(column: pd.Series) -> pd.Series:
    return column[column != ""]


def _groups(column: pd.Series) -> dict[str, list[str]]:
    """For each value, in its first spelling, the series that have it."""
    groups = _filled(column).groupby(column.str.casefold()[column != ""].array, sort=False)
    return {own.iloc[0]: list(own.index) for _, own in groups}


def read_specification(path: Path, table: SeriesTable, transformed: bool) -> dict[str, Any] | None:
    """The New York Fed's sheet as settings, or None. `transformed` data need no transform."""
    sheet, given = read_records(path, [], table.reading)
    rows = given.map(shown).rename(columns=lambda own: SYNONYMS.get(plain(own), plain(own)))
    if not {"series", "frequency", "transformation"} <= set(rows):
        return None
    rows = rows[pd.to_numeric(rows["model"], "coerce") != 0] if "model" in rows else rows
    codes = rows[["frequency", "transformation"]].map(str.casefold)
    for key, known in ("frequency", FREQUENCIES), ("transformation", TRANSFORMS):
        if (odd := codes[key][~codes[key].isin(known)]).size:
            fault = f"{sheet.at(odd.index[0])}: '{odd.iloc[0]}' is no {key} that comove knows."
            raise ComoveError(f"{fault} Use one of {', '.join(known)}.")
    rows, codes = rows.set_index("series"), codes.set_axis(rows["series"])
    data = {"series": list(rows.index), "frequency": "mixed"}
    data["frequencies"] = codes["frequency"].map(FREQUENCIES).to_dict()
    if transformed:
        data["ties"] = codes["transformation"].map(TIES).fillna("mean").to_dict()
    else:
        data["per_series"] = codes["transformation"].map(TRANSFORMS).to_dict()
    # The blocks are headed Block, or else are the columns of numbers before the transforms.
    numbers = rows.apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all").fillna(0)
    between = list(rows.loc[:, "frequency":"transformation"])
    headed = [own for own in given if BLOCK.match(own) and plain(own) in numbers]
    headed = headed or [own for own in given if plain(own) in between and plain(own) in numbers]
    blocks = {(BLOCK.sub("", own) or own).lower(): numbers[plain(own)] != 0 for own in headed}
    groups = {name: list(own.index[own]) for name, own in blocks.items() if not own.all()}
    factors = {name: name if name in groups else "all" for name in blocks if name != PANDEMIC}
    categories = _groups(rows["category"]) if "category" in rows else {}
    settings = {"data": data, "groups": groups | categories | groups}
    settings["labels"] = _filled(rows["name"]).to_dict() if "name" in rows else {}
    settings |= {"nowcast": {"groups": list(categories)}} if categories else {}
    return settings | ({"model": {"factors": factors}} if blocks else {})
