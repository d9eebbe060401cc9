"""Fetching one file. It appears under its name only when it is whole, and is the data."""

import hashlib
import re
import time
import urllib.request
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError

from comove import __version__
from comove.base.files import replacing, write_json
from comove.base.progress import logger
from comove.data.read.sheet import MOST_BYTES
from comove.settings.files import Source

FORMAT_VERSION = 1  # of the record beside a download
TIMEOUT = 60.0  # seconds of silence; the OECD's service can think for a while
DEADLINE = 900.0  # for the whole body
PAUSES = (2.0, 6.0, 18.0)  # before each further try, unless the server says how long
LONGEST_PAUSE = 120.0
PASSING = {408, 429, 500, 502, 503, 504}


class DownloadFailed(Exception):
    def __init__(self, reason: str, passing: bool = False, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.passing, self.pause = passing, pause


def record_path(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def download(source: Source, path: Path) -> None:
    """Save the source, with a record of when it came and of its checksum."""
    for pause in (*PAUSES, None):
        try:
            body = _get(str(source.address))
            break
        except DownloadFailed as failure:
            if failure.pause > LONGEST_PAUSE:
                wait = f"the server asks us to come back in {failure.pause / 60:.0f} minutes"
                raise DownloadFailed(f"{failure}, and {wait}") from None
            if pause is None or not failure.passing:
                raise
            logger.info("%s: %s; trying again", source.file, failure)
            time.sleep(max(pause, failure.pause))
    checksum = hashlib.sha256(body).hexdigest()
    if source.sha256 and checksum != source.sha256:
        raise DownloadFailed("what arrived has another checksum")
    if not source.sha256:
        _check_table(body, source.heading)
    retrieved = datetime.now(UTC).isoformat(timespec="seconds")
    record = {"address": source.address, "retrieved": retrieved, "sha256": checksum}
    write_json({"format_version": FORMAT_VERSION} | record, record_path(path))
    with replacing(path) as temporary:
        temporary.write_bytes(body)


def _get(address: str) -> bytes:
    request = urllib.request.Request(address, headers={"User-Agent": f"comove/{__version__}"})
    started, body = time.monotonic(), bytearray()
    try:
        with urllib.request.urlopen(request, timeout=TIMEOUT) as response:
            if response.status != 200 or (response.length is None and not response.chunked):
                raise DownloadFailed("the answer does not say that it is whole")
            while piece := response.read1(2**20):
                body += piece
                if len(body) > MOST_BYTES or time.monotonic() - started > DEADLINE:
                    raise DownloadFailed("it is too large, or too slow")
            if response.length:
                raise HTTPException
    except HTTPError as error:
        pause = _seconds(error.headers.get("Retry-After", ""))
        raise DownloadFailed(f"HTTP {error.code}", error.code in PASSING, pause) from None
    except URLError as error:
        raise DownloadFailed(str(error.reason), isinstance(error.reason, TimeoutError)) from None
    except TimeoutError:
        raise DownloadFailed("the server went silent", True) from None
    except (OSError, HTTPException):
        raise DownloadFailed("the answer was cut off", True) from None
    return bytes(body)


def _seconds(retry_after: str) -> float:
    """The header gives either seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except ValueError:
        return 0.0


def _check_table(body: bytes, heading: str | None) -> None:
    """With no checksum to go by, it must be CSV with the right heading and a whole last row."""
    lines = re.sub(rb'"[^"]*"', b"x", body).strip().splitlines() or [b""]
    headed = (heading or ",").upper().encode() in body.partition(b"\n")[0].upper()
    if len(lines) < 2 or re.match(rb"\W{0,4}[<{]", lines[0]) or not headed:
        raise DownloadFailed(f"what arrived is not the data, but starts {body[:60]!r}")
    if lines[-1].count(b",") != lines[0].count(b","):
        raise DownloadFailed("its last row is cut off")
