"""Fetching one file. It appears under its name only when it is whole, and is the data."""

import hashlib
import re
import socket
import ssl
import time
import urllib.request
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http.client import HTTPException, RemoteDisconnected
from pathlib import Path
from urllib.error import HTTPError, URLError

import certifi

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
FORBIDDEN = 403
INTERRUPTIONS = (
    TimeoutError,
    ConnectionResetError,
    ConnectionAbortedError,
    BrokenPipeError,
    ssl.SSLEOFError,
)


class DownloadFailed(Exception):
    def __init__(
        self, reason: str, passing: bool = False, pause: float = 0.0, status: int | None = None
    ) -> None:
        super().__init__(reason)
        self.passing, self.pause, self.status = passing, pause, status


class Silence(DownloadFailed):
    """The server took the request, and then stalled or hung up."""

    def __init__(self) -> None:
        super().__init__("the server went silent", passing=True)


def record_path(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def download(source: Source, path: Path) -> None:
    """Save the source, with a record of when it came and of its checksum."""
    body = _get_patiently(source)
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


def _get_patiently(source: Source) -> bytes:
    """Some servers ignore a user agent that they do not know, and others forbid Python's own."""
    pauses, as_comove = list(PAUSES), True
    while True:
        try:
            return _get(str(source.address), as_comove)
        except DownloadFailed as failure:
            if failure.pause > LONGEST_PAUSE:
                wait = f"the server asks us to come back in {failure.pause / 60:.0f} minutes"
                raise DownloadFailed(f"{failure}, and {wait}") from None
            python_forbidden = failure.status == FORBIDDEN and not as_comove
            if not pauses or not (failure.passing or python_forbidden):
                raise
            if python_forbidden or isinstance(failure, Silence):
                as_comove = not as_comove
            logger.info("%s: %s; trying again", source.file, failure)
            time.sleep(max(pauses.pop(0), failure.pause))


def _get(address: str, as_comove: bool) -> bytes:
    headers = {"User-Agent": f"comove/{__version__}"} if as_comove else {}
    request = urllib.request.Request(address, headers=headers)
    started, body = time.monotonic(), bytearray()
    try:
        with urllib.request.urlopen(request, timeout=TIMEOUT, context=_tls_context()) as response:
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
        status = error.code
        raise DownloadFailed(f"HTTP {status}", status in PASSING, pause, status) from None
    except URLError as error:
        raise DownloadFailed(str(error.reason), _is_passing(error.reason)) from None
    except (TimeoutError, RemoteDisconnected):
        raise Silence from None
    except (OSError, HTTPException):
        raise DownloadFailed("the answer was cut off", True) from None
    return bytes(body)


def _tls_context() -> ssl.SSLContext:
    """Trusts what Python does, or else certifi: python.org's builds for macOS come with nothing."""
    context = ssl.create_default_context()
    context.set_alpn_protocols(["http/1.1"])  # as urllib's own context does
    # Certificates in a folder are loaded only when needed, so the context does not count them.
    folder = ssl.get_default_verify_paths().capath
    if not context.cert_store_stats()["x509"] and not (folder and any(Path(folder).glob("*"))):
        context.load_verify_locations(certifi.where())
    return context


def _is_passing(reason: object) -> bool:
    """Of a failure to connect."""
    if isinstance(reason, socket.gaierror):
        return reason.errno == socket.EAI_AGAIN
    return isinstance(reason, INTERRUPTIONS)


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
