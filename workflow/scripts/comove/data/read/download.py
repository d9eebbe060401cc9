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

from comove.base.errors import ComoveError
from comove.base.files import replacing, write_json
from comove.data.read.sheet import MOST_BYTES
from comove.settings.files import Source

FORMAT_VERSION = 1  # of the record beside a download
TIMEOUT = 60.0  # seconds of silence; the OECD's service can think for a while
DEADLINE = 900.0  # for the whole body
BUSY = (408, 429, 500, 502, 503, 504)
NO_SUCH_DATA = (400, 404, 422)  # with these a service answers a wrong code
RETRIES = Retry(3, connect=2, backoff_factor=1, status_forcelist=BUSY, retry_after_max=120)


def download(source: Source, path: Path, record: Path) -> None:
    """Save the source, with a record of when it came and of its checksum."""
    try:
        checksum = _checked(body := _get(str(source.address), RETRIES), source)
    except (OSError, HTTPError) as failure:
        status = getattr(getattr(failure, "response", None), "status_code", None)
        codes = source.codes or source.example
        hint = (
            f" A code may be wrong: they are {codes}." if codes and status in NO_SUCH_DATA else ""
        )
        raise ComoveError(
            f"This study needs {source.file} ({source.description}), and the download failed: "
            f"{failure}.{hint}\n  Get it from  {source.address}\n"
            f"  Save it as   {path}\n  or put it in any folder and add  --config mirror=FOLDER"
            + (f"\n  Its SHA-256 is {source.sha256}" if source.sha256 else "")
        ) from None
    retrieved = datetime.now(UTC).isoformat(timespec="seconds")
    facts = {"address": source.address, "retrieved": retrieved, "sha256": checksum}
    write_json({"format_version": FORMAT_VERSION} | facts, record)
    with replacing(path) as temporary:
        temporary.write_bytes(body)


def _get(address: str, retries: Retry) -> bytes:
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


def _checked(body: bytes, source: Source) -> str:
    """Its checksum. With none to go by, it must be CSV with the right heading and a whole end."""
    head, *rows = re.sub(rb'"[^"]*"', b"x", body).strip().splitlines() or [b""]
    headed = (source.heading or ",").upper().encode() in body.partition(b"\n")[0].upper()
    whole = (
        rows and rows[-1].count(b",") == head.count(b",") and not re.match(rb"\W{0,4}[<{]", head)
    )
    checksum = hashlib.sha256(body).hexdigest()
    if checksum != source.sha256 and (source.sha256 or not (headed and whole)):
        raise OSError(f"what arrived is cut off, or is not the data. It starts {body[:60]!r}")
    return checksum
