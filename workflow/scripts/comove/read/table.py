"""Reading a CSV file into a table of periods by series. Whatever is in doubt is refused."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from comove.errors import ComoveError, suggest
from comove.periods import EXAMPLES, parse_period
from comove.settings.base import refuse_unknown
from comove.settings.data import Columns

MISSING = {"", "na", "n/a", "nan", "#n/a", ".", ".."}
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
KNOWN_LONG_TABLES = [Columns(series="LOCATION", period="TIME", value="Value")]  # OECD.Stat

Row = tuple[int, list[str]]  # a line's number and its cells
Cell = tuple[int, str, str, str]  # line, series, period, value


def read_series(path: Path, columns: Columns | None, series: list[str] | None) -> pd.DataFrame:
    """The chosen series, or all, on an unbroken run of periods. A period left out is a gap."""
    (_, header), *rows = _read_rows(path)
    known = (c for c in KNOWN_LONG_TABLES if {c.series, c.period, c.value} <= set(header))
    columns = columns or next(known, None)
    cells = list(_long(path, header, rows, columns) if columns else _wide(path, header, rows))
    values: dict[str, dict[pd.Period, float]] = {name: {} for _, name, _, _ in cells}
    if series:
        refuse_unknown(f"data.series: {path.name}", series, list(values))
        values = {name: {} for name in series}
    if "period" in values:
        raise ComoveError(f"{path}: a series is named 'period', as the dates are. Rename it.")

    cells = [cell for cell in cells if cell[1] in values]
    periods = _parse_periods(path, cells)
    for line, name, label, text in cells:
        if periods[label] in values[name]:
            raise ComoveError(
                f"{path}, line {line}: {name} has a second value for {label}. Keep one measure "
                "and one row for each series and period."
            )
        is_number = NUMBER.fullmatch(text) and math.isfinite(float(text))
        if not is_number and text.casefold() not in MISSING:
            raise ComoveError(
                f"{path}, line {line}: {name} is '{text}' in {label}, which is not a number. Write "
                "it like 1234.5, or leave the cell empty."
            )
        values[name][periods[label]] = float(text) if is_number else math.nan
    index = pd.period_range(min(periods.values()), max(periods.values()))
    table = {name: [column.get(p, math.nan) for p in index] for name, column in values.items()}
    return pd.DataFrame(table, index=index)


def _read_rows(path: Path) -> list[Row]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            reader = csv.reader(stream)
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except OSError as error:
        raise ComoveError(f"{path}: {error.strerror}. Check data.file.") from None
    except (UnicodeDecodeError, csv.Error):
        raise ComoveError(f"{path}: this is not CSV text in UTF-8. Save it as that.") from None
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2 or len(rows[0][1]) < 2:
        raise ComoveError(
            f"{path}: expected a heading row, then rows of data, with commas between the cells."
        )
    for line, row in rows:
        if len(row) != len(rows[0][1]):
            raise ComoveError(
                f"{path}, line {line}: {len(row)} cells under {len(rows[0][1])} headings. Give "
                "each row one cell for each heading, with a point as the decimal mark."
            )
    return rows


def _wide(path: Path, header: list[str], rows: list[Row]) -> Iterator[Cell]:
    if parse_period(header[0]):
        raise ComoveError(f"{path}: the first row holds data. Add a row of series names above it.")
    for column, name in enumerate(header[1:], start=1):
        if not name and any(row[column] for _, row in rows):
            raise ComoveError(f"{path}: column {column + 1} has no heading. Name its series.")
        if name and name in header[1:column]:
            raise ComoveError(f"{path}: two columns are named {name}. Rename or remove one.")
        if name:
            yield from ((line, name, row[0], row[column]) for line, row in rows)


def _long(path: Path, header: list[str], rows: list[Row], columns: Columns) -> Iterator[Cell]:
    headings = columns.series, columns.period, columns.value
    for name in headings:
        if name not in header:
            raise ComoveError(f"data.columns: {path} has no '{name}'. {suggest(name, header)}")
    series, period, value = map(header.index, headings)
    for line, row in rows:
        if not row[series]:
            raise ComoveError(f"{path}, line {line}: {columns.series} is empty. Name the series.")
        yield line, row[series], row[period], row[value]


def _parse_periods(path: Path, cells: list[Cell]) -> dict[str, pd.Period]:
    periods: dict[str, pd.Period] = {}
    for line, _, label, _ in cells:
        if label in periods:
            continue
        if (period := parse_period(label)) is None:
            raise ComoveError(
                f"{path}, line {line}: '{label}' is not a period. Put periods such as {EXAMPLES} "
                "in the first column, or name a long table's headings in data.columns."
            )
        periods[label] = period
        if period.freqstr != (first := next(iter(periods.values()))).freqstr:
            raise ComoveError(
                f"{path}, line {line}: {label} is of another frequency than {first}. Keep one."
            )
    if not periods:
        raise ComoveError(f"{path}: there are no series. Put one in each column after the first.")
    return periods
