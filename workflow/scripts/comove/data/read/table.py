"""Reading files into tables of periods by series. Whatever is in doubt is refused."""

import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read import frequency, naming, words
from comove.data.read.dates import add_dates, aggregates
from comove.data.read.formats import read_sheets
from comove.data.read.layout import Values, find_values
from comove.data.read.numbers import parse_numbers
from comove.data.read.sheet import Log, tidy
from comove.data.read.sources import Finder
from comove.settings.files import Files


class Series(NamedTuple):
    name: str
    owner: str  # its file or sheet
    size: int  # the months in a period
    values: pd.Series
    code: str  # from a row of transform codes
    title: str  # all that the file says of its series together


class Table(NamedTuple):
    frames: list[pd.DataFrame]  # one for each frequency, fastest first; NaN for a gap
    series: dict[str, Series]  # the chosen ones, in order
    offered: list[str]  # all that the files have

    @property
    def values(self) -> pd.DataFrame:
        return self.frames[0]


def read_files(files: Files, finder: Finder, log: Log) -> Table:
    """The series in the order of `files.series`, or else of the files.

    Where files or sheets share their headings, `series` names either headings or the result's.
    """
    for series in files.series or [], []:
        found, offered, own_log = list[Series](), list[str](), Log()
        for number in range(len(files.parts)):
            try:
                found += _read_file(files, number, finder, series, offered, own_log)
            except Doubt as doubt:
                choices = (own.for_file(files.file or [], number) for own in doubt.choices)
                raise Doubt(doubt.fault, *choices) from None
        if found or len(set(offered)) == len(offered):
            break
    log.add(own_log)
    found, wanted = _told_apart(found, files.series, log), files.series or []
    offered += [own.name for own in found]
    spelt, excluded = _spellings(offered, wanted), _spellings(offered, files.exclude)
    place = ", ".join(finder.path(part).name for part in files.parts)
    for name in sorted({*wanted, *files.exclude} - {*spelt.values(), *excluded.values()}):
        fault = f"{place} has no series '{name}'. {suggest(name, offered)}"
        raise ComoveError("\n".join([fault, *log.warnings]))  # which may say why
    left = [own.name for own in found if own.name in excluded]
    left += [own.name for own in found if wanted and not series and own.name not in spelt]
    log.leave(left, "by series or exclude")
    if not (found := [own for own in found if own.name not in left]):
        raise ComoveError(f"exclude leaves no series of {place}. Take some names out of it.")
    found = [own._replace(name=spelt.get(own.name, own.name)) for own in found]
    found.sort(key=lambda own: wanted.index(own.name) if own.name in wanted else 0)
    return Table(_frames(found, files.mixed, log), {own.name: own for own in found}, offered)


def _frames(found: list[Series], mixed: bool, log: Log) -> list[pd.DataFrame]:
    sizes = {own.size: f"{own.owner} is {frequency.NAMES[own.size]}" for own in found}
    if len(sizes) > 1 and not mixed:
        slowest = aggregates(frequency.NAMES[max(sizes)])
        raise Doubt(f"{', and '.join(sizes.values())}.", frequency.KEEP_ALL, *slowest)
    columns = ({own.name: own.values for own in found if own.size == n} for n in sorted(sizes))
    return frequency.without_overlaps(list(map(pd.DataFrame, columns)), log)


def _spellings(offered: list[str], wanted: list[str]) -> dict[str, str]:
    """From the file's spelling of each wanted series to the study's. The case need not match."""
    known = {name.casefold(): name for name in offered} | {name: name for name in offered}
    found = (known.get(tidy(name)) or known.get(tidy(name).casefold()) for name in wanted)
    return {own: name for own, name in zip(found, wanted, strict=True) if own}


def _read_file(
    files: Files, number: int, finder: Finder, series: list[str], offered: list[str], log: Log
) -> list[Series]:
    """Those of the named series that it has, or all. It adds every name to `offered`."""
    paths, part = [finder.path(own) for own in files.parts], files.parts[number]
    path, stem = paths[number], re.sub(r"(\.[a-z]{3,7}|\.gz)+$", "", paths[number].name)
    twice = [own.name for own in paths].count(path.name) > 1
    piece = part.sheet or part.range or (part.repeat and f"{stem} {part.repeat}")
    file = piece or f"{path.parent.name}/{stem}" if twice else stem
    sheets, read = read_sheets(path, part, find_values, log), []
    if len(sheets) > 1 and not (part.sheet or part.columns.value or len(series) == 1):
        fault = f"{path} has data in {len(sheets)} sheets. To join them all, set sheet to '*'."
        raise Doubt(fault, *_sheet_choices(sheets, bool(series)))
    for sheet, found in sheets.items():
        if isinstance(found, Doubt):
            raise found
        names = naming.name_series(found, series, files.exclude, stem)
        offered += (own := list(names.unique()))
        kept = set(_spellings(own, series) if series else own) - set(_spellings(own, files.exclude))
        found.sheet.log.leave(names[~names.isin(kept)], "by series or exclude")
        log.warnings += finder.shortfall(part, found.keys.stack())
        owner = sheet.rpartition("/")[2] if len(paths) == 1 else f"{file} {sheet}"
        owner = owner if len(sheets) > 1 else file
        read += _tabulate(found, names[names.isin(kept)], owner, files) if kept else []
        log.add(found.sheet.log if kept or len(sheets) == 1 else Log())
    # These go into reports, which are no place for a machine's folders.
    log.warnings = [warning.replace(str(path), path.name) for warning in log.warnings]
    return read


