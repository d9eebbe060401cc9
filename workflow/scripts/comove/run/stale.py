"""Clearing a study's folder of the results that no longer follow from it.

Snakemake replaces only the outputs that it is asked for and gets to, and knows their params only
while it has its .snakemake folder. So each job leaves a record beside its results. Before any job
starts, the files go whose params have changed, with all that was made from them.
"""

import hashlib
import json
import re
import shutil
import time
import uuid
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from comove.base.errors import ComoveError
from comove.base.files import read_json, write_json
from comove.base.progress import warn

RECORDS = ".jobs"
PART = ".part-"  # what one job of a scatter hands on. None is taken over from another run.
# The results in a folder with no records.
UNRECORDED = (
    *("tables/*", "figures/*", "[!.]*.json", "*.nc", "panel.csv", "report.html", "bundle.zip"),
    *("starts", "nowcast", "calibration", "evaluation", "comparison"),
    *(".made/*", "chains/*.nc", "rounds/*", ".checked", ".jobs.json"),
)
WORKING_FILES = (".", "chains/", "rounds/")  # nothing is lost with them
ON_REQUEST = re.compile(r"(tables/|figures/)?(bundle|calibration|evaluation|scores|comparison)\b")

Params = Callable[[Path], dict[str, Any]]
"""Those of the job that would now make a file. It raises ComoveError if the study makes none."""


class Record(NamedTuple):
    """Of a job. Its files are named as in its run's folder, with its first output first."""

    params: str  # a digest
    reads: list[str]
    writes: list[str]
    time: float


def write_record(
    folder: Path, job: str, params: dict[str, Any], reads: list[str], writes: list[str]
) -> None:
    """A job that is run again may be killed, so the files of its last run stay on the record."""
    path = folder / RECORDS / f"{job}.json"
    earlier = Record(**read_json(path)).writes if path.exists() else []
    record = Record(_digest(params), reads, list(dict.fromkeys(writes + earlier)), time.time())
    write_json(record._asdict(), path)


def made_at(folder: Path, job: str) -> float | None:
    """When a job last ran, if its results are still there."""
    path = folder / RECORDS / f"{job}.json"
    return Record(**read_json(path)).time if path.exists() else None


def clear_stale(study: Path, params_of: Params, chosen: list[Path], trusted: bool = False) -> None:
    """For a study's folder and those of its variants. The `chosen` ones are about to be run.

    `trusted` files count as current, as with --touch.
    """
    records: dict[Path, Record] = {}
    for folder in study, *sorted(study.glob("variants/*/")):
        for path in folder.glob(f"{PART}*"):
            path.unlink()
        if not ((folder / RECORDS).is_dir() or trusted):
            found = [path for pattern in UNRECORDED for path in folder.glob(pattern)]
            _withdraw(folder, found, lambda _: False)
        records |= {
            path: Record(**read_json(path)) for path in (folder / RECORDS).glob("[!.]*.json")
        }

    def files(job: Path, names: list[str]) -> set[Path]:
        return {job.parents[1] / name for name in names}

    def digest(file: Path) -> str | None:
        try:
            return _digest(params_of(file))
        except ComoveError:
            return None

    def is_made_again(folder: Path, file: Path) -> bool:
        requested = ON_REQUEST.match(file.relative_to(folder).as_posix())
        if folder not in chosen or requested or digest(file) is None:
            return False
        return not params_of(file).get("made", "").startswith(".made/skipped")

    now = {job: digest(job.parents[1] / own.writes[0]) for job, own in records.items()}
    stale = {job for job, own in records.items() if own.params != now[job]}
    if trusted:
        for job in stale:
            write_json(records[job]._replace(params=now[job] or "")._asdict(), job)
        return
    gone, latest = set[Path](), stale
    while latest:
        gone.update(*(files(job, records[job].writes) for job in latest))
        latest = {job for job, own in records.items() if files(job, own.reads) & gone} - stale
        stale = stale | latest
    for folder in {job.parents[1] for job in stale}:
        own = [files(job, records[job].writes) for job in stale if job.parents[1] == folder]
        _withdraw(folder, set().union(*own), partial(is_made_again, folder))
    for job in stale:  # last, so that a kill leaves no stale file without its record
        job.unlink()


def _withdraw(folder: Path, files: Iterable[Path], is_made_again: Callable[[Path], bool]) -> None:
    """Delete what the run is about to make again, and set the rest aside."""
    names = sorted(path.relative_to(folder).as_posix() for path in files if path.exists())
    if "findings.json" in names:  # which the index quotes
        study = folder.parents[1] if folder.parent.name == "variants" else folder
        (study.parent / "index.html").unlink(missing_ok=True)
    for name in names:
        if name.startswith(WORKING_FILES) or is_made_again(folder / name):
            if (folder / name).is_dir():
                shutil.rmtree(folder / name)
            (folder / name).unlink(missing_ok=True)
    set_aside(folder, names)


def set_aside(folder: Path, names: Iterable[str]) -> None:
    """Move those of these files that are there into a new folder under superseded/."""
    if not (found := [name for name in names if (folder / name).exists()]):
        return
    place = folder / "superseded" / time.strftime(f"%Y-%m-%d-%H%M%S-{uuid.uuid4().hex[:4]}")
    for name in found:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(place / name)
    warn(f"Earlier results are out of date, and were moved to {place}.")


def _digest(params: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(params).encode()).hexdigest()[:16]
