import hashlib
import shutil
import ssl
import subprocess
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
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder, NotDownloaded
from comove.data.read.table import read_files
from comove.settings.files import Files, Part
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
        if answer.get("hang up"):
            return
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
        clock = SimpleNamespace(sleep=server.pauses.append, time=time.time)
        monkeypatch.setattr("urllib3.util.retry.time", clock)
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


def test_it_waits_as_long_as_it_is_told_up_to_two_minutes(server):
    waits = "30", formatdate(time.time() + 60, usegmt=True), "3600"
    server.answers = [*({"status": 429, "headers": {"Retry-After": own}} for own in waits), {}]
    assert server.finder.path(LIVE).read_bytes() == BODY
    assert server.pauses == pytest.approx([30, 60, 120], abs=5)


@pytest.mark.parametrize("part", [PINNED, LIVE])
@pytest.mark.parametrize(
    ("answer", "tries"),
    [
        ({"status": 404}, 1),
        ({"status": 503}, 4),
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


def test_a_stalled_or_cut_off_answer_is_asked_for_again(server, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT", 0.3)
    cut = {"body": BODY[:32], "headers": {"Content-Length": len(BODY)}}
    server.answers = [{"hang up": True}, cut, {"delay": 1}, {}]
    assert server.finder.path(LIVE).read_bytes() == BODY


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")
def test_a_server_is_trusted_only_with_its_certificate(server, tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
    names = ["-subj", "/CN=server", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", tmp_path / "server.pem", "-keyout", tmp_path / "server.key"]
    subprocess.run([*command.split(), *names, *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*files[1::2])
    server.socket = context.wrap_socket(server.socket, server_side=True)
    entry = server.finder.registry["fred"]
    secure = {"address": entry.address.replace("http:", "https:")}
    server.finder.registry["fred"] = entry.model_copy(update=secure)
    with pytest.raises(ComoveError, match="CERTIFICATE_VERIFY_FAILED"):
        server.finder.path(LIVE)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "server.pem"))
    assert server.finder.path(LIVE).read_bytes() == BODY


def oecd_reply(*areas):
    rows = [
        f"Q,{area},2000-Q{quarter},{100 + quarter}\n" for area in areas for quarter in (1, 2, 3)
    ]
    return "".join(["FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE\n", *rows]).encode()


def read_source(finder, source, **settings):
    table = read_files(Files(source=source, **settings), finder, log := Log())
    return list(table.values), log.warnings


@pytest.mark.parametrize("origin", ["download", "kept", "mirror"])
def test_a_code_that_the_reply_lacks_is_named(server, tmp_path, origin):
    name, reply = "oecd-gdp:USA+DEU+FRA+uk", oecd_reply("USA", "DEU", "FRA")
    server.answers = [{"body": reply}]
    if origin == "kept":
        server.finder.path(Part(source=name))
    if origin == "mirror":
        (tmp_path / "oecd_gdp_USA+DEU+FRA+UK.csv").write_bytes(reply)
    # A job's registry has the entry with its key filled in.
    registry = {name: server.finder.source(name)}
    finder = replace(server.finder, registry=registry, download=origin == "download")
    series, [warning] = read_source(finder, name)
    assert series == ["USA", "DEU", "FRA"]
    assert "has no data for UK. Correct" in warning
    assert "GBR for the United Kingdom" in warning
    with pytest.raises(ComoveError, match="(?s)has no series 'UK'.*GBR"):
        read_source(finder, name, series=["USA", "UK"])


def test_a_new_vintage_mends_a_copy_that_lacks_a_code(server, tmp_path):
    (tmp_path / "fred_A.csv").write_bytes(BODY.replace(b",A", b",AB"))
    [warning] = read_source(server.finder, "fred:A")[1]
    assert "has no data for A." in warning
    assert read_source(server.finder, "fred:A", vintage="new") == (["A"], [])


@pytest.mark.parametrize(
    ("areas", "settings"),
    [
        (["USA", "DEU"], {"series": ["USA"]}),
        (["USA", "DEU"], {"filter": {"REF_AREA": "USA"}}),
        (["USA", "DEU"], {"columns": {"series": ["FREQ", "REF_AREA"]}}),
        (["USA: United States", "DEU: Germany"], {}),
    ],
)
def test_a_code_that_is_left_out_or_renamed_is_not_lacking(server, areas, settings):
    server.answers = [{"body": oecd_reply(*areas)}]
    assert read_source(server.finder, "oecd-gdp:usa+DEU+", **settings)[1] == []


def test_a_reply_with_no_code_at_all_points_at_the_codes(server):
    server.answers = [{"status": 404, "body": b"NoResultsFound"}]
    with pytest.raises(ComoveError, match="A code may be wrong.*GBR"):
        server.finder.path(Part(source="oecd-gdp:UK"))


def test_every_bundled_file_is_registered_with_its_checksum(tmp_path):
    finder = Finder(tmp_path, REGISTRY, [ROOT / "resources/data"], tmp_path, download=False)
    bundled = [name for name, entry in REGISTRY.items() if entry.sha256 and not entry.address]
    assert {finder.path(Part(source=n)) for n in bundled} == set(finder.shelves[0].glob("*.*"))
