"""Checking a bundle against its manifest, and against a new run of its study."""

import hashlib
import json
import shutil
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

from comove.base.environment import platform_name
from comove.base.errors import ComoveError
from comove.base.files import check_format
from comove.base.fingerprint import code_version
from comove.data.read.sources import checksum
from comove.run.bundle.compare import differences
from comove.run.bundle.make import FORMAT_VERSION, MANIFEST
from comove.run.launch import run_workflow

DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = dict(json.loads(archive.read(MANIFEST)))
    except FileNotFoundError:
        raise ComoveError(f"There is no file {path}. Check the path.") from None
    except (*DAMAGE, KeyError, TypeError):
        raise ComoveError(
            f"{path} is not a whole bundle: its {MANIFEST} cannot be read. Get another copy."
        ) from None
    check_format(path, manifest.get("format_version"), FORMAT_VERSION)
    return manifest


def checked_manifest(path: Path) -> dict[str, Any]:
    """A bundle is refused, with a line for each, if any files are not as its manifest says."""
    manifest = _read_manifest(path)
    listed, found = manifest["files"], []
    with zipfile.ZipFile(path) as archive:
        names = Counter(name for name in archive.namelist() if not name.endswith("/"))
        found += [f"missing: {name}" for name in listed if name not in names]
        for name, count in names.items():
            if name not in listed and name != MANIFEST:
                found.append(f"added: {name}")
            elif count > 1 or (name in listed and _checksum(archive, name) != listed[name]):
                found.append(f"changed: {name}")
    if found:
        raise ComoveError("\n".join([f"{path} does not match its manifest.", *found]))
    return manifest


def _checksum(archive: zipfile.ZipFile, name: str) -> str | None:
    try:
        with archive.open(name) as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
    except DAMAGE:
        return None


def unpack(path: Path, folder: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        archive.extractall(folder)  # which keeps every name inside the folder


def rerun(
    path: Path, manifest: dict[str, Any], folder: Path, mirror: Path | None
) -> tuple[bool, list[str]]:
    """Repeat the study in an empty folder, with the installed code and none from the bundle.

    Returns whether the results had to be equal, and how they differ.
    """
    unpack(path, folder)
    (folder / "results").rename(folder / "archived")
    for record in (record for record in manifest["inputs"] if not record["included"]):
        copy = mirror / record["file"] if mirror else None
        if not (place := (folder / record["place"]).resolve()).is_relative_to(folder.resolve()):
            raise ComoveError(f"{path}: its manifest puts {record['file']} outside the bundle.")
        if copy and copy.is_file() and checksum(copy) == record["sha256"]:
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(copy, place)
        elif not record["place"].startswith("inputs/sources/"):  # those can be downloaded
            raise ComoveError(
                f"The bundle withholds {record['file']}, whose SHA-256 is {record['sha256']}. Get "
                f"it from {record.get('address', 'the authors')}, and name its folder in --mirror."
            )
    (folder / "inputs" / "sources").mkdir(parents=True, exist_ok=True)
    run_workflow(folder, {"studies": [f"./{manifest['study']}.yaml"], "mirror": "inputs/sources"})
    exact = manifest["platforms"] == [platform_name()] and manifest["code"] == code_version()
    return exact, list(differences(folder / "archived", folder / "results", exact))
