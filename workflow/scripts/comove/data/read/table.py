"""Reading one file into a table of periods by series. Whatever is in doubt is refused."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.base.periods import periods_per_year
from comove.data.read.formats import read_sheets
from comove.data.read.frequency import (
    KEEP_ALL,
    MONTHS,
    NAMES,
    add_dates,
    choose_frequency,
    on_periods,
    one_of_mixed,
)
from comove.data.read.layout import Values, find_values
from comove.data.read.naming import name_series, refuse_mixtures
from comove.data.read.numbers import parse_numbers
from comove.data.read.sheet import MOST_SERIES, Doubt, Log, tidy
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
    months: int | None = None,
) -> Table:
    """Those of the named series that the file has, or all. A name's case need not match.

    `months` asks for the values of that span alone, where frequencies are mixed.
    """
    sheets = read_sheets(path, reading, log, lambda sheet, own: find_values(sheet, reading, own))
    series, exclude, tables = series or [], exclude or [], []
    if len(sheets) > 1 and not (reading.sheet or reading.columns.value or len(series) == 1):
        sound = [own[0].keys for own in sheets.values() if not isinstance(own, ComoveError)]
        firsts = Counter(keys.iloc[0, 0] for keys in sound if not keys.empty and not series)
        raise Doubt(
            f"{path} has data in {listing(sheets, 12)}. Choose one with sheet, or all with '*'. Or "
            "take one heading from each, with series.",
            *({"series": [heading]} for heading, count in firsts.items() if count > 2),
            *({"sheet": name} for name in list(sheets)[:4]),
        )
    for name, result in sheets.items():
        if isinstance(result, ComoveError):
            raise result
        found, own = result
        names = name_series(found, reading, series + exclude, path.name.partition(".")[0], own)
        offered = list(names.unique())
        names = names[~names.isin(spellings(offered, exclude))]
        names = names[names.isin(spellings(offered, series))] if series else names
        own.leave(pd.Index(offered).difference(names, sort=False), "by series or exclude")
        names = names.map(spellings(offered, series)) if series else names
        values = pd.DataFrame()
        if len(names):
            values = _tabulate(found, names, reading, bool(series), own, months)
        codes = {names[key]: code for key, code in found.codes.items() if key in names and code}
        # A labelled export writes "USA: United States".
        keywords = (word.partition(":")[0].upper() for word in found.keys.stack().unique())
        tables.append((name, Table(values, codes, offered, frozenset(keywords))))
        if values.empty and len(sheets) > 1:
            log.leave([name], "as sheets without these series")
        else:
            log.notes += [f"Read the sheet {name}."] if name and len(sheets) == 1 else []
            log.add(own)
    return combine(tables, log)


def _tabulate(
    found: Values, names: pd.Series, reading: Reading, required: bool, log: Log, months: int | None
) -> pd.DataFrame:
    sheet, cells = found.sheet, found.cells[found.cells["key"].isin(names.index)]
    if names.nunique() > MOST_SERIES:
        raise ComoveError(
            f"{sheet.place} has {names.nunique():,} series, past the limit of {MOST_SERIES:,}. "
            "Choose among them with series or filter."
        )
    cells["series"] = pd.Categorical(names).take(names.index.get_indexer(cells["key"]))
    for name, fault in ("", "has no name"), ("period", "is named 'period', as the dates are"):
        if (lines := cells["line"][cells["series"] == name]).size:
            raise ComoveError(f"{sheet.at(lines.iloc[0])}: a series {fault}. Name it on each row.")
    cells = add_dates(cells, reading, sheet, log)
    if months and reading.frequency == "mixed":
        cells, reading = one_of_mixed(cells, reading, sheet.place, months)
    if cells.empty or (months and reading.frequency and MONTHS[reading.frequency] != months):
        return pd.DataFrame()
    if reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, required, log)
    refuse_mixtures(found, cells, names, reading, log)
    if not reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, required, log)
    if "broken" in cells and len(broken := cells[cells["broken"]].astype(str)):
        breaks = listing(broken["series"] + " in " + broken["label"], 8)
        log.warnings.append(f"{sheet.place} flags a break in the series for {breaks}.")
    return on_periods(cells.assign(value=parse_numbers(cells, reading, sheet)), reading, sheet, log)


def spellings(offered: list[str], wanted: list[str]) -> dict[str, str]:
    """From the file's spelling of each wanted series to the study's."""
    found = {}
    for name in wanted:
        near = list(dict.fromkeys(n for n in offered if n.casefold() == tidy(name).casefold()))
        for own in near if len(near) == 1 else [own for own in near if own == tidy(name)]:
            found[own] = name
    return found


def combine(tables: list[tuple[str, Table]], log: Log) -> Table:
    """Several files or sheets, each with its name. Those with the same headings go by that name."""
    filled = [(place, table) for place, table in tables if not table.values.empty]
    offered = [name for _, table in tables for name in table.offered]
    keywords = frozenset(word for _, table in tables for word in table.keywords)
    sizes = {12 // periods_per_year(table.values.index[0]): place for place, table in filled}
    if len(sizes) > 1:
        found = ", and ".join(f"{place} is {NAMES[size]}" for size, place in sorted(sizes.items()))
        raise Doubt(
            f"{found}. Set frequency to the lowest, and aggregate to mean, sum, first or last."
            + KEEP_ALL,
            {"frequency": NAMES[max(sizes)], "aggregate": "mean"},
        )
    counts = Counter(name for _, table in filled for name in table.values)
    joined: dict[str, pd.Series] = {}
    origins: dict[str, tuple[str, pd.Series]] = {}
    codes: dict[str, str] = {}
    for place, table in filled:
        shared = any(counts[name] > 1 for name in table.values)
        owner = re.sub(r"(\.[a-z]{3,7}|\.gz)+$", "", place)
        if sum(Path(other).name == Path(place).name for other, _ in filled) == 1:
            owner = Path(owner).name
        for heading, values in table.values.items():
            name = heading if not shared else owner if len(counts) == 1 else f"{owner} {heading}"
            first, before = origins.setdefault(heading, (place, values))
            # Two stretches of one series are not a series for each of two countries.
            apart = counts[heading] == 2 and before is not values and (before + values).isna().all()
            if name in joined or apart:
                raise ComoveError(
                    f"{first} and {place} both have a series {heading}. Rename one, or keep them "
                    "apart with filter or columns.series."
                )
            joined[name] = values
            codes |= {name: table.codes[heading]} if heading in table.codes else {}
    if renamed := [name for name in joined if name not in counts]:
        log.notes.append(f"Named these by their files or sheets: {listing(renamed, 40)}.")
    if not (frame := pd.DataFrame(joined)).empty:
        frame = frame.reindex(pd.period_range(frame.index.min(), frame.index.max()))
    return Table(frame, codes, offered + renamed, keywords)
