"""Writing result files, and reading back the tables among them."""

import glob
import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from comove.errors import ComoveError

PathLike = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
LABELS: tuple[str, ...] = (
    "series",
    "period",
    "factor",
    "component",
    "measure",
    "quantity",
    "group",
    "run",
)
LABELS += ("span", "first", "second", "last", "scale", "origin", "partner")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary name that takes the place of `path` only if the block ends well."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield temporary
        with temporary.open("rb") as stream:  # or a power cut could leave the name with no content
            os.fsync(stream.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def remove_leftovers(path: PathLike) -> None:
    """Delete what a killed writer of this file left."""
    for leftover in Path(path).parent.glob(f".{glob.escape(Path(path).name)}.*.part"):
        leftover.unlink(missing_ok=True)


def write_text(text: str, path: PathLike) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def write_json(content: Any, path: PathLike) -> None:
    write_text(json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n", path)


def read_json(path: PathLike) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def check_format(path: PathLike, found: object, known: int) -> None:
    if found != known:
        raise ComoveError(
            f"{path} has format version {found}, and this comove reads {known}. Upgrade comove if "
            "a later release wrote it."
        )


def write_table(table: pd.DataFrame, path: PathLike, digits: int | None = 7) -> None:
    """Write CSV, with this many significant digits or, for None, all of them."""
    with replacing(path) as temporary:
        precision = f"%.{digits}g" if digits else None
        _map_text(table, _guard).to_csv(temporary, index=False, float_format=precision)


def read_table(path: PathLike, labels: tuple[str, ...] = LABELS) -> pd.DataFrame:
    """Read what `write_table` wrote. Labels stay text: 1951 is a period, and NA is Namibia."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(labels, str),
        keep_default_na=False,
        na_values=[""],
    )
    return _map_text(table, _unguard)


def write_panel(panel: pd.DataFrame, path: PathLike) -> None:
    write_table(panel.rename_axis(index="period").reset_index(), path, digits=None)


def read_panel(path: PathLike) -> pd.DataFrame:
    return read_table(path, ("period",)).set_index("period").astype(float)


def _guard(text: str) -> str:
    return "'" + text if FORMULA.match(text) else text


def _unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def _map_text(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(
            {text: change(text) for text in table[name].dropna().unique()}
        )
    return table.rename(columns=change)