def _sheet_choices(sheets: dict[str, Values | Doubt], named: bool) -> list[Choice]:
    """A sheet may be a measure, with a series in each column. Or a country, with its measures."""
    choices, headings = [], defaultdict(list)
    for name, own in sheets.items():
        if isinstance(own, Doubt):
            choices += [Choice(one.settings | {"sheet": name}, one.gives) for one in own.choices]
            continue
        firsts, texts = own.keys.iloc[:, -1:].sum(axis=1).astype(str), own.cells["text"]
        choices.append(Choice({"sheet": name}, f"{listing(firsts.unique(), 3)}: {glimpse(texts)}"))
        for key, heading in firsts[: 0 if named or own.heading else 30].items():
            headings[heading].append(f"{name}: {glimpse(texts[own.cells['key'] == key])}")
    shared = {head: own[0] for head, own in headings.items() if len(own) > max(1, len(sheets) / 3)}
    said = "only if each sheet is a country or the like"
    across = [Choice({"series": [head]}, f"{said}; {shared[head]}") for head in shared]
    return across + choices if len(across) < len(choices) else choices + across


def _tabulate(found: Values, names: pd.Series, owner: str, files: Files) -> list[Series]:
    sheet, cells = found.sheet, found.cells[found.cells["key"].isin(names.index)]
    naming.refuse_catalogues(found, names, chosen=bool(files.series))
    cells["series"] = pd.Categorical(names).take(names.index.get_indexer(cells["key"]))
    cells = add_dates(cells, found.periods, sheet)
    if not (given := sheet.reading.frequency):  # the measure that is chosen may have only one
        naming.refuse_mixtures(found, cells, names)
    if given == "mixed" or (files.mixed and not given):
        cells = frequency.own_frequencies(cells, sheet, getattr(files, "frequencies", {}))
    else:
        cells = frequency.choose_frequency(cells, sheet, required=bool(files.series))
    if given:
        naming.refuse_mixtures(found, cells, names)
    cells["value"] = naming.in_one_unit(found, cells.assign(value=parse_numbers(cells, sheet)))
    # The title is the file's name, the values' heading, the keys that all share, and lines above.
    keys, above = found.keys.loc[names.index], sheet.cells.loc[: cells["line"].min() - 1]
    said = [Path(sheet.place).name, found.heading, *keys.iloc[0][keys.nunique() == 1]]
    said += [] if found.heading else list(above[(above != "").sum(axis=1) == 1].sum(axis=1))
    title = " ".join(said)
    codes = keys.filter(regex=words.CODES).sum(axis=1).groupby(names).first().replace(0, "")
    sizes = cells["size"].unique()
    frames = {int(n): frequency.on_periods(cells[cells["size"] == n], sheet) for n in sizes}
    present = [(name, size) for name in names.unique() for size in frames if name in frames[size]]
    return [Series(n, owner, size, frames[size][n], codes[n], title) for n, size in present]


def _told_apart(found: list[Series], wanted: list[str] | None, log: Log) -> list[Series]:
    """Where files or sheets have the same headings, their series go by their owners' names."""
    same = defaultdict(list)
    for own in found:
        same[own.name, own.size].append(own)
    owners = {own.owner for group in same.values() for own in group if group[1:]}
    form = "{0.owner} {0.name}" if len(same) > 1 else "{0.owner}"
    names = [form.format(own) if own.owner in owners else own.name for own in found]
    for one, other in (group for group in same.values() if len(group) == 2):
        fault = f"{one.owner} and {other.owner} both have a series {one.name}."
        if one.owner == other.owner:
            raise ComoveError(f"{fault} Keep them apart with filter or columns.series.")
        # Two stretches of one series are not a series for each of two countries.
        if (one.values + other.values).isna().all() and names != wanted:
            raise Doubt(f"{fault} If they are one, join the files.", Choice({"series": names}))
    if owners:
        log.notes.append(f"Named by their files or sheets: {listing(names, 40)}.")
    if len(same) == 1 and owners:  # the heading that they share says what they are
        found = [own._replace(title=own.name) for own in found]
    return [own._replace(name=name) for own, name in zip(found, names, strict=True)]
