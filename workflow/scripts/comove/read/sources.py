"""Finding the file of a registered source: bundled, mirrored, cached, or else downloaded."""

import hashlib
import shutil
import urllib.request
from http.client import HTTPException
from pathlib import Path

from comove.cache import cache_folder
from comove.errors import ComoveError
from comove.files import replacing
from comove.settings.data import Source

TIMEOUT = 10  # seconds of silence


def cached_path(source: Source) -> Path:
    return cache_folder() / "sources" / source.file


def find_source(source: Source, folders: list[Path]) -> Path | None:
    """The first copy in these folders or the download cache, once its checksum is confirmed."""
    for path in [*(folder / source.file for folder in folders), cached_path(source)]:
        if path.is_file():
            if (found := _checksum(path)) != source.sha256:
                raise ComoveError(
                    f"{path} is not the registered file: its SHA-256 is {found}, and should be "
                    f"{source.sha256}. Replace or remove it. To use it as it is, set data.file."
                )
            return path
    return None


def fetch_source(source: Source, folders: list[Path]) -> Path:
    """As `find_source`, but downloads the file into the cache if there is no copy."""
    if path := find_source(source, folders):
        return path
    if source.address is None:
        raise ComoveError(f"{folders[0] / source.file} is missing. Restore it from the repository.")
    try:
        with replacing(cached_path(source)) as temporary:
            response = urllib.request.urlopen(source.address, timeout=TIMEOUT)
            with response, temporary.open("wb") as stream:
                shutil.copyfileobj(response, stream)
            if _checksum(temporary) != source.sha256:
                raise HTTPException("what arrived has another checksum")
    except (OSError, HTTPException) as error:
        raise ComoveError(
            f"This study needs {source.file} ({source.description}), and the download failed: "
            f"{getattr(error, 'reason', error)}.\n"
            f"  Get it from  {source.address}\n"
            f"  Save it as   {cached_path(source)}\n"
            "  or put it in any folder and add  --config mirror=FOLDER\n"
            f"  Its SHA-256 is {source.sha256}"
        ) from None
    return cached_path(source)


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
