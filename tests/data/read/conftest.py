import pytest

from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.settings.files import Files


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a path. `read.log` is what the reader then had to say."""

    def read(content, **settings):
        if isinstance(content, str | bytes):
            data = content if isinstance(content, bytes) else content.encode()
            (content := tmp_path / "gdp.csv").write_bytes(data)
        paths = list(map(str, content)) if isinstance(content, list) else str(content)
        read.log = Log()
        finder = Finder(tmp_path, {}, [], tmp_path)
        return read_files(Files(file=paths, **settings), finder, read.log).values

    return read
