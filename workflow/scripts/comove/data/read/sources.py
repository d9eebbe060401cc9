"""Finding the file of a registered source: bundled, mirrored, kept from before, or downloaded."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError, listing, suggest
from comove.base.files import checksum, read_json
from comove.settings.files import Part, Source

SLOT = "{key}"  # in a registry entry, for what follows the colon in a name such as fred:GDPC1
NO_SUCH_DATA = {400, 404, 422}  # HTTP statuses with which a service answers a wrong code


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
        first = source.sha256 or part.vintage == Part.model_fields["vintage"].default
        folders = [*self.shelves, kept] if source.sha256 else [kept, *self.shelves * bool(first)]
        for path in (folder / source.file for folder in folders):
            if path.is_file():
                return _confirmed(path, source)
        if source.address is None:
            raise ComoveError(f"{self.shelves[0] / source.file} is missing. Install comove again.")
        if not self.download:
            raise NotDownloaded(part.source)
        return _fetch(source, kept / source.file)

    def supplied(self, part: Part) -> Path | None:
        """The file, if its content is up to the user: neither registered nor comove's download."""
        if part.source is None:
            return self.path(part)
        if not self.source(part.source).sha256:
            with suppress(NotDownloaded):
                path = self.path(part)
                if not (path.is_relative_to(self.vintages) and record_path(path).exists()):
                    return path
        return None

    def shortfall(self, part: Part, keywords: frozenset[str]) -> str | None:
        """A service drops the codes that it does not know, and answers for the rest."""
        if part.source is None or (source := self.source(part.source)).example is None:
            return None
        asked = dict.fromkeys(part.source.partition(":")[2].upper().split("+"))
        absent = [code for code in asked if code and code not in keywords]
        if not absent:
            return None
        return (
            f"{part.source}: {source.file} has no data for {listing(absent, 50)}. "
            f"{_check_codes(source)} If the name is right, set vintage to a new label to "
            "download the data afresh."
        )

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
        entry = self.source(part.source).model_dump(
            exclude_none=True, exclude={"heading", "example", "codes"}
        )
        dated = (
            {"retrieved": read_json(r)["retrieved"]} if (r := record_path(path)).exists() else {}
        )
        return {"source": part.source} | entry | found | dated


def record_path(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def _confirmed(path: Path, source: Source) -> Path:
    record = record_path(path)
    wanted = source.sha256 or (record.exists() and read_json(record)["sha256"])
    if wanted and (found := checksum(path)) != wanted:
        raise ComoveError(
            f"{path} is not the registered file: its SHA-256 is {found}, and should be {wanted}. "
            "Replace or remove it. To use it as it is, set data.file."
        )
    return path


def _check_codes(source: Source) -> str:
    return f"Correct the source's name: its codes are {source.codes or f'like {source.example}'}."


def _fetch(source: Source, path: Path) -> Path:
    from comove.data.read.download import download  # slow to import

    with FileLock(path.parent / ".lock"):  # of the jobs that need it, one downloads
        try:
            if not path.is_file():
                download(source, path, record_path(path))
        except OSError as failure:
            lines = [
                f"This study needs {source.file} ({source.description}), and the download failed: "
                f"{failure}.",
                f"Get it from  {source.address}",
                f"Save it as   {path}",
                "or put it in any folder and add  --config mirror=FOLDER",
            ]
            if source.sha256:
                lines.append(f"Its SHA-256 is {source.sha256}")
            status = getattr(getattr(failure, "response", None), "status_code", None)
            if source.example and status in NO_SUCH_DATA:
                lines.insert(1, f"A code may be wrong. {_check_codes(source)}")
            raise ComoveError("\n  ".join(lines)) from None
    return path
