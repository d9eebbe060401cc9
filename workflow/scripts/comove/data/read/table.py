"""Reading one file into a table of periods by series. Whatever is in doubt is refused."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.read import words
from comove.data.read.formats import read_sheets
from comove.data.read.frequency import CODES, NAMES, add_dates, choose_frequency, on_periods
from comove.data.read.keys import apply_filter, find_key, naming_key, refuse_mixtures
from comove.data.read.layout import Values, find_values
from comove.data.read.numbers import are_missing, parse_numbers
from comove.data.read.sheet import MOST_SERIES, Doubt, Log, plain, shown, tidy
from comove.settings.files import Reading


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
    sheets = read_sheets(path, reading, log, lambda sheet, own: find_values(sheet, reading, own))
    sound = {name: own[0] for name, own in sheets.items() if not isinstance(own, ComoveError)}
    if len(sheets) > 1 and not (reading.sheet or reading.columns.value or len(series or []) == 1):
        headings = Counter(
            key for own in sound.values() for key in own.keys.iloc[:, :1].to_numpy().flat
        )
        raise Doubt(
            f"{path} has data in {listing(sheets, 12)}. Choose one with sheet, or all with '*'. Or "
            "take one heading from each, with series.",
            *(
                {"series": [key]}
                for key, count in headings.most_common(1)
                if count > 2 and not series
            ),
            *({"sheet": name} for name in sorted(sound, key=lambda n: -len(sound[n].keys))[:3]),
        )
    tables = []
    for name, result in sheets.items():
        if isinstance(result, ComoveError):
            raise result
        table = _tabulate(
            result[0], reading, result[1], series, exclude or [], path.name.partition(".")[0]
        )
        if table.values.empty and len(sheets) > 1:
            log.leave("the sheets", [name], "as without these series")
        else:
            log.notes += [f"Read the sheet {name}."] if name and len(sheets) == 1 else []
            log.add(result[1])
        tables.append((name, table))
    return combine(tables, log)


def _tabulate(
    found: Values,
    reading: Reading,
    log: Log,
    series: list[str] | None,
    exclude: list[str],
    stem: str,
) -> Table:
    sheet, keys = found.sheet, apply_filter(found.keys, reading, found.sheet, log)
    # A labelled export writes "USA: United States".
    keywords = frozenset(
        w.partition(":")[0].upper() for k in found.keys for w in found.keys[k].unique()
    )
    cells = found.cells.assign(known=~are_missing(found.cells["text"], reading.missing))

    def rows_of(cells: pd.DataFrame) -> pd.DataFrame:
        if found.long:
            return cells[["key", "known"]].assign(slot=cells["label"].cat.codes)
        return cells.groupby("key", as_index=False)["known"].sum().assign(slot=0)

    lost, cells = cells[~cells["key"].isin(keys.index)], cells[cells["key"].isin(keys.index)]
    naming = [
        find_key(name, list(keys), "columns.series", sheet) for name in reading.columns.series
    ]
    naming = naming or list(
        filter(None, [naming_key(keys, rows_of(cells), found.long, [*(series or []), *exclude])])
    )
    every = found.keys[naming[0]] if naming else pd.Series(found.heading or stem, found.keys.index)
    every = every.str.cat(found.keys[naming[1:]], " ") if naming[1:] else every
    names = every[keys.index]
    offered = list(names.unique())
    log.leave("the series", every[~every.isin(offered)].unique(), "by the filter")
    log.leave(
        "the periods",
        lost["label"][lost["known"] & ~lost["label"].isin(cells["label"].unique())].unique(),
        "by the filter",
    )
    names = names[~names.isin(spellings(offered, exclude))]
    names = names[names.isin(spelt := spellings(offered, series))] if series else names
    log.leave(
        "the series", every[keys.index.difference(names.index)].unique(), "by series or exclude"
    )
    if names.empty:
        return Table(pd.DataFrame(), {}, offered, keywords)
    names = names.map(spelt) if series else names
    if names.nunique() > MOST_SERIES:
        raise ComoveError(
            f"{sheet.place} has {names.nunique():,} series, past the limit of {MOST_SERIES:,}. "
            "Choose among them with series or filter."
        )
    cells = cells[cells["key"].isin(names.index)]
    cells = cells.assign(
        series=names.astype("category").array.take(names.index.get_indexer(cells["key"]))
    )
    for name, fault in ("", "has no name"), ("period", "is named 'period', as the dates are"):
        if (lines := cells["line"][cells["series"] == name]).size:
            raise ComoveError(
                f"{sheet.at(lines.iloc[0])}: a series {fault}. Give it one of its own."
            )

    cells = add_dates(cells, reading, sheet, log)
    if reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, bool(series), log)
    used = cells["key"].unique()
    named = pd.concat([names[used].rename(""), keys.loc[used]], axis=1)
    changing = refuse_mixtures(named, rows_of(cells), reading, sheet)
    if not found.long and (twice := names[used][names[used].duplicated()]).size:
        raise ComoveError(
            f"{sheet.place}: two series are named {twice.iloc[0]}. Rename or remove one."
        )
    if not reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, bool(series), log)
    _refuse_repeats(cells, found)

    log.notes += [f"Named the series by {' and '.join(naming)}."] if naming and (found.long or len(keys.T) > 1) else []
    filtered = set(map(plain, reading.filter))
    attributes = [key for key in keys if key not in naming and plain(key) not in filtered]
    log.leave("", attributes, "as telling no rows apart")
    if odd := [key for key in changing if words.UNIT.search(plain(key)) or names.nunique() == 1]:
        log.warnings.append(
            f"{sheet.place}: {listing(odd, 4)} changes within a series. If that is a break in it, "
            "keep one side with filter."
        )
    if "broken" in cells and len(broken := cells[cells["broken"]]):
        breaks = listing(broken["series"].astype(str) + " in " + broken["label"].astype(str), 8)
        log.warnings.append(f"{sheet.place} flags a break in the series for {breaks}.")
    values = parse_numbers(cells, reading, sheet, lambda cell: cell["series"])
    table = on_periods(cells.drop(columns="text").assign(value=values), reading, sheet.place, log)
    codes = {names[key]: code for key, code in found.codes.items() if key in names and code}
    return Table(table, codes, offered, keywords)


def spellings(offered: list[str], wanted: list[str]) -> dict[str, str]:
    """From the file's spelling of each wanted series to the study's."""
    found = {}
    for name in wanted:
        near = [own for own in offered if own.casefold() == tidy(name).casefold()]
        for own in near if len(near) == 1 else [own for own in near if own == tidy(name)]:
            found[own] = name
    return found


def _refuse_repeats(cells: pd.DataFrame, found: Values) -> None:
    daily, size = cells["months"] == 0, cells["months"].clip(lower=1)
    period = 32 * (cells["month"] // size) + cells["day"] * daily
    repeats = (2**24 * cells["series"].cat.codes.astype(int) + period).duplicated()
    if repeats.any():
        cell = cells.loc[repeats.idxmax()]
        many = " If the rows are of several series, add a column with each row's name."
        raise ComoveError(
            f"{found.sheet.at(cell['line'])}: {cell['series']} has a second value for "
            f"{shown(cell['label'])}. Keep one for each series and period."
            + (many if repeats.sum() > 1 else "")
        )


def combine(tables: list[tuple[str, Table]], log: Log) -> Table:
    """Several files or sheets, each with its name. Those with the same headings go by that name."""
    filled = [(place, table) for place, table in tables if not table.values.empty]
    offered = [name for _, table in tables for name in table.offered]
    keywords = frozenset(word for _, table in tables for word in table.keywords)
    if not filled:
        return Table(pd.DataFrame(), {}, offered, keywords)
    months = {code: size for size, code in CODES.items()}
    sizes = {months[table.values.index[0].freqstr[0]]: place for place, table in filled[::-1]}
    if len(sizes) > 1:
        found = ", and ".join(f"{place} is {NAMES[size]}" for size, place in sorted(sizes.items()))
        raise Doubt(
            f"{found}. Set frequency to the lowest, and aggregate to mean, sum, first or last.",
            {"frequency": NAMES[max(sizes)], "aggregate": "mean"},
        )
    counts = Counter(name for _, table in filled for name in table.values)
    owners = [re.sub(r"(?i)(\.[a-z]{3,7}|\.gz)+$", "", place) for place, _ in filled]
    if len(short := {Path(owner).name: None for owner in owners}) == len(owners):
        owners = list(short)
    pieces, codes, renamed = [], {}, []
    for owner, (_, table) in zip(owners, filled, strict=True):
        names = {name: name for name in table.values}
        if any(counts[name] > 1 for name in names):
            names = {name: owner if len(counts) == 1 else f"{owner} {name}" for name in names}
            renamed += names.values()
        pieces.append(table.values.rename(columns=names))
        codes |= {names[name]: code for name, code in table.codes.items() if name in names}
    joined = pd.concat(pieces, axis=1)
    origins = [(place, name) for place, table in filled for name in table.values]
    for name in (name for name in counts if counts[name] > 1):
        own = [n for n, origin in enumerate(origins) if origin[1] == name]
        # Stretches of one series are not one series for each country.
        if (
            joined.columns.has_duplicates
            or joined.iloc[:, own].count(axis=1).max()
            == 1
            < joined.iloc[:, own].count().gt(0).sum()
        ):
            raise ComoveError(
                f"{origins[own[0]][0]} and {origins[own[1]][0]} both have a series {name}. Rename "
                "one, or keep them apart with filter or columns.series."
            )
    if renamed:
        log.notes.append(f"Named the series by file or sheet: {listing(renamed, 200)}.")
    periods = pd.period_range(joined.index.min(), joined.index.max())
    return Table(joined.reindex(periods), codes, offered + renamed, keywords)
