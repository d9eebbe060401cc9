"""Tables as CSV files."""

import re
from typing import Any

import pandas as pd

from comove.base.files import PathLike, replacing

# A spreadsheet runs a cell that starts with one of these, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
LABELS = (
    *("series", "first", "second", "partner", "group", "factor", "component"),
    *("period", "span", "last", "origin", "measure", "quantity", "scale", "run"),
    *("vintage", "target_period", "stale"),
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
