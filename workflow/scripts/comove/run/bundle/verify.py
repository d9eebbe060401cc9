"""Running a bundle's study again, and saying what that shows.

Only the study and the data that it reads go in the rerun's folder, and no job downloads.
"""

import math
import shutil
from collections.abc import Iterator
from pathlib import Path

import yaml
from pydantic import BaseModel

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError, listing
from comove.base.files import checksum
from comove.data.read.sources import Finder
from comove.home import HOME
from comove.run.bundle.archive import (
    SOURCES,
    Input,
    Manifest,
    read_manifest,
    source_place,
    stays_inside,
    unpack,
)
from comove.run.bundle.compare import OF_A_MEDIAN, Comparison, Match
from comove.run.bundle.releases import Change, changes_since, release_of, with_its_defaults
from comove.run.launch import run_workflow
from comove.settings.analysis import NowcastSettings
from comove.settings.files import Files, Part, Source
from comove.settings.load import load_registry, load_study, read_yaml
from comove.settings.study import Study


def rerun(path: Path, manifest: Manifest, folder: Path, mirror: Path | None) -> Comparison:
    """Repeat the study in an empty folder, with the installed code and none from the bundle."""
    archived, new = folder.absolute() / "archived", folder.absolute() / "new"
    unpack(path, manifest, archived)
    stage(manifest, archived, new, mirror)
    config = {"studies": [str(new / manifest.study_file)], "mirror": str(new / SOURCES)}
    changes = changes_since(manifest, config | {"results": str(new / "results")})
    if of_the_model := [change for change in changes if not change.tables]:
        raise ComoveError(_what_changed(of_the_model, manifest))
    run_workflow(new, config, target="bundles", muted=f"[{manifest.study} bundle]")
    # A bundle of the new run tells which results the old one should hold.
    fresh = read_manifest(new / "results" / manifest.study / "bundle.zip", math.inf)
    comparison = Comparison(archived, new, manifest, fresh, changes)
    comparison.run()
    return comparison


def account(comparison: Comparison) -> list[str]:
    """How many files were compared, and how. The last line is the verdict."""
    claimed = comparison.claimed
    lines = [f"Of the bundle's {len(claimed.results)} files of results:"]
    for match in Match:
        if names := [_short(name, claimed) for name in comparison.matched(match)]:
            named = f": {listing(names, 12)}" if match in (Match.REDEFINED, Match.UNJUDGED) else ""
            lines.append(f"{len(names):5} {match.value}{named}")
    if lacking := [_short(name, claimed) for name in comparison.lacking]:
        lines.append(f"The bundle lacks what this code adds: {listing(lacking, 12)}.")
    if not comparison.strict:
        other_code = f"by other code, {release_of(claimed)}"
        what = "on another platform" if comparison.same_code else other_code
        lines.append(f"Its manifest says that it was made {what}.")
    if comparison.matched(Match.CHANCE):
        share = OF_A_MEDIAN * max(filter(math.isfinite, comparison.errors.values()))
        lines.append(f"Chance can move a median by up to {share:.0%} of the width of its band.")
    if redefined := comparison.matched(Match.REDEFINED):
        met = dict.fromkeys(change for name in redefined for change in comparison.changes_of(name))
        lines.append(_what_changed(list(met), claimed))
    if comparison.faults:
        if not comparison.same_code:
            lines.append(f"To rule out a change in comove, rerun it with {release_of(claimed)}.")
        return [*lines, *comparison.faults, "The results were not reproduced."]
    return [*lines, _agreement(comparison)]


def _short(name: str, manifest: Manifest) -> str:
    return name.removeprefix(f"results/{manifest.study}/")


def _what_changed(changes: list[Change], manifest: Manifest) -> str:
    lines = [f"A later release changed {change.what}." for change in changes]
    advice = (
        "That is no fault of the bundle, but this release cannot check what was changed. "
        f"Install {release_of(manifest)}, and rerun the bundle with that."
    )
    return "\n".join([*lines, advice])


def _agreement(comparison: Comparison) -> str:
    unjudged = {Path(name).name for name in comparison.matched(Match.UNJUDGED)}
    if "variance.csv" in unjudged:
        return (
            "Not all the estimates can be judged, since some chains disagree among themselves. "
            "Only a rerun on the bundle's own platform and code can check those."
        )
    if comparison.matched(Match.CHANCE) and comparison.unconverged:
        return (
            "The estimates agree within Monte Carlo error. That is weak evidence, since the "
            "bundle's chains or the new ones failed the convergence check."
        )
    closeness = _closeness(comparison)
    if comparison.matched(Match.REDEFINED):
        return f"The estimates that this release can check were reproduced {closeness}."
    if comparison.lacking or unjudged:
        return f"The estimates were reproduced {closeness}. Mind the files named above."
    return f"The results were reproduced {closeness}."


def _closeness(comparison: Comparison) -> str:
    if comparison.matched(Match.CHANCE):
        return "within Monte Carlo error"
    if comparison.matched(Match.OPTIMUM):
        return "within the optimiser's tolerance"
    if comparison.matched(Match.ROUNDED):
        return "within rounding"
    return "exactly"


def stage(manifest: Manifest, unpacked: Path, folder: Path, mirror: Path | None) -> None:
    path = unpacked / manifest.study_file
    if not path.is_file():
        raise ComoveError(f"The bundle lacks its study, {manifest.study_file}. Get another copy.")
    settings = with_its_defaults(read_yaml(path))
    sections = list(_sections(load_study(path, settings)))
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
