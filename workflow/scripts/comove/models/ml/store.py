"""Files of starts."""

from collections.abc import Sequence

from comove.base.errors import ComoveError
from comove.base.files import PathLike, check_format, read_json, write_json
from comove.models.ml.starts import Start

FORMAT_VERSION = 1


def write_starts(starts: list[Start], path: PathLike) -> None:
    write_json({"format_version": FORMAT_VERSION, "starts": [s._asdict() for s in starts]}, path)


def read_starts(paths: Sequence[PathLike]) -> list[Start]:
    starts = []
    for path in paths:
        try:
            content = read_json(path)
        except ValueError:
            raise ComoveError(f"{path} is damaged. Delete it and run again.") from None
        check_format(path, content.get("format_version"), FORMAT_VERSION)
        starts += [Start(**entry) for entry in content["starts"]]
    return starts
