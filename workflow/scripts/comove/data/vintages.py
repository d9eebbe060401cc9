"""The vintages of a nowcast: dated files of the same series."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import periods_between, periods_in
from comove.base.ties import Ties, slow_values
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel, read_levels
from comove.settings.data import DataSettings

# Such as 2016-06-29, 20160629 and 2016-06, and the St. Louis Fed's 2019m1 and 2026-rev-08.
DATE = re.compile(
    r"(?<!\d)(\d{4})(?:[-_.]?rev[a-z]*)?[-_.]?(?:m(?=\d))?(0[1-9]|1[0-2]|(?<=m)[1-9](?!\d))"
    r"(?:[-_.]?([0-3]\d))?(?!\d)",
    re.IGNORECASE,
)
REVISED = re.compile(r"(?<![a-z])rev(ised|ision)?(?![a-z])", re.IGNORECASE)


def find_vintages(entries: list[str], finder: Finder) -> dict[str, str]:
    """The files by their dates, in order. A revised file stands in for the first of its date."""
    by_date: dict[str, list[str]] = {}
    for file in filter(_is_dated, _files(entries, finder)):
        by_date.setdefault(_date_of(file), []).append(file)
    found = {}
    for date, files in sorted(by_date.items()):
        found[date], *others = [file for file in files if REVISED.search(Path(file).name)] or files
        if others:
            raise ComoveError(
                f"nowcast.vintages: {found[date]} and {others[0]} are both of {date}. Remove one, "
                "or list the files."
            )
    return found


def passed_over(entries: list[str], finder: Finder) -> list[str]:
    """Warnings that name each file or inner folder which gives no vintage."""
    used, undated, warnings = find_vintages(entries, finder), [], []
    for file in _files(entries, finder):
        if not _is_dated(file):
            undated.append(file)
        elif (revised := used[_date_of(file)]) != file:
            warnings.append(
                f"nowcast.vintages: passed over {file}, as {revised} revises it. Move away the "
                "one that you do not want."
            )
    if undated:
        warnings.append(
            f"nowcast.vintages: passed over {', '.join(undated)}. A vintage is a file with a date "
            "in its name, like 2016-06-29.csv. Rename or list those that you want, and move away "
            "the rest."
        )
    return warnings


def _files(entries: list[str], finder: Finder) -> list[str]:
    """All that the entries name or hold, but hidden and lock files. An inner folder ends in /."""
    found = []
    for entry in entries:
        places = [place for place in finder.places(entry) if place.exists()]
        if not places:
            raise ComoveError(
                f"nowcast.vintages: there is no {entry}, beside the study or in a mirror. Check "
                "the path, or add  --config mirror=FOLDER"
            )
        files = [entry]
        if places[0].is_dir():
            inside = sorted(path for path in places[0].iterdir() if path.name[0] not in ".~")
            files = [Path(entry, path.name).as_posix() + "/" * path.is_dir() for path in inside]
        if not any(map(_is_dated, files)):
            raise ComoveError(
                f"nowcast.vintages: no date in the name of {entry}, or of any file in it. Name "
                "each file like 2016-06-29.csv."
            )
        found += files
    return list(dict.fromkeys(found))


def _is_dated(file: str) -> bool:
    return not file.endswith("/") and bool(DATE.search(Path(file).name))


def _date_of(file: str) -> str:
    date = "-".join(part.zfill(2) for part in DATE.findall(Path(file).name)[-1] if part)
    try:
        pd.Period(date, "D")
    except ValueError:
        raise ComoveError(f"nowcast.vintages: {date}, in {file}, is no date. Rename it.") from None
    return date


def load_vintage(
    file: str, data: DataSettings, finder: Finder, like: pd.DataFrame
) -> tuple[pd.DataFrame, Ties]:
    """Cleaned as the study's data are, with their series and from their first period on."""
    changes: dict[str, Any] = {"file": [file], "source": None, "series": list(like), "exclude": []}
    changes |= {"sample": (data.sample[0], None)} | ({"frequency": "mixed"} if data.mixed else {})
    if data.transform == "auto" and not set(like) <= set(data.per_series):
        changes["per_series"] = read_levels(data, finder, Log()).transforms
    cleaned = load_panel(data.model_copy(update=changes), finder)
    panel, start = cleaned.panel, like.index[0]
    if periods_in(1, panel.index) != periods_in(1, like.index) or panel.index[-1] < start:
        raise ComoveError(
            f"{file} runs from {panel.index[0]} to {panel.index[-1]}, and the study's data start "
            f"in {start}. Give vintages of the same series, at the same frequencies."
        )
    for column, stretch, rows in slow_values(panel, cleaned.ties):
        panel.iloc[rows[panel.index[rows + 1 - len(stretch.weights)] < start], column] = None
    return panel.reindex(periods_between(start, panel.index[-1])), cleaned.ties
