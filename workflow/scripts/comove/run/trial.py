"""Trying a study's settings on its data, so that a fault is found before any job starts."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comove.analyses import NAMES
from comove.analyses.analysis import load
from comove.base.environment import code_hash
from comove.base.errors import ComoveError
from comove.base.files import checksum, read_json
from comove.base.tables import read_panel
from comove.data.history import History, check_evaluation
from comove.data.read.records import read_series_table
from comove.data.read.sources import Finder, NotDownloaded
from comove.data.transform.clean import load_panel
from comove.data.transform.links import load_links
from comove.data.transform.reference import load_reference
from comove.data.transform.weights import load_weights
from comove.models.interface import Offer, kind_of
from comove.settings.analysis import require_overlap
from comove.settings.base import refuse_unknown
from comove.settings.data import DataSettings
from comove.settings.files import Part
from comove.settings.model import check_sample
from comove.settings.study import READING_SECTIONS, Study

CLEANING = ".cleaning.json"  # in a run's folder: what its panel was made from


class Tried(NamedTuple):
    panel: pd.DataFrame
    offered: list[str]  # all the series that the files have


def cleaning_digest(data: DataSettings, finder: Finder) -> str:
    """Of all that decides a panel."""
    sums = [checksum(finder.path(part)) for part in data.all_parts]
    text = f"{data.model_dump_json()} {sums} {code_hash('data')}"
    return hashlib.sha256(text.encode()).hexdigest()


class Trials:
    """Cleans each distinct panel once. A file that is not here yet is checked in its job."""

    def __init__(self) -> None:
        self._cleaned: dict[tuple[Path, str], Tried | None] = {}

    def cleaned(self, data: DataSettings, finder: Finder, folder: Path) -> Tried | None:
        if (key := (finder.folder, data.model_dump_json())) not in self._cleaned:
            self._cleaned[key] = _clean(data, finder, folder)
        return self._cleaned[key]

    def check(
        self, study: Study, base: Study, variants: dict[str, Study], finder: Finder, folder: Path
    ) -> Study:
        """The study, or a variant of `base`, with its lists cut down to its own series."""
        _check_names(study, finder)
        cleaned, variant = self.cleaned(study.data, finder, folder), study is not base
        if series := list(cleaned.panel) if cleaned else study.data.series:
            known = {*(base.data.series or []), *(cleaned.offered if cleaned else [])}
            if (table := base.series_table) and table.groups:  # it may know more than the data
                path = finder.path(Part(file=table.file))
                known.update(*read_series_table(path, table)[0].values())
            study = study.without(known - set(series))
            study.check_series(series)
        if cleaned:
            panel = cleaned.panel
            check_sample(study.model, study.groups, panel)
            study.check_periods(panel.index, variant)
            if study.revisions:
                require_overlap(study.revisions.span, panel.index, "revisions.span")
            with suppress(NotDownloaded):
                if study.reference:
                    load_reference(study.reference, finder, panel.index)
                if study.weights:
                    load_weights(study.weights, finder, panel)
                if study.pairs and finder.optional(study.pairs.file):
                    load_links(study.pairs, finder, panel)
                _check_contenders(study, variants, finder)
        return study


def _clean(data: DataSettings, finder: Finder, folder: Path) -> Tried | None:
    """A large file is slow to read, so the run's own panel serves while it is current."""
    with suppress(OSError, NotDownloaded):
        record = read_json(folder / CLEANING)
        if record["digest"] == cleaning_digest(data, finder):
            return Tried(read_panel(folder / "panel.csv"), record["offered"])
    with suppress(NotDownloaded):
        cleaned = load_panel(data, finder)
        return Tried(cleaned.panel, cleaned.offered)
    return None


def _check_names(study: Study, finder: Finder) -> None:
    """Of sources, tables and files."""
    for part in (part for section in READING_SECTIONS for part in study.parts(section)):
        if part.source is not None:
            finder.source(part.source)
    tables = [table for name in NAMES if name != "published" for table in load(name, study).tables]
    refuse_unknown("published", list(study.published), tables, "table")
    for paper in study.published.values():
        if not (path := finder.folder / paper.file).is_file():
            raise ComoveError(f"published: there is no file {path}. Check the path.")
    for file in study.withhold:
        if not any(map(Path.exists, finder.places(file))) and not (
            study.pairs and study.pairs.file == file
        ):
            raise ComoveError(f"withhold: there is no file {finder.folder / file}. Check the path.")


def _check_contenders(study: Study, variants: dict[str, Study], finder: Finder) -> None:
    if not study.evaluation:
        return
    distinct = {study.data.model_dump_json(): ("baseline", study.data)}
    for name in study.evaluation.variants:
        if Offer.FACTOR_DRAWS not in kind_of(variants[name].model).offers(variants[name]):
            raise ComoveError(f"evaluation.variants: {name} is not of kind: bayes. Leave it out.")
        distinct.setdefault(variants[name].data.model_dump_json(), (name, variants[name].data))
    histories = {name: History(data, finder) for name, data in distinct.values()}
    check_evaluation(study.evaluation, histories)
