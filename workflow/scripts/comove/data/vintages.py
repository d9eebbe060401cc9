"""The vintages of a nowcast: dated files of the same series."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import periods_between, periods_in
from comove.base.ties import Ties, slow_values
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.settings.data import DataSettings

DATE = re.compile(r"(?<!\d)(\d{4})[-_.]?(0[1-9]|1[0-2])(?:[-_.]?([0-3]\d))?(?!\d)")


def find_vintages(entries: list[str], finder: Finder) -> dict[str, str]:
    """The files by their dates, in order. In a folder, those with no date are passed over."""
    found: dict[str, str] = {}
    for entry in entries:
        places = [place for place in finder.places(entry) if place.exists()]
        if not places:
            raise ComoveError(
                f"nowcast.vintages: there is no {entry}, beside the study or in a mirror. Check "
                "the path, or add  --config mirror=FOLDER"
            )
        files = [entry]
        if places[0].is_dir():
            inside = sorted(path.name for path in places[0].iterdir() if path.is_file())
            names = [name for name in inside if DATE.search(name) and name[0] not in ".~"]
            files = [(Path(entry) / name).as_posix() for name in names]
        if not files or not DATE.search(Path(files[0]).name):
            raise ComoveError(
                f"nowcast.vintages: no date in the name of {entry}, or of any file in it. Name "
                "each file like 2016-06-29.csv."
            )
        for file in files:
            if found.setdefault(date := _date_of(file), file) != file:
                raise ComoveError(
                    f"nowcast.vintages: {found[date]} and {file} are both of {date}. Remove one, "
                    "or list the files."
                )
    return dict(sorted(found.items()))


def _date_of(file: str) -> str:
    date = "-".join(filter(None, DATE.findall(Path(file).name)[-1]))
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
