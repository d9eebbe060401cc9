"""A study file's settings, with those that its table of series and its vintages give."""

from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError
from comove.data.read.records import read_series_table
from comove.data.read.sources import Finder
from comove.data.read.specification import read_specification
from comove.data.vintages import find_vintages
from comove.settings.files import Part, SeriesTable
from comove.settings.forecast import NowcastSettings
from comove.settings.load import WHOLE, read_yaml, validate


def completed(path: Path, finder: Finder) -> dict[str, Any]:
    """The study's own settings come before the table's."""
    given = read_yaml(path)
    if given.get("nowcast") is not None:
        nowcast = validate(NowcastSettings, given["nowcast"], f"{path}: nowcast")
        data = given["data"] = given.get("data") or {}
        if isinstance(data, dict) and not {"file", "source"} & data.keys():
            try:
                data["file"] = next(iter(find_vintages(nowcast.vintages, finder).values()))
            except ComoveError as error:
                raise ComoveError(f"{path}: {error}") from None
    if given.get("series_table") is not None:
        table = validate(SeriesTable, given["series_table"], f"{path}: series_table")
        given = _filled(given, _of_table(table, given, finder))
    return given


def _of_table(table: SeriesTable, given: dict[str, Any], finder: Finder) -> dict[str, Any]:
    path, data = finder.path(Part(file=table.file)), given.get("data")
    if isinstance(data, dict) and (given.get("nowcast") or data.get("frequency") == "mixed"):
        found = read_specification(path, table, data.get("transform") == "none")
        if found and not (table.groups or table.label):
            if not given.get("nowcast"):
                found.pop("nowcast", None)
            return found
    groups, labels = read_series_table(path, table)
    return {"groups": groups, "labels": labels}


def _filled(given: dict[str, Any], found: dict[str, Any]) -> dict[str, Any]:
    filled = found | given
    for key in found.keys() & given.keys() - set(WHOLE):
        if isinstance(given[key], dict) and isinstance(found[key], dict):
            filled[key] = _filled(given[key], found[key])
    return filled
