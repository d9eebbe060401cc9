import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from comove.errors import ComoveError
from comove.read.sources import cached_path, fetch_source, find_source
from comove.settings.data import Source
from comove.settings.load import load_registry
from simulated import ROOT

BODY = b"period,A\n1950,1\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests += 1
        body = {"/cut": BODY[:5], "/page": b"<html>Sign in</html>"}.get(self.path, BODY)
        self.send_response(404 if self.path == "/gone" else 200)
        self.send_header("Content-Length", len(BODY if self.path == "/cut" else body))
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("COMOVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = 0
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def source(server, path="/a.csv"):
    address = f"http://127.0.0.1:{server.server_port}{path}"
    words = dict.fromkeys(["description", "provider", "terms", "citation"], "made up")
    return Source(file="a.csv", sha256=hashlib.sha256(BODY).hexdigest(), address=address, **words)


def test_a_download_is_made_once(server):
    assert [fetch_source(source(server), []).read_bytes() for _ in range(2)] == [BODY, BODY]
    assert server.requests == 1


def test_the_mirror_comes_before_the_cache_and_the_network(server, tmp_path):
    fetch_source(source(server), [])
    (tmp_path / "a.csv").write_bytes(BODY)
    assert fetch_source(source(server), [tmp_path]) == tmp_path / "a.csv"


def test_the_checksum_is_checked_wherever_the_file_is(server, tmp_path):
    for path in fetch_source(source(server), []), tmp_path / "a.csv":
        path.write_bytes(BODY + b"1951,2\n")
        with pytest.raises(ComoveError, match=f"{path} is not the registered file"):
            fetch_source(source(server), [tmp_path])


@pytest.mark.parametrize("path", ["/gone", "/cut", "/page"])
def test_a_failed_download_leaves_nothing_and_says_where_to_put_the_file(server, path):
    wanted = source(server, path)
    with pytest.raises(ComoveError, match="mirror=FOLDER") as error:
        fetch_source(wanted, [])
    assert wanted.address in str(error.value)
    assert str(cached_path(wanted)) in str(error.value)
    assert not list(cached_path(wanted).parent.iterdir())


def test_every_bundled_file_is_registered_with_its_checksum():
    folder, registry = ROOT / "resources/data", load_registry(ROOT / "resources/sources.yaml")
    found = {find_source(entry, [folder]) for entry in registry.values() if not entry.address}
    assert found == set(folder.iterdir())
