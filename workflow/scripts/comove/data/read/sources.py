"""Finding the file of a registered source: bundled, mirrored, kept from before, or downloaded."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError, listing, suggest
from comove.base.files import checksum, read_json
from comove.settings.files import Part, Source

SLOT = "{key}"  # in a registry entry, for what follows the colon in a name such as fred:GDPC1


class NotDownloaded(Exception):
    """A source is not at hand, and the finder may not fetch it."""


@dataclass(frozen=True)
class Finder:
    """Turns the names in a study into paths."""

    folder: Path  # of the study file
    registry: dict[str, Source]
    shelves: list[Path]  # the bundled data, then any mirror
    vintages: Path  # for sources that change, whose copies must outlive the cache
    download: bool = True

    def source(self, name: str) -> Source:
        if name in self.registry and SLOT not in self.registry[name].file:
            return self.registry[name]
        family, _, key = name.partition(":")
        if (entry := self.registry.get(family)) is None or SLOT not in entry.file:
            raise ComoveError(f"source: '{name}' is unknown. {suggest(family, self.registry)}")
        if not re.fullmatch(r"[A-Za-z0-9_+]{1,200}", key):
            raise ComoveError(f"source: '{name}' needs a code, as in {family}:{entry.example}.")
        fields = entry.model_dump(exclude_none=True).items()
        return Source(**{field: text.replace(SLOT, key.upper()) for field, text in fields})

    def path(self, part: Part) -> Path:
        if part.file is not None:
            return self.optional(part.file) or self.folder / Path(part.file).expanduser()
        source = self.source(str(part.source))
        kept = cache_folder() / "sources" if source.sha256 else self.vintages / part.vintage
        # A mirror stands in for a first download, but not for a later one that was asked for.
        first = part.vintage == Part.model_fields["vintage"].default
        folders = [*self.shelves, kept] if source.sha256 else [kept, *self.shelves * first]
        path = next((own for own in folders if (own / source.file).is_file()), kept) / source.file
        if not path.is_file():
            if source.address is None:
                raise ComoveError(f"{source.file} is missing from comove. Install it again.")
            if not self.download:
                raise NotDownloaded(part.source)
            from comove.data.read.download import download  # slow to import

            with FileLock(kept / ".lock"):  # of the jobs that need it, one downloads
                if not path.is_file():
                    download(source, path, Path(f"{path}.json"))
        wanted = source.sha256 or _record(path).get("sha256")
        if wanted and (found := checksum(path)) != wanted:
            raise ComoveError(
                f"{path} is not the registered file: its SHA-256 is {found}, and should be "
                f"{wanted}. Replace or remove it. To use it as it is, set data.file."
            )
        return path

    def supplied(self, part: Part) -> Path | None:
        """The file, if its content is up to the user: neither registered nor comove's download."""
        with suppress(NotDownloaded):
            if not (part.source and self.source(part.source).sha256):
                path = self.path(part)
                return None if path.is_relative_to(self.vintages) and _record(path) else path
        return None

    def shortfall(self, part: Part, keys: Iterable[str]) -> list[str]:
        """A service drops the codes that it does not know. It may write "USA: United States"."""
        if part.source is None or (source := self.source(part.source)).example is None:
            return []
        given = {"", *(own.partition(":")[0].upper() for own in set(keys))}
        absent = [
            own for own in part.source.partition(":")[2].upper().split("+") if own not in given
        ]
        warning = (
            f"{part.source} has no data for {listing(absent, 50)}. Correct the name: its codes are "
            f"{source.codes}. If it is right, set vintage to a new label to download it afresh."
        )
        return [warning] if absent else []

    def optional(self, file: str) -> Path | None:
        """A file, if it is beside the study or in the mirror."""
        return next((path for path in self.places(file) if path.is_file()), None)

    def places(self, file: str) -> list[Path]:
        return [folder / Path(file).expanduser() for folder in (self.folder, *self.shelves[1:])]

    def describe(self, part: Part) -> dict[str, str]:
        """Where a file is from, for the record."""
        path = self.path(part)
        found = {"file": part.file or path.name, "sha256": checksum(path)}
        if part.source is None:
            return found
        hints = {"heading", "example", "codes"}
        entry = self.source(part.source).model_dump(exclude_none=True, exclude=hints)
        dated = {key: own for key, own in _record(path).items() if key == "retrieved"}
        return {"source": part.source} | entry | found | dated


def _record(path: Path) -> dict[str, str]:
    """What was noted beside a file when it was downloaded."""
    return read_json(record) if (record := Path(f"{path}.json")).exists() else {}
