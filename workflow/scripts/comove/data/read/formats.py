"""From a file of any format to its sheets. The first bytes tell the format, whatever the name."""

import datetime
import gzip
import io
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read.sheet import MOST_BYTES, TYPED, Log, NoTable, Sheet, check_size
from comove.data.read.text import split_text
from comove.settings.files import Reading

Result = TypeVar("Result")
Loaders = dict[str, Callable[[], Iterator[Sheet]]]  # by sheet; each gives the ways to split it
WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}  # Excel's and OpenDocument's
OLD_STATA = {bytes([version, order, 1, 0]) for version in range(102, 116) for order in (1, 2)}


def read_file(
    path: Path, reading: Reading, log: Log, parse: Callable[[Sheet, Log], Result]
) -> Result:
    """Parse the one sheet that `parse` finds a table in."""
    try:
        check_size(str(path), size=path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise ComoveError(f"{path}: {error.strerror}. Check the path.") from None
    with _undamaged(str(path)):
        loaders = _open(str(path), data, reading, log)
    if reading.sheet is not None:
        names = {name.strip().casefold(): name for name in loaders}
        if not (name := names.get(reading.sheet.casefold())):
            hint = "Remove sheet." if "" in loaders else suggest(reading.sheet, loaders)
            raise ComoveError(f"{path} has no sheet '{reading.sheet}'. {hint}")
        loaders = {name: loaders[name]}

    found: dict[str, tuple[Result, Log] | ComoveError] = {}
    empty = []
    for name, load in loaders.items():
        try:
            found[name] = _first_parsed(str(path), load, parse)
        except NoTable as error:
            empty.append(error)
        except ComoveError as error:
            found[name] = error
    if len(found) > 1:
        raise ComoveError(f"{path} has data in {listing(found, 12)}. Choose one with sheet.")
    if not found:
        raise empty[0] if empty else ComoveError(f"{path} holds no sheet. Save the data in it.")
    ((name, result),) = found.items()
    if isinstance(result, ComoveError):
        raise result
    log.notes += [f"Read the sheet {name}."] * bool(name) + result[1].notes
    log.warnings += result[1].warnings
    return result[0]


def _first_parsed(
    place: str, load: Callable[[], Iterator[Sheet]], parse: Callable[[Sheet, Log], Result]
) -> tuple[Result, Log]:
    errors, sheets = [], load()
    while True:
        try:
            with _undamaged(place):
                sheet = next(sheets, None)
            if sheet is None:
                break
            return parse(sheet, log := Log()), log
        except NoTable as error:
            errors.append(error)
    raise errors[0]


@contextmanager
def _undamaged(place: str) -> Iterator[None]:
    """Each library has its own errors for a broken file, and they all mean the same to a user."""
    try:
        yield
    except (ComoveError, ImportError):
        raise
    except Exception as error:
        raise ComoveError(
            f"{place} is damaged, cut short or locked by a password ({error}). Download or save it "
            "again."
        ) from None


def _open(place: str, data: bytes, reading: Reading, log: Log) -> Loaders:
    if data.startswith(b"\x1f\x8b"):
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MOST_BYTES + 1)
        check_size(place, size=len(data))
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(place, size=sum(member.file_size for member in archive.infolist()))
        if not WORKBOOK_PARTS & set(archive.namelist()):
            names = (n for n in archive.namelist() if n.lower().endswith((".csv", ".tsv", ".txt")))
            return {
                name: partial(split_text, f"{place}, {name}", archive.read(name), reading, log)
                for name in names
            }
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: partial(_worksheet, place, book, name) for name in book.sheet_names}
    if data.startswith(b"PAR1"):
        return {"": partial(_parquet, place, data)}
    if data.startswith(b"<stata_dta>") or data[:4] in OLD_STATA:
        return {"": partial(_stata, place, data)}
    return {"": partial(split_text, place, data, reading, log)}


def _worksheet(place: str, book: Any, name: str) -> Iterator[Sheet]:
    sheet = book.get_sheet_by_name(name)
    check_size(place, (sheet.total_height + 1) * (sheet.total_width + 1))
    rows = (list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False))
    yield Sheet.of(f"{place}, sheet {name}", enumerate(rows, start=1), None)


def _parquet(place: str, data: bytes) -> Iterator[Sheet]:
    from pyarrow.parquet import read_metadata

    shape = read_metadata(io.BytesIO(data))
    check_size(place, shape.num_rows * shape.num_columns)
    frame = pd.read_parquet(io.BytesIO(data))
    yield _frame(place, frame)


def _stata(place: str, data: bytes) -> Iterator[Sheet]:
    with warnings.catch_warnings(action="ignore"):
        frame = pd.read_stata(io.BytesIO(data))
    yield _frame(place, frame)


def _frame(place: str, frame: pd.DataFrame) -> Sheet:
    """A table that has typed columns. Its index counts as data unless it only numbers the rows."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name or frame.index.start:
        frame = frame.reset_index(allow_duplicates=True)
    levels = [
        list(map(_text, frame.columns.get_level_values(n))) for n in range(frame.columns.nlevels)
    ]
    columns = [
        list(map(_text, column.to_numpy() if column.dtype == np.float32 else column))
        for _, column in frame.items()
    ]
    rows = [*levels, *map(list, zip(*columns, strict=True))]
    return Sheet.of(place, enumerate(rows, start=1 - len(levels)), None)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace(TYPED, "")
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        # str gives a 4-byte float its shortest decimal, which is what was typed into Stata.
        return "" if math.isnan(value) else TYPED + str(value).removesuffix(".0")
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)
