"""Several files as one table."""

import pandas as pd

from comove.base.errors import ComoveError, suggest
from comove.data.read.frequency import CODES, NAMES
from comove.data.read.sheet import Log, tidy
from comove.data.read.sources import Finder
from comove.data.read.table import Table, read_series
from comove.settings.files import Files


def read_files(files: Files, finder: Finder, log: Log) -> Table:
    """The series in the order of `files.series`, or else of the files."""
    paths = [finder.path(part) for part in files.parts]
    tables = [
        read_series(path, part, log, files.series, files.exclude)
        for path, part in zip(paths, files.parts, strict=True)
    ]
    for path in paths:  # these go into reports, which are no place for a machine's folders
        log.warnings = [warning.replace(str(path), path.name) for warning in log.warnings]
    shortfalls = [
        shortfall
        for part, table in zip(files.parts, tables, strict=True)
        if (shortfall := finder.shortfall(part, table.keywords))
    ]
    log.warnings += shortfalls
    offered = [name for table in tables for name in table.offered]
    known, places = {name.casefold() for name in offered}, ", ".join(path.name for path in paths)
    taken = {name for table in tables for name in table.values} | set(files.exclude)
    unknown = [("exclude", name) for name in files.exclude if tidy(name).casefold() not in known]
    unknown += [("series", name) for name in files.series or [] if name not in taken]
    for key, name in unknown:
        fault = f"{key}: {places} has no series '{name}'. {suggest(name, offered)}"
        raise ComoveError("\n".join([fault, *shortfalls]))
    filled = [(p.name, t.values) for p, t in zip(paths, tables, strict=True) if not t.values.empty]
    if not filled:
        raise ComoveError(f"exclude leaves no series of {places}. Take some names out of it.")

    owners: dict[str, str] = {}
    for file, values in filled:
        if _frequency(values) != _frequency(filled[0][1]):
            raise ComoveError(
                f"{file} is {_frequency(values)}, and {filled[0][0]} is "
                f"{_frequency(filled[0][1])}. Set frequency to the lower one, and aggregate to "
                "mean, sum, first or last."
            )
        for name in values:
            if name in owners:
                raise ComoveError(
                    f"{owners[name]} and {file} both have a series {name}. Rename one, or keep "
                    "them apart with filter or columns.series."
                )
            owners[name] = file
    joined = pd.concat([values for _, values in filled], axis=1)
    joined = joined.reindex(pd.period_range(joined.index.min(), joined.index.max()))
    order = [name for name in files.series or joined if name in joined]
    codes = {name: code for table in tables for name, code in table.codes.items()}
    keywords = frozenset(word for table in tables for word in table.keywords)
    return Table(joined[order], codes, offered, keywords)


def _frequency(table: pd.DataFrame) -> str:
    return next(
        NAMES[months] for months, code in CODES.items() if table.index[0].freqstr[0] == code
    )
