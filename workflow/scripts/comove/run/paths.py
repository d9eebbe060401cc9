"""Paths in messages."""

import os
from pathlib import Path


def shown(path: Path) -> str:
    """A path as one would type it here."""
    relative = os.path.relpath(path)
    return str(path.absolute()) if relative.startswith("..") else relative
