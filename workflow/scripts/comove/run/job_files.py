"""How a rule that reads data finds its files."""

from pathlib import Path
from typing import Any

from comove.data.read.sources import Finder
from comove.settings.files import Source


def finder(rule: Any) -> Finder:
    # The mirror is no param: where a source came from cannot change it, as its checksum is fixed.
    given = rule.params.origins
    shelves = [
        Path(str(f)).expanduser() for f in (given["bundled"], rule.config.get("mirror")) if f
    ]
    registry = {name: Source(**entry) for name, entry in given["registry"].items()}
    return Finder(Path(given["folder"]), registry, shelves, Path(given["vintages"]))
