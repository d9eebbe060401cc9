"""Which study a folder of results belongs to, and one run at a time in it.

The system releases a lock when its holder dies, however it dies. Snakemake's own lock is a file
that outlives a kill, so the profiles turn that one off.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from comove.base.errors import ComoveError
from comove.base.files import checksum, read_json, shown, write_json
from comove.base.progress import warn
from comove.home import BUNDLED

RECORD, FORMAT_VERSION = ".study.json", 1


def claim(folder: Path, study: Path) -> None:
    require_owner(folder, study)
    record = {"format_version": FORMAT_VERSION, "sha256": checksum(study)} | _places(folder, study)
    if not (folder / RECORD).exists() or read_json(folder / RECORD) != record:
        write_json(record, folder / RECORD)


def require_owner(folder: Path, study: Path) -> None:
    if other := _other_owner(folder, study):
        raise ComoveError(
            f"{shown(folder)} is taken by another study, {other}. Give this one another name: "
            "rename its study file, or use --name for a file of data, or name= in comove.fit. To "
            "start afresh under this name, move that folder away."
        )


def _other_owner(folder: Path, study: Path) -> str | None:
    """A study stays the same when it is edited, or when it is moved or its results are."""
    places = _places(folder, study)
    if not (folder / RECORD).exists():
        written = folder / f"{folder.name}.yaml", folder / "input" / f"{folder.name}.yaml"
        found = [_places(folder, path)["absolute"] for path in written if path.exists()]
        taken = found and places["absolute"] not in found and (folder / "panel.csv").exists()
        return found[0] if taken else None
    record = read_json(folder / RECORD)
    if any(record[key] == place for key, place in places.items()):
        return None
    if record["absolute"] == "bundled":
        return "the bundled one of that name"
    for path in folder.resolve() / record["relative"], Path(record["absolute"]):
        if path.exists():
            return os.path.normpath(path)
    moved = study.exists() and checksum(study) == record["sha256"]
    return None if moved else f"which was at {record['absolute']}"


def _places(folder: Path, study: Path) -> dict[str, str]:
    """A bundled study is the same one wherever comove is installed."""
    path = study.parent.resolve() / study.name
    if path.parent == BUNDLED.resolve():
        return {"absolute": "bundled", "relative": "bundled"}
    return {"absolute": str(path), "relative": os.path.relpath(path, folder.resolve())}


def wait_for(path: Path, holder: str) -> BaseFileLock:
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        warn(f"Waiting for {holder} to end.")
        lock.acquire()
    return lock


@cache
def hold_results(folder: Path) -> BaseFileLock | None:
    """The cache keeps the lock until this process ends."""
    try:
        return wait_for(folder / ".lock", f"another run in {folder}")
    except PermissionError:  # results that can only be read are safe from us
        return None


@contextmanager
def one_command(results: Path) -> Iterator[None]:
    """For a command, from before it writes a study until it has read the answer.

    Snakemake's process takes `hold_results` within that time, so this is a second lock.
    """
    lock = wait_for(results / ".command.lock", f"another run in {shown(results)}")
    try:
        yield
    finally:
        lock.release()
