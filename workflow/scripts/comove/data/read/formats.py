"""From a file of any format to its sheets. The first bytes tell the format, whatever the name."""

import bz2
import datetime
import gzip
import io
import lzma
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatch
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from comove.base.errors import ComoveError, suggest
from comove.data.read.sheet import MOST_BYTES, MOST_CELLS, TYPED, Log, NoTable, Sheet, check_size
from comove.data.read.stata import frame_of
from comove.data.read.text import split_text
from comove.settings.files import Area, Reading

Result = TypeVar("Result")
Loaders = dict[str, Callable[[], Sheet]]  # by sheet
PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}  # Excel's and OpenDocument's
STATA = rb"<stata_dta>|[f-s][\x01\x02]\x01\x00"
R = rb"RD[ABX][23]\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}"
# The formats that are not read: the first bytes, the ends of names, and how to write CSV.
FOREIGN: dict[str, tuple[bytes, str | tuple[str, ...], str]] = {
    "a MATLAB": (rb"MATLAB \d\.\d MAT", ".mat", "writetable(T, 'data.csv')"),
    "an EViews": (rb"New MicroTSP|EViews File", (".wf1", ".wf2"), "wfsave(type=text) data.csv"),
    "an SPSS": (rb"\$FL[23]@", ".sav", "File > Export > CSV Data"),
    "a SAS": (rb"HEADER RECORD\*{7}|\x00{12}\xc2\xea", ".sas7bdat", "PROC EXPORT and DBMS=CSV"),
    "a gretl": (rb"<\?xml[^>]*>\s*<!DOCTYPE gretl", (".gdt", ".gdtb"), "store data.csv"),
    "a RATS": (rb"(?!)", ".rat", "COPY(FORMAT=CDF, DATES, ORG=COLUMNS)"),
    "a Feather": (rb"ARROW1\x00", ".feather", "pandas' read_feather and to_csv"),
    "a pickled Python": (rb"\x80[\x02-\x05]", ".pkl", "pandas' to_csv"),
    "an HDF5 or NetCDF": (rb"\x89HDF|CDF[\x01\x02]", ".nc", "xarray's to_dataframe and to_csv"),
    "an SQLite": (rb"SQLite format 3", ".sqlite", "sqlite3 -csv -header"),
    "a PDF": (rb"%PDF-", ".pdf", "a spreadsheet, unless its publisher offers one"),
}


def read_sheets(
    path: Path, reading: Reading, log: Log, parse: Callable[[Sheet], Result]
) -> dict[str, Result | ComoveError]:
    """What `parse` makes of each of the chosen sheets that it finds a table in. One at least."""
    try:
        check_size(str(path), size=path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise ComoveError(f"{path}: {error.strerror}. Check the path.") from None
    with _undamaged(str(path)):
        loaders = _open(str(path), data, reading, log)
    wanted = (reading.sheet or "*").casefold()
    chosen = [name for name in loaders if name.strip().casefold() == wanted.strip()]
    chosen = chosen or [name for name in loaders if fnmatch(name.casefold(), wanted)]
    if reading.sheet and not chosen:
        hint = "Remove sheet." if "" in loaders else suggest(reading.sheet, loaders)
        raise ComoveError(f"{path} has no sheet '{reading.sheet}'. {hint}")
    log.leave((name for name in loaders if name not in chosen), "as sheets not chosen")

    found: dict[str, Result | ComoveError] = {}
    for name in chosen:
        try:
            with _undamaged(str(path)):
                sheet = loaders[name]()
            found[name] = parse(sheet.within(Area.of(reading.range)) if reading.range else sheet)
        except ComoveError as error:
            found[name] = error
    empty = {name: own for name, own in found.items() if isinstance(own, NoTable)}
    if len(empty) == len(found):
        raise next(iter(empty.values()), NoTable(f"{path} holds no table. Save the data in it."))
    log.leave(empty, "as sheets without such a table")
    return {name: own for name, own in found.items() if name not in empty}


@contextmanager
def _undamaged(place: str) -> Iterator[None]:
    """Each library has its own errors for a broken file, and they all mean the same to a user."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ComoveError, ImportError, MemoryError):
        raise
    except Exception as error:
        check_size(place, MOST_CELLS + 1 if "Cell limit" in str(error) else 0)  # calamine's own
        raise ComoveError(
            f"{place} is damaged, cut short or locked by a password ({error}). Download or save it "
            "again."
        ) from None


def _open(place: str, data: bytes, reading: Reading, log: Log) -> Loaders:
    for module in (module for start, module in PACKED.items() if re.match(start, data)):
        data = module.open(io.BytesIO(data)).read(MOST_BYTES + 1)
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
    if re.match(rb"PK\x03\x04|\xd0\xcf\x11\xe0|PAR1|%b|%b" % (STATA, R), data):
        return _open_typed(place, data)
    no_text = re.match(rb"[{<]|[^\x00]{0,999}\x00", data)
    for kind, (start, endings, export) in FOREIGN.items():
        if re.match(start, data) or (no_text and place.lower().endswith(endings)):
            raise ComoveError(f"{place} is {kind} file. Export its data as CSV, with {export}.")
    return {"": partial(split_text, place, data, reading, log)}


@lru_cache(1)  # these are slow to open, and a file is read again after each answer
def _open_typed(place: str, data: bytes) -> Loaders:
    if data.startswith(b"PAR1"):
        from pyarrow.parquet import read_metadata

        shape = read_metadata(io.BytesIO(data))
        check_size(place, shape.num_rows * shape.num_columns)
        return {"": cache(partial(_frame, place, pd.read_parquet(io.BytesIO(data))))}
    if re.match(STATA, data):
        return {"": cache(partial(_frame, place, frame_of(place, data)))}
    if re.match(R, data):
        from comove.data.read.r import frames_of

        frames = frames_of(data)
        return {n: cache(partial(_frame, f"{place} {n}".strip(), frames[n])) for n in frames}
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {name: cache(partial(_worksheet, place, book, name)) for name in book.sheet_names}


def _worksheet(place: str, book: Any, name: str) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    check_size(place, (sheet.total_height + 1) * (sheet.total_width + 1))
    rows = (list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False))
    return Sheet.of(f"{place}, sheet {name}", enumerate(rows, start=1), None)


def _frame(place: str, frame: pd.DataFrame) -> Sheet:
    """A table that has typed columns. Its index counts as data unless it only numbers the rows."""
    check_size(place, frame.size)
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name or frame.index.start:
        frame = frame.reset_index(allow_duplicates=True)
    levels = [
        list(map(_text, frame.columns.get_level_values(n))) for n in range(frame.columns.nlevels)
    ]
    columns = [_texts(column) for _, column in frame.items()]
    rows = [*levels, *map(list, zip(*columns, strict=True))]
    return Sheet.of(place, enumerate(rows, start=1), None)


def _texts(column: pd.Series) -> list[str]:
    """Arrow gives a 4-byte float its shortest decimal, which is what was typed into Stata."""
    if column.dtype not in ("float32", "float64"):
        return list(map(_text, column.tolist()))
    return (TYPED + pd.Series(pa.array(column).cast("string"), dtype=str)).fillna("").tolist()


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace(TYPED, "")
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else TYPED + str(value).removesuffix(".0")
    if isinstance(value, pd.Period) and value.freqstr[0] in "QY":  # a fiscal one has another number
        return str(value.asfreq(value.freqstr[0], "start"))
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
