"""Files whose series have several frequencies, as a table for each frequency."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.data.read.frequency import CODES, MONTHS, NAMES
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import Table, read_files
from comove.settings.data import DataSettings

SHORTEST_RUN = 3  # of lone values, to count as slower
FEWEST_VALUES = 6  # at a second frequency of one series


def read_mixed(settings: DataSettings, finder: Finder, log: Log) -> tuple[list[Table], list[str]]:
    """The tables, fastest first, and the series in order. No two values of one series overlap."""
    logs = {months: Log() for months in sorted(CODES)}
    tables = {months: read_files(settings, finder, own, months) for months, own in logs.items()}
    left_out = set.intersection(*(set(own.left_out) for own in logs.values()))
    for own in logs.values():
        log.add(Log(own.notes, own.warnings, [what for what in own.left_out if what in left_out]))
    found = [
        _dated(str(name), values.dropna(), months, settings)
        for months, table in tables.items()
        for name, values in table.values.items()
    ]
    if not found:
        raise ComoveError("exclude leaves no series. Take some names out of it.")
    cells = _without_overlaps(pd.concat(found, ignore_index=True), log)
    offered = [name for table in tables.values() for name in table.offered]
    names = dict.fromkeys([*(settings.series or []), *offered, *cells["series"].unique()])
    present = set(cells["series"].unique())
    order = [name for name in names if name in present]
    codes = {name: code for table in tables.values() for name, code in table.codes.items()}
    return [
        Table(_wide(own, int(str(months)), order), codes, offered, frozenset())
        for months, own in cells.groupby("months")
    ], order


def _dated(name: str, values: pd.Series, months: int, settings: DataSettings) -> pd.DataFrame:
    """A row for each value, with its `month`, counted from 1970, and the `months` that it is for.

    A value is slower than its label if it is alone in a quarter or a year, as its neighbours are.
    """
    month = months * pd.PeriodIndex(values.index).asi8
    spans = np.full(len(month), months)
    for span in (size for size in sorted(CODES) if size > months):
        alone = ~pd.Series(month // span).duplicated(keep=False)
        phase = pd.Series(month % span).where(alone)
        run = phase.groupby((phase != phase.shift()).cumsum()).transform("count")
        spans[run >= SHORTEST_RUN] = span
    if name in settings.frequencies:
        spans[:] = max(MONTHS[settings.frequencies[name]], months)
        if (twice := pd.Series(month // spans).duplicated().to_numpy()).any():
            raise ComoveError(
                f"{name} is said to be {settings.frequencies[name]}, but has a further value in "
                f"{values.index[twice][0]}. Keep one for each period, or correct its frequency."
            )
    columns = {"month": month // spans * spans, "months": spans, "value": values.to_numpy()}
    return pd.DataFrame({"series": name} | columns)


def _without_overlaps(cells: pd.DataFrame, log: Log) -> pd.DataFrame:
    if len(twice := cells[cells.duplicated(["series", "month", "months"])]):
        first = twice.iloc[0]
        raise ComoveError(
            f"{first['series']} is given twice as {NAMES[first['months']]} data. Keep one, or "
            "rename the other."
        )

    def leave(which: pd.Series, why: str) -> pd.DataFrame:
        pairs = cells[which][["series", "months"]].drop_duplicates().to_numpy()
        log.leave((f"some {NAMES[months]} values of {name}" for name, months in pairs), why)
        return cells[~which]

    for span in sorted(CODES)[1:]:
        fastest = cells.groupby(["series", cells["month"] // span])["months"].transform("min")
        cells = leave((cells["months"] == span) & (fastest < span), "as faster ones cover them")
    count = cells.groupby(["series", "months"])["value"].transform("size")
    most = count.groupby(cells["series"]).transform("max")
    return leave((count < FEWEST_VALUES) & (count < most), "as too few at that frequency")


def _wide(cells: pd.DataFrame, months: int, order: list[str]) -> pd.DataFrame:
    table = cells.pivot(index="month", columns="series", values="value")
    table = table.reindex(range(table.index[0], table.index[-1] + 1, months))
    periods = pd.PeriodIndex.from_ordinals(table.index // months, freq=CODES[months])
    return table.set_axis(periods)[[n for n in order if n in table]].rename_axis(columns=None)
