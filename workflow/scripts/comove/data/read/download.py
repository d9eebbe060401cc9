"""Fetching one file. It appears under its name only when it is whole, and is the data."""

import hashlib
import re
import ssl
import time
from datetime import UTC, datetime
from pathlib import Path

import requests
from urllib3 import Retry
from urllib3.exceptions import HTTPError, ProtocolError, ReadTimeoutError

from comove.base.files import replacing, write_json
from comove.data.read.sheet import MOST_BYTES
from comove.settings.files import Source

FORMAT_VERSION = 1  # of the record beside a download
TIMEOUT = 60.0  # seconds of silence; the OECD's service can think for a while
DEADLINE = 900.0  # for the whole body
RETRIES = Retry(
    total=3,
    connect=2,
    backoff_factor=1,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    retry_after_max=120,
    raise_on_status=False,
)


def download(source: Source, path: Path, record: Path) -> None:
    """Save the source, with a record of when it came and of its checksum. Or raise an OSError."""
    try:
        body = _get(str(source.address))
    except HTTPError as error:
        raise OSError("the answer was cut off") from error
    checksum = hashlib.sha256(body).hexdigest()
    if source.sha256 and checksum != source.sha256:
        raise OSError("what arrived has another checksum")
    if not source.sha256:
        _check_table(body, source.heading)
    retrieved = datetime.now(UTC).isoformat(timespec="seconds")
    facts = {"address": source.address, "retrieved": retrieved, "sha256": checksum}
    write_json({"format_version": FORMAT_VERSION} | facts, record)
    with replacing(path) as temporary:
        temporary.write_bytes(body)


def _get(address: str, retries: Retry = RETRIES) -> bytes:
    trusted = ssl.get_default_verify_paths().cafile or True  # Python's, or else certifi's
    started, body = time.monotonic(), bytearray()
    with requests.Session() as session:
        for scheme in "http://", "https://":
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retries))
        response = session.get(address, timeout=TIMEOUT, stream=True, verify=trusted)
        response.raise_for_status()
        raw = response.raw
        if response.status_code != 200 or (raw.length_remaining is None and not raw.chunked):
            raise OSError("the answer does not say that it is whole")
        try:
            while piece := raw.read1(2**20, decode_content=True):
                body += piece
                if len(body) > MOST_BYTES or time.monotonic() - started > DEADLINE:
                    raise OSError("it is too large, or too slow")
        except (ProtocolError, ReadTimeoutError) as error:  # urllib3 does not retry a stream
            return _get(address, retries.increment("GET", address, error=error))
    return bytes(body)


def _check_table(body: bytes, heading: str | None) -> None:
    """With no checksum to go by, it must be CSV with the right heading and a whole last row."""
    lines = re.sub(rb'"[^"]*"', b"x", body).strip().splitlines() or [b""]
    headed = (heading or ",").upper().encode() in body.partition(b"\n")[0].upper()
    if len(lines) < 2 or re.match(rb"\W{0,4}[<{]", lines[0]) or not headed:
        raise OSError(f"what arrived is not the data, but starts {body[:60]!r}")
    if lines[-1].count(b",") != lines[0].count(b","):
        raise OSError("its last row is cut off")
