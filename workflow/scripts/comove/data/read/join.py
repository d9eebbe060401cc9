"""Several files as one table."""

from comove.base.errors import ComoveError, suggest
from comove.data.read.sheet import Log, tidy
from comove.data.read.sources import Finder
from comove.data.read.table import Table, combine, read_series, spellings
from comove.settings.files import Files


def read_files(files: Files, finder: Finder, log: Log, months: int | None = None) -> Table:
    """The series in the order of `files.series`, or else of the files.

    Where files or sheets share their headings, `series` names either headings or the result's.
    """
    paths, wanted = [finder.path(part) for part in files.parts], files.series or []
    places = [f"{path.parent.name}/{path.name}" for path in paths]
    if len({path.name for path in paths}) == len(paths):
        places = [path.name for path in paths]
    for series in wanted, []:
        own, tables = Log(), []
        for path, part, place in zip(paths, files.parts, places, strict=True):
            name = part.sheet if part.sheet and paths.count(path) > 1 else place
            if months and not part.frequency:
                part = part.model_copy(update={"frequency": "mixed"})
            tables.append((name, read_series(path, part, own, series, files.exclude, months)))
            # These go into reports, which are no place for a machine's folders.
            own.warnings = [warning.replace(str(path), path.name) for warning in own.warnings]
        values, _, offered, _ = table = combine(tables, own)
        if not values.empty or len(set(offered)) == len(offered):
            break
    log.add(own)
    lacks = (finder.shortfall(p, t.keywords) for p, (_, t) in zip(files.parts, tables, strict=True))
    log.warnings += (shortfalls := list(filter(None, lacks)))
    known, spelt = {name.casefold() for name in offered}, spellings(offered, wanted)
    taken, names = {*spelt.values(), *values, *files.exclude}, ", ".join(p.name for p in paths)
    unknown = [("exclude", name) for name in files.exclude if tidy(name).casefold() not in known]
    for key, name in unknown + [("series", name) for name in wanted if name not in taken]:
        fault = f"{key}: {names} has no series '{name}'. {suggest(name, offered)}"
        raise ComoveError("\n".join([fault, *shortfalls]))

    order = list(values := values.rename(columns=spelt))
    if wanted and set(wanted) <= {*order, *files.exclude}:
        order = [name for name in wanted if name in order]
    excluded = spellings(order, files.exclude)
    if not (order := [name for name in order if name not in excluded]) and not months:
        raise ComoveError(f"exclude leaves no series of {names}. Take some names out of it.")
    log.leave(values.columns.drop(order), "by series or exclude")
    return table._replace(values=values[order])
