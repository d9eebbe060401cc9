"""Writing files whole or not at all, and JSON. Quick jobs use this, so it needs no pandas."""

import glob
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name that takes the place of `path` only if the block ends well."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield temporary
        with temporary.open("rb") as stream:  # or a power cut could leave the name with no content
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def remove_leftovers(path: PathLike) -> None:
    """Delete what a killed writer of this file left."""
    for leftover in Path(path).parent.glob(f".{glob.escape(Path(path).name)}.*.part"):
        leftover.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(content: Any, path: PathLike) -> None:
    write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", path)


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_format(path: PathLike, found: object, known: int) -> None:
    if found not in range(1, known + 1):
        raise ComoveError(
            f"{path} has format version {found}, and this comove reads up to {known}. Upgrade "
            "comove if a later release wrote it."
        )


def link(source: PathLike, target: PathLike) -> None:
    """Give a file a second name, or copy it where the file system has no hard links."""
    remove_leftovers(target)
    with replacing(target) as temporary:
        try:
            os.link(source, temporary)
        except OSError:
            shutil.copyfile(source, temporary)


def shown(path: Path) -> str:
    """A path as one would type it here."""
    relative = os.path.relpath(path)
    return str(path.absolute()) if relative.startswith("..") else relative
