import hashlib
import threading
import time
from contextlib import suppress
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from comove.base.errors import ComoveError
from comove.data.read import download
from comove.data.read.sources import Finder, NotDownloaded
from comove.settings.files import Part
from comove.settings.load import load_registry
from simulated import ROOT

BODY = b"observation_date,A\n1950-01-01,1\n1951-01-01,2\n"
REGISTRY = load_registry(ROOT / "resources/sources.yaml")
PINNED, LIVE = Part(source="pinned"), Part(source="fred:a")


class Handler(BaseHTTPRequestHandler):
    """Gives the server's answers in turn, and the last one from then on."""

    def do_GET(self):
        answers, self.server.asked = self.server.answers, [*self.server.asked, self.path]
        answer = answers.pop(0) if len(answers) > 1 else answers[0]
        time.sleep(answer.get("delay", 0))
        body = answer.get("body", BODY)
        self.send_response(answer.get("status", 200))
        for name, value in answer.get("headers", {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        with suppress(ConnectionError):  # The client hangs up on a slow answer.
            self.end_headers()
            self.wfile.write(body)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """With `finder`, whose registry points here, and the `pauses` that were not really taken."""
    monkeypatch.setenv("COMOVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.asked, server.pauses = [{}], [], []
        clock = SimpleNamespace(
            sleep=server.pauses.append, time=time.time, monotonic=time.monotonic
        )
        monkeypatch.setattr(download, "time", clock)
        here = f"http://127.0.0.1:{server.server_port}"
        pin = {"address": here, "sha256": hashlib.sha256(BODY).hexdigest(), "file": "a.csv"}
        registry = {"pinned": REGISTRY["oecd-qna-2021"].model_copy(update=pin)}
        for name in "fred", "oecd-gdp":
            address = f"{here}/{REGISTRY[name].address.split('/', 3)[3]}"
            registry[name] = REGISTRY[name].model_copy(update={"address": address})
        server.finder = Finder(tmp_path, registry, [tmp_path], tmp_path / "downloads")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("part", [PINNED, LIVE])
def test_a_download_is_made_once_and_recorded(server, part):
    with pytest.raises(NotDownloaded):
        replace(server.finder, download=False).path(part)
    assert [server.finder.path(part).read_bytes() for _ in range(2)] == [BODY, BODY]
    assert len(server.asked) == 1
    record = server.finder.describe(part)
    assert record["sha256"] == hashlib.sha256(BODY).hexdigest()
    assert record["retrieved"][:4] == time.strftime("%Y", time.gmtime())


def test_a_new_vintage_comes_only_when_asked_for_and_the_old_one_stays(server):
    server.answers = [{}, {"body": BODY + b"1952-01-01,3\n"}]
    parts = [LIVE, LIVE, Part(source="fred:A", vintage="2027-01"), LIVE]
    assert [server.finder.path(p).read_bytes() == BODY for p in parts] == [True, True, False, True]
    assert server.asked == ["/graph/fredgraph.csv?id=A"] * 2


def test_the_oecd_entry_asks_for_the_named_countries(server):
    server.answers = [{"body": b"REF_AREA,TIME_PERIOD,OBS_VALUE\nUSA,1950-Q1,1\n"}]
    server.finder.path(Part(source="oecd-gdp:usa+DEU"))
    assert "/Q.Y.USA+DEU.S1." in server.asked[0]
    for name in "fred", "fred:../x", "fred:A&b=c":
        with pytest.raises(ComoveError, match="needs a code, as in fred:GDPC1"):
            server.finder.source(name)


def test_the_mirror_comes_before_the_cache_and_the_network(server, tmp_path):
    server.finder.path(PINNED)
    (tmp_path / "a.csv").write_bytes(BODY)
    assert server.finder.path(PINNED) == tmp_path / "a.csv"


def test_the_checksum_is_checked_wherever_the_file_is(server, tmp_path):
    places = [(server.finder.path(part), part) for part in (PINNED, LIVE)]
    for path, part in [*places, (tmp_path / "a.csv", PINNED)]:
        path.write_bytes(BODY + b"1951,2\n")
        with pytest.raises(ComoveError, match=f"{path} is not the registered file"):
            server.finder.path(part)


def test_it_waits_as_long_as_it_is_told_and_tries_again(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 0.5)
    later = formatdate(time.time() + 60, usegmt=True)
    busy = [{"status": 429, "headers": {"Retry-After": wait}} for wait in ("30", later)]
    server.answers = [*busy, {"delay": 1.5}, {}]
    assert server.finder.path(LIVE).read_bytes() == BODY
    assert server.pauses == pytest.approx([30, 60, 18], abs=5)


@pytest.mark.parametrize("part", [PINNED, LIVE])
@pytest.mark.parametrize(
    ("answer", "tries"),
    [
        ({"status": 404}, 1),
        ({"status": 503}, 4),
        ({"status": 429, "headers": {"Retry-After": 3600}}, 1),
        ({"body": BODY[:32], "headers": {"Content-Length": len(BODY)}}, 4),
        ({"body": b"20\r\n" + BODY[:32] + b"\r\n", "headers": {"Transfer-Encoding": "chunked"}}, 4),
        ({"body": BODY[:32], "headers": {}}, 1),
        ({"body": BODY[:36]}, 1),
        ({"body": b"<html>,A\nSign in,\n"}, 1),
        ({"body": b"NoResultsFound"}, 1),
        ({"body": b""}, 1),
    ],
)
def test_a_failure_leaves_nothing_and_says_where_to_put_the_file(
    server, tmp_path, part, answer, tries
):
    server.answers = [answer]
    with pytest.raises(ComoveError, match=f"(?s)127.0.0.1.*Save it as +{tmp_path}.*mirror=FOLDER"):
        server.finder.path(part)
    assert len(server.asked) == tries
    assert not list(tmp_path.rglob("*.csv*"))


def test_every_bundled_file_is_registered_with_its_checksum(tmp_path):
    finder = Finder(tmp_path, REGISTRY, [ROOT / "resources/data"], tmp_path, download=False)
    bundled = [name for name, entry in REGISTRY.items() if entry.sha256 and not entry.address]
    assert {finder.path(Part(source=n)) for n in bundled} == set(finder.shelves[0].iterdir())
