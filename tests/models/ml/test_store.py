"""Files of starts, and what is said of those that cannot be used."""

import pytest

from comove.base.errors import ComoveError
from comove.models.ml.starts import Start, read_starts, write_starts

START = Start(1, -3.0, "iteration limit", 2, 0.1, [0.5], penalty=1.5)


def test_a_start_keeps_its_penalty(tmp_path):
    write_starts([START], tmp_path / "0.json")
    assert read_starts([tmp_path / "0.json"]) == [START]


@pytest.mark.parametrize("content", [b"", b'{"format_version": 1, "sta', b"\xff\xfe\x00"])
def test_a_file_that_is_not_json_is_damaged(tmp_path, content):
    (tmp_path / "0.json").write_bytes(content)
    with pytest.raises(ComoveError, match=r"0\.json is damaged.*Delete it"):
        read_starts([tmp_path / "0.json"])


@pytest.mark.parametrize(
    "content",
    [None, "[]", '{"format_version": 2}', '{"format_version": 1, "starts": [{"later": 1}]}'],
)
def test_no_other_fault_advises_deleting_the_file(tmp_path, content):
    if content:
        (tmp_path / "0.json").write_text(content)
    with pytest.raises(ComoveError, match=r"0\.json") as caught:
        read_starts([tmp_path / "0.json"])
    assert not {"damaged", "delete"} & set(str(caught.value).lower().replace(":", "").split())
