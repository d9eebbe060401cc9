"""Putting a bundle's study, and the data that it reads, in the folder of a rerun.

Nothing else of the bundle goes there. Every source is at hand afterwards, so no job downloads.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import BaseModel

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError
from comove.base.files import checksum
from comove.data.read.sources import Finder
from comove.home import HOME
from comove.run.bundle.archive import Input, Manifest, stays_inside
from comove.run.bundle.releases import with_its_defaults
from comove.settings.files import Files, Part, Source
from comove.settings.forecast import NowcastSettings
from comove.settings.load import load_registry, load_study, read_yaml
from comove.settings.study import Study

SOURCES = "inputs/sources"


def source_place(source: Source, part: Part) -> str:
    """Where a rerun looks for a registered source."""
    folder = SOURCES if source.sha256 else f"results/downloads/{part.vintage}"
    return f"{folder}/{source.file}"


def stage(manifest: Manifest, unpacked: Path, folder: Path, mirror: Path | None) -> list[Study]:
    """Returns the study and its variants."""
    path = unpacked / manifest.study_file
    if not path.is_file():
        raise ComoveError(f"The bundle lacks its study, {manifest.study_file}. Get another copy.")
    settings = with_its_defaults(read_yaml(path))
    studies = list(load_study(path, settings).values())
    sections = list(_sections(studies))
    files = sorted({name for section in sections for name in _named_files(section)})
    for name in files:
        if not (name.startswith("inputs/") and stays_inside(name)):
            raise ComoveError(
                f"{manifest.study_file} names {name!r}, which is not in the bundle's inputs/. "
                "comove writes no such study. Get another copy."
            )
    records = {record.place: record for record in manifest.inputs}
    (folder / SOURCES).mkdir(parents=True)
    for name in files:
        if name in records:  # a file of pairs need not be, and the workflow misses any other
            _copy(_own_file(records[name], unpacked, mirror), folder / name)
    finder = Finder(folder, load_registry(HOME / "resources" / "sources.yaml"), [], folder)
    parts = (part for section in sections if isinstance(section, Files) for part in section.parts)
    for part in parts:
        if part.source is not None:
            source = finder.source(part.source)
            place = source_place(source, part)
            if place not in records:
                raise ComoveError(f"The manifest does not list {place}. Get another copy.")
            _copy(_source_file(source, part, records[place], mirror), folder / place)
    # Other draws may just miss the check, and their tables can still be compared.
    for run in settings, *settings.get("variants", {}).values():
        run["convergence"] = (run.get("convergence") or {}) | {"on_failure": "warn"}
    text = yaml.safe_dump(settings, sort_keys=False, allow_unicode=True)
    (folder / manifest.study_file).write_text(text, encoding="utf-8")
    return studies


def _sections(value: object) -> Iterator[BaseModel]:
    """Every section at any depth, so that a new one is checked without being listed here."""
    if isinstance(value, BaseModel):
        yield value
        value = dict(value)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _sections(item)


def _named_files(section: BaseModel) -> list[str]:
    if isinstance(section, Study):
        return section.withhold
    if isinstance(section, NowcastSettings):
        return section.vintages
    if isinstance(section, Files):
        return [part.file for part in section.parts if part.file is not None]
    file = getattr(section, "file", None)
    return [] if file is None else [file]


def _own_file(record: Input, unpacked: Path, mirror: Path | None) -> Path:
    if record.included:
        if found := _matching([unpacked / record.place], record):
            return found
        raise ComoveError(f"{record.place} is not as the manifest says. Get another copy.")
    if mirror and (found := _matching([mirror / record.file], record)):
        return found
    raise _withheld(record.file, record, "the authors")


def _source_file(source: Source, part: Part, record: Input, mirror: Path | None) -> Path:
    """Never the bundle's own copy, which could pass other figures off as the provider's."""
    if source.sha256 not in (None, record.sha256):
        raise ComoveError(
            f"The bundle was made from another {source.file} than the registered one. Rerun it "
            "with the release of comove that made it."
        )
    folders = [HOME / "resources" / "data", cache_folder() / "sources"]
    if mirror:
        folders += [mirror, mirror / part.vintage]
    if found := _matching([folder / source.file for folder in folders], record):
        return found
    if source.address is None:
        raise ComoveError(f"{folders[0] / source.file} is missing. Install comove again.")
    if source.sha256 is None:
        raise _withheld(source.file, record, f"the authors, or if unrevised from {source.address}")
    raise _withheld(source.file, record, source.address)


def _matching(paths: list[Path], record: Input) -> Path | None:
    return next((p for p in paths if p.is_file() and checksum(p) == record.sha256), None)


def _withheld(file: str, record: Input, origin: str) -> ComoveError:
    return ComoveError(
        f"The bundle withholds {file}, whose SHA-256 is {record.sha256}, and a rerun downloads "
        f"nothing. Get it from {origin}\nThen name its folder in --mirror."
    )


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)
