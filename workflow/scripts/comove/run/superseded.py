"""Keeping results that are out of date, where they cannot pass for current ones."""

import time
import uuid
from collections.abc import Iterable
from pathlib import Path

from comove.base.progress import warn


def set_aside(folder: Path, names: Iterable[str]) -> None:
    """Move those of these files that are there into a new folder under superseded/."""
    if not (found := [name for name in names if (folder / name).exists()]):
        return
    place = folder / "superseded" / time.strftime(f"%Y-%m-%d-%H%M%S-{uuid.uuid4().hex[:4]}")
    for name in found:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).rename(place / name)
    warn(f"Earlier results are out of date, and were moved to {place}.")
