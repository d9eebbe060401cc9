"""Files of starts."""

import json
from collections.abc import Sequence

from comove.base.errors import ComoveError
from comove.base.files import PathLike, check_format, read_json, write_json
from comove.models.ml.starts import Start

FORMAT_VERSION = 1


def write_starts(starts: list[Start], path: PathLike) -> None:
    write_json({"format_version": FORMAT_VERSION, "starts": [s._asdict() for s in starts]}, path)


def read_starts(paths: Sequence[PathLike]) -> list[Start]:
    return [start for path in paths for start in _read_file(path)]


def _read_file(path: PathLike) -> list[Start]:
    """Only a file that was read in full, and is not JSON, is shown to be damaged."""
    try:
        content = read_json(path)
    except OSError as error:
        raise ComoveError(
            f"{path} could not be read: {error.strerror}. Check the path and its permissions."
        ) from None
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise ComoveError(f"{path} is damaged: it is not JSON. Delete it and run again.") from None
    try:
        check_format(path, content["format_version"], FORMAT_VERSION)
        return [Start(**entry) for entry in content["starts"]]
    except (KeyError, TypeError):
        raise ComoveError(
            f"{path} is not a file of starts that this comove reads. Upgrade comove if a later "
            "release wrote it, or else move it aside and run again."
        ) from None
