"""Which study file a folder of results belongs to."""

import os
from pathlib import Path

from comove.base.errors import ComoveError
from comove.base.files import checksum, read_json, write_json
from comove.home import BUNDLED
from comove.run.paths import shown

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
