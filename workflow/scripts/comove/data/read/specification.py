"""The New York Fed's specification sheet, as the settings of a study."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from comove.base.errors import ComoveError
from comove.data.read.formats import read_sheets
from comove.data.read.records import read_records
from comove.data.read.sheet import Log, plain, shown
from comove.settings.files import SeriesTable

HEADINGS = {
    "series": ("seriesid", "series"),
    "frequency": ("frequency",),
    "transform": ("transformation",),
    "label": ("seriesname", "name"),
    "category": ("category",),
    "used": ("model", "inmodel"),
}
FREQUENCIES = {"m": "monthly", "q": "quarterly", "a": "annual", "y": "annual"}
TRANSFORMS: dict[str, Any] = {
    "lin": "none",
    "log": {"transform": "none", "log": True},
    "chg": "difference",
    "pch": "percent-change",
    "pca": "annual-rate",
    "pc1": "year-on-year",
}
TIES = {"pca": "growth", "pch": "change", "chg": "change"}  # of data that are transformed already
BLOCK = re.compile(r"(?i)block[\W_]*\d*[\W_]*")
# The Fed's factor for this block is for some months of 2020 alone, as `model.extraordinary` is.
PANDEMIC = "covid"


def read_specification(path: Path, table: SeriesTable, transformed: bool) -> dict[str, Any] | None:
    """None for another kind of table. `transformed` says that the data need no transform."""
    sheets = read_sheets(path, table.reading, Log(), lambda sheet: sheet).values()
    tops = (list(map(shown, own.cells[0])) for own in sheets if not isinstance(own, ComoveError))
    top = [heading for heading in next(tops, []) if heading]
    found = {key: own for key, words in HEADINGS.items() for own in top if plain(own) in words}
    if not {"series", "frequency", "transform"} <= found.keys():
        return None
    sheet, rows = read_records(path, top, table.reading)
    rows = rows.map(shown).set_axis(top, axis=1)
    if "used" in found:
        rows = rows[pd.to_numeric(rows[found["used"]], errors="coerce") != 0]
    names = rows[found["series"]]

    def by_series(key: str, known: dict[str, Any]) -> dict[str, Any]:
        codes = rows[found[key]].str.casefold()
        for line, code in codes[~codes.isin(known)].items():
            raise ComoveError(
                f"{sheet.at(int(str(line)))}: '{code}' is no {found[key]} that comove knows. Use "
                f"one of {', '.join(known)}."
            )
        return dict(zip(names, codes.map(known), strict=True))

    data: dict[str, Any] = {"series": list(names), "frequency": "mixed"}
    data["frequencies"] = by_series("frequency", FREQUENCIES)
    data["per_series"] = by_series("transform", TRANSFORMS)
    if transformed:
        ties = rows[found["transform"]].str.casefold().map(TIES).fillna("mean")
        data |= {"per_series": {}, "ties": dict(zip(names, ties, strict=True))}
    between = top[top.index(found["frequency"]) : top.index(found["transform"])]
    blocks = _blocks(rows, names, between)
    settings: dict[str, Any] = {"data": data, "groups": {}}
    if blocks:
        whole = {name for name, members in blocks.items() if len(members) == len(names)}
        lasting = (name for name in blocks if name != PANDEMIC)
        settings["model"] = {"factors": {own: "all" if own in whole else own for own in lasting}}
        settings["groups"] = {name: blocks[name] for name in blocks if name not in whole}
    if "label" in found:
        settings["labels"] = {
            n: own for n, own in zip(names, rows[found["label"]], strict=True) if own
        }
    if "category" in found:
        categories = rows[found["category"]].loc[lambda own: own != ""]
        groups = {
            own.iloc[0]: list(names[own.index])
            for _, own in categories.groupby(categories.str.casefold(), sort=False)
        }
        settings["groups"] = settings["groups"] | groups | settings["groups"]
        settings["nowcast"] = {"groups": list(groups)}
    return settings


def _blocks(rows: pd.DataFrame, names: pd.Series, between: list[str]) -> dict[str, list[str]]:
    """They are headed Block, or else are the columns of numbers before the transforms."""
    numbers = rows.apply(pd.to_numeric, errors="coerce").dropna(axis=1, how="all").fillna(0)
    headings = [own for own in numbers if BLOCK.match(str(own))]
    headings = headings or [own for own in between if own in numbers]
    return {
        (BLOCK.sub("", str(own)) or str(own)).lower(): list(names[numbers[own] != 0])
        for own in headings
    }
