"""Several files as one table."""

from pathlib import Path

from comove.base.errors import ComoveError, suggest
from comove.data.read.sheet import Log, tidy
from comove.data.read.sources import Finder
from comove.data.read.table import Table, combine, read_series, spellings
from comove.settings.files import Files


def read_files(files: Files, finder: Finder, log: Log) -> Table:
    """The series in the order of `files.series`, or else of the files."""
    table, shortfalls = _read(files, files.series, finder, log)
    offered, places = table.offered, ", ".join(finder.path(part).name for part in files.parts)
    if table.values.empty and len(set(offered)) < len(offered):  # it may name the files or sheets
        table, shortfalls = _read(files, None, finder, log)
    offered, log.warnings = table.offered, log.warnings + shortfalls
    known, spelt = (
        {name.casefold() for name in offered},
        spellings(list(dict.fromkeys(offered)), files.series or []),
    )
    unknown = [("exclude", name) for name in files.exclude if tidy(name).casefold() not in known]
    unknown += [
        ("series", n)
        for n in files.series or []
        if n not in [*spelt.values(), *table.values, *files.exclude]
    ]
    for key, name in unknown:
        fault = f"{key}: {places} has no series '{name}'. {suggest(name, offered)}"
        raise ComoveError("\n".join([fault, *shortfalls]))
    excluded = list(spellings(list(table.values), files.exclude))
    log.leave("the series", excluded, "by series or exclude")
    values = table.values.drop(columns=excluded).rename(columns=spelt)
    if values.empty:
        raise ComoveError(f"exclude leaves no series of {places}. Take some names out of it.")
    order = [name for name in files.series or [] if name in values]
    # Where a name is a heading in several files or sheets, the series go by theirs.
    headings = {name for name in files.series or [] if name not in values} - set(files.exclude)
    order += [name for name in values if name not in order and (headings or not files.series)]
    return table._replace(values=values[order])


def _read(
    files: Files, series: list[str] | None, finder: Finder, log: Log
) -> tuple[Table, list[str]]:
    tables, shortfalls = [], []
    for part in files.parts:
        table = read_series(path := finder.path(part), part, log, series, files.exclude)
        # These go into reports, which are no place for a machine's folders.
        log.warnings = [warning.replace(str(path), path.name) for warning in log.warnings]
        shortfalls += filter(None, [finder.shortfall(part, table.keywords)])
        twins = [other for other in files.parts if Path(other.file or "").name == path.name]
        place = f"{path.parent.name}/{path.name}" if len(twins) > 1 else path.name
        tables.append((part.sheet if len({twin.sheet for twin in twins}) > 1 else place, table))
    return combine(tables, log), shortfalls
