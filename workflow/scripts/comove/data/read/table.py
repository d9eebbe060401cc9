"""Reading files into one table of periods by series. Whatever is in doubt is refused."""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.base.periods import periods_per_year
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read.dates import Unreadable, aggregates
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
from comove.data.read.naming import (
    in_first_units,
    name_series,
    refuse_mixtures,
    refuse_unit_changes,
)
from comove.data.read.numbers import parse_numbers
from comove.data.read.order import starts_of
from comove.data.read.sheet import MOST_SERIES, Log, tidy
from comove.data.read.sources import Finder
from comove.settings.files import Files, Reading

OF_ONE_FILE = {"range", "start", "sheet", "filter", "encoding", "delimiter"}


class Table(NamedTuple):
    values: pd.DataFrame  # the chosen series, on an unbroken run of periods; NaN for a gap
    codes: dict[str, str]  # by series, from a row of transform codes
    offered: list[str]  # all the series that the file has
    keywords: frozenset[str]  # in capitals, all that says what a value is, before any filter
    title: str = ""  # all that the file says of the chosen series together


def read_files(files: Files, finder: Finder, log: Log, months: int | None = None) -> Table:
    """The series in the order of `files.series`, or else of the files.

    Where files or sheets share their headings, `series` names either headings or the result's.
    """
    paths, wanted = [finder.path(part) for part in files.parts], files.series or []
    distinct = len({path.name for path in paths}) == len(paths)
    for series in wanted, []:
        own, tables = Log(), []
        for number, (path, part) in enumerate(zip(paths, files.parts, strict=True)):
            name = path.name if distinct else f"{path.parent.name}/{path.name}"
            name = part.sheet or part.range or name if paths.count(path) > 1 else name
            if months and not part.frequency:
                part = part.model_copy(update={"frequency": "mixed"})
            try:
                tables.append((name, read_series(path, part, own, series, files.exclude, months)))
            except Doubt as doubt:
                choices = (_for_file(choice, files, number) for choice in doubt.choices)
                raise Doubt(doubt.fault, *choices) from None
            # These go into reports, which are no place for a machine's folders.
            own.warnings = [warning.replace(str(path), path.name) for warning in own.warnings]
        table = _combine(tables, own)
        values, offered = table.values, table.offered
        if not values.empty or len(set(offered)) == len(offered):
            break
    log.add(own)
    lacks = (finder.shortfall(p, t.keywords) for p, (_, t) in zip(files.parts, tables, strict=True))
    log.warnings += (shortfalls := list(filter(None, lacks)))
    known, spelt = {name.casefold() for name in offered}, _spellings(offered, wanted)
    taken, names = {*spelt.values(), *values, *files.exclude}, ", ".join(p.name for p in paths)
    unknown = [("exclude", name) for name in files.exclude if tidy(name).casefold() not in known]
    for key, name in unknown + [("series", name) for name in wanted if name not in taken]:
        fault = f"{key}: {names} has no series '{name}'. {suggest(name, offered)}"
        raise ComoveError("\n".join([fault, *shortfalls]))

    order = list(values := values.rename(columns=spelt))
    if wanted and set(wanted) <= {*order, *files.exclude}:
        order = [name for name in wanted if name in order]
    excluded = _spellings(order, files.exclude)
    if not (order := [name for name in order if name not in excluded]) and not months:
        raise ComoveError(f"exclude leaves no series of {names}. Take some names out of it.")
    log.leave(values.columns.drop(order), "by series or exclude")
    return table._replace(values=values[order])


def _for_file(choice: Choice, files: Files, number: int) -> Choice:
    """Among several files, some settings go in the entry of the one that needs them."""
    if not (files.file and files.file[1:] and choice.settings.keys() & OF_ONE_FILE):
        return choice
    entries = files.model_dump(exclude_defaults=True)["file"]
    own = {"file": own} if isinstance(own := entries[number], str) else own
    entries[number] = own | choice.added_to(own).settings
    return choice._replace(settings={"file": entries})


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
    sheets = read_sheets(path, reading, log, lambda sheet: find_values(sheet, reading))
    series, exclude, tables = series or [], exclude or [], []
    if len(sheets) > 1 and not (reading.sheet or reading.columns.value or len(series) == 1):
        fault = f"{path} has data in {len(sheets)} sheets. To join them all, set sheet to '*'."
        raise Doubt(fault, *_sheet_choices(sheets, bool(series)))
    for name, found in sheets.items():
        if isinstance(found, ComoveError):
            raise found
        names = name_series(found, reading, series + exclude, path.name.partition(".")[0])
        offered, own = list(names.unique()), found.log
        names = names[~names.isin(_spellings(offered, exclude))]
        names = names[names.isin(_spellings(offered, series))] if series else names
        own.leave(pd.Index(offered).difference(names, sort=False), "by series or exclude")
        names = names.map(_spellings(offered, series)) if series else names
        values = pd.DataFrame()
        if len(names):
            try:
                values = _tabulate(found, names, reading, bool(series), months)
            except Unreadable as doubt:
                mend = "Correct it. Or if each row is the next period, give the first in start."
                raise Doubt(f"{doubt.fault} {mend}", *starts_of(found.cells)) from None
        codes = {names[key]: code for key, code in found.codes.items() if key in names and code}
        # A labelled export writes "USA: United States".
        keywords = (word.partition(":")[0].upper() for word in found.keys.stack().unique())
        title = " ".join([path.stem, name, *_said_of(found, names)])
        tables.append((name, Table(values, codes, offered, frozenset(keywords), title)))
        if values.empty and len(sheets) > 1:
            log.leave([name], "as sheets without these series")
        else:
            log.notes += [f"Read the sheet {name}."] if name and len(sheets) == 1 else []
            log.add(own)
    return _combine(tables, log)


def _said_of(found: Values, names: pd.Series) -> list[str]:
    """The heading of the values, the keys that all the series share, and the titles above."""
    shared = found.keys.loc[names.index].loc[:, lambda keys: keys.nunique() == 1]
    above = found.sheet.cells[found.sheet.lines < found.cells["line"].min()]
    titles = above[(above != "").sum(axis=1) == 1].sum(axis=1) if not found.heading else []
    return [found.heading, *shared[:1].stack(), *titles]


def _sheet_choices(sheets: dict[str, Values | ComoveError], named: bool) -> list[Choice]:
    """A sheet may be a measure, with a series in each column. Or a country, with its measures."""
    choices: list[Choice] = []
    headings: dict[str, list[str]] = {}
    for name, own in sheets.items():
        if isinstance(own, Values) and not own.keys.empty:
            firsts, texts = own.keys.iloc[:, -1], own.cells.groupby("key")["text"]
            gives = f"{listing(firsts.unique(), 3)}: {glimpse(own.cells['text'])}"
            choices.append(Choice({"sheet": name}, gives))
            for key, heading in firsts[: 0 if named or own.heading else 30].items():
                headings.setdefault(heading, []).append(f"{name}: {glimpse(texts.get_group(key))}")
        else:
            inner = own.choices if isinstance(own, Doubt) else [Choice({})]
            choices += [Choice(one.settings | {"sheet": name}, one.gives) for one in inner]
    return choices + [
        Choice({"series": [heading]}, f"only if each sheet is a country or the like; {own[0]}")
        for heading, own in headings.items()
        if len(own) > max(1, len(sheets) / 3)
    ]


def _tabulate(
    found: Values, names: pd.Series, reading: Reading, required: bool, months: int | None
) -> pd.DataFrame:
    sheet, cells, log = found.sheet, found.cells[found.cells["key"].isin(names.index)], found.log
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
    refuse_mixtures(found, cells, names, reading)
    if not reading.frequency:
        cells = choose_frequency(cells, reading, sheet.place, required, log)
    refuse_unit_changes(found, cells, reading)
    cells["value"] = parse_numbers(cells, reading, sheet, log)
    return on_periods(cells.assign(value=in_first_units(found, cells)), reading, sheet, log)


def _spellings(offered: list[str], wanted: list[str]) -> dict[str, str]:
    """From the file's spelling of each wanted series to the study's."""
    found = {}
    for name in wanted:
        near = list(dict.fromkeys(n for n in offered if n.casefold() == tidy(name).casefold()))
        for own in near if len(near) == 1 else [own for own in near if own == tidy(name)]:
            found[own] = name
    return found


def _combine(tables: list[tuple[str, Table]], log: Log) -> Table:
    """Several files or sheets, each with its name. Those with the same headings go by that name."""
    filled = [(place, table) for place, table in tables if not table.values.empty]
    offered = [name for _, table in tables for name in table.offered]
    keywords = frozenset(word for _, table in tables for word in table.keywords)
    sizes = {12 // periods_per_year(table.values.index[0]): place for place, table in filled}
    if len(sizes) > 1:
        found = ", and ".join(f"{place} is {NAMES[size]}" for size, place in sorted(sizes.items()))
        raise Doubt(f"{found}.", KEEP_ALL, *aggregates(NAMES[max(sizes)]))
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
    title = filled[0][1].title if len(filled) == 1 else "".join(counts) * (len(counts) == 1)
    return Table(frame, codes, offered + renamed, keywords, title)
