"""From a file of any format to its sheets. The first bytes tell the format, whatever the name."""

import bz2
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from fnmatch import fnmatch
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pandas.io.stata import StataReader

from comove.base.errors import ComoveError, listing, suggest
from comove.data.doubt import Choice, Doubt
from comove.data.read import words
from comove.data.read.encoding import decoded
from comove.data.read.sheet import MOST_BYTES, TYPED, Log, NoTable, Sheet, check_size, plain
from comove.settings.files import Area, Reading

Result = TypeVar("Result")
Loaders = dict[str, Callable[[], Sheet]]  # by sheet
PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
STATA = rb"<stata_dta>|[f-s][\x01\x02]\x01\x00"
R = rb"RD[ABX][23]\n|X\n\x00\x00\x00|A\r?\n[23]\r?\n\d{6}"
WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}  # Excel's and OpenDocument's
FOREIGN = rb'(?i)%PDF|MATLAB \d|New MicroTSP|\$FL[23]@|\s*(<[!?]|<html|<table|[\[{]\s*[\[{"])'


def read_sheets(
    path: Path, reading: Reading, parse: Callable[[Sheet], Result], log: Log
) -> dict[str, Result | Doubt]:
    """What `parse` gives or asks for each of the chosen sheets that has a table. One at least."""
    with _undamaged(path):
        check_size(str(path), size=path.stat().st_size)
        loaders = _open(str(path), path.read_bytes(), reading)
    wanted = (reading.sheet or "*").casefold()
    chosen = [name for name in loaders if name.strip().casefold() == wanted.strip()]
    chosen = chosen or [name for name in loaders if fnmatch(name.casefold(), wanted)]
    if reading.sheet and not chosen:
        hint = "Remove sheet." if "" in loaders else suggest(reading.sheet, loaders)
        raise ComoveError(f"{path} has no sheet '{reading.sheet}'. {hint}")
    area, found, faults = Area.of(reading.range or ":"), dict[str, Result | Doubt](), []
    for name in chosen:
        try:
            with _undamaged(path):
                sheet = loaders[name]()
            cells = sheet.cells.loc[area.top : area.bottom, area.left + 1 : area.right]
            if (cells := cells[cells.to_numpy().astype(bool).any(axis=1)]).empty:
                raise NoTable(f"{sheet.place} is empty. Check the path, and any range.")
            found[name] = parse(
                sheet._replace(cells=cells, reading=reading, log=deepcopy(sheet.log))
            )
        except NoTable as fault:
            faults.append(fault)
        except Doubt as doubt:
            found[name] = doubt
    if not found:
        raise faults[0] if faults else NoTable(f"{path} holds no table. Save the data in it.")
    others = (name for name in loaders if name not in found)
    log.leave(others, f"as sheets other than {listing(found, 3)}")
    return found


@contextmanager
def _undamaged(path: Path) -> Iterator[None]:
    """Each library has its own errors for a broken file, and they all mean the same to a user."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ComoveError, ImportError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise ComoveError(f"{path}: {error.strerror}. Check the path.") from None
        check_size(str(path), size=MOST_BYTES + ("Cell limit" in str(error)))  # calamine's own
        fault = f"{path} is damaged, cut short or locked by a password ({error})."
        raise ComoveError(f"{fault} Download or save it again.") from None


def _open(place: str, data: bytes, reading: Reading) -> Loaders:
    for module in (module for start, module in PACKED.items() if re.match(start, data)):
        data = module.open(io.BytesIO(data)).read(MOST_BYTES + 1)
        check_size(place, size=len(data))
    if data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(place, size=sum(member.file_size for member in archive.infolist()))
        if not WORKBOOK_PARTS & set(archive.namelist()):
            names = (n for n in archive.namelist() if n.lower().endswith((".csv", ".tsv", ".txt")))
            return {n: partial(_split, f"{place}, {n}", archive.read(n), reading) for n in names}
    if re.match(rb"PK\x03\x04|\xd0\xcf\x11\xe0|PAR1|%b|%b" % (STATA, R), data):
        return _open_typed(place, data)
    return {"": partial(_split, place, data, reading)}


def _split(place: str, data: bytes, reading: Reading) -> Sheet:
    log, given = Log(), reading.delimiter
    foreign = re.match(FOREIGN, re.sub(rb"[^\x01-\x7f]", b"", data[:999]))  # in any encoding
    if foreign or "\x00" in (text := decoded(place, data, reading.encoding, log)):
        raise NoTable(
            f"{place} is not a table that comove reads. It may be a web page, XML, JSON, a PDF or "
            "binary, as from MATLAB, EViews, SPSS or SAS. Export the data as CSV."
        )
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's convention
        text, given = text[declared.end() :], given or declared[1]
    if reading.range:  # the lines outside it need not be CSV at all
        area, lines = Area.of(reading.range), io.StringIO(text, newline="").readlines()
        text = "\n" * min(area.top - 1, len(lines)) + "".join(lines[area.top - 1 : area.bottom])
    delimiter = {"tab": "\t", "space": " "}.get(given, given) if given else _delimiter(text)
    check_size(place, 0 if delimiter == " " else text.count(delimiter) + text.count("\n") - 1)
    sheet = Sheet.of(place, _rows(place, text, delimiter), delimiter)._replace(log=log)
    cells, widths = sheet.cells, sheet.widths.to_numpy()
    # R gives its row names no heading. Between commas, a decimal comma looks the same.
    if len(cells) and set(widths[1:]) == {widths[0] + 1} != {2} and any(cells.iloc[:, -1]):
        unheaded = delimiter != "," and not words.TIME.fullmatch(plain(cells.iloc[0, 0]))
        cells.iloc[0] = cells.iloc[0].shift(int(unheaded or text.startswith('"')), fill_value="")
    return sheet


def _delimiter(text: str) -> str:
    """CleverCSV sees the lines' shapes alone, as flags and marks for no value mislead it."""
    from clevercsv import Detector  # slow to import

    shapes = re.sub(r'("[^"]*"|[^,;|\t\r\n])+', "1", text.lstrip()[:200_000]).splitlines()
    sample = "\n".join([line for line in shapes if line][:40])
    dialect = Detector().detect(sample, delimiters=list(",;|\t"))
    return (dialect and dialect.delimiter) or " "


def _rows(place: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    # Spaces after a closing quote are harmless, and would stop the strict reader.
    text = re.sub(rf'"(?<=[^"]") +(?=[{re.escape(delimiter.strip(" "))}\r\n]|\Z)', '"', text)
    lines, line = io.StringIO(text, newline=""), 1
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        start = text.splitlines()[line - 1][:40]
        raise NoTable(
            f"{place}, line {line}: a quotation mark is not closed, or text follows it: {start}",
            *[Choice({"range": f"1:{line - 1}"}, "the table is above it")] * (line > 2),
            Choice({"range": f"{line + 1}:"}, "the table is below it"),
        ) from None


@lru_cache(1)  # these are slow to open, and a file is read again after each answer
def _open_typed(place: str, data: bytes) -> Loaders:
    from pyarrow.parquet import read_metadata  # slow to import
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PAR1"):
        shape = read_metadata(io.BytesIO(data))
        check_size(place, shape.num_rows * shape.num_columns)
        frames = {"": pd.read_parquet(io.BytesIO(data))}
    elif re.match(STATA, data):
        frames = {"": _stata(place, data)}
    elif re.match(R, data):
        from comove.data.read.r import frames_of

        frames = frames_of(data)
    else:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {name: cache(partial(_worksheet, place, book, name)) for name in book.sheet_names}
    return {n: cache(partial(_frame, f"{place} {n}".strip(), frames[n])) for n in frames}


def _stata(place: str, data: bytes) -> pd.DataFrame:
    """pandas misses formats of dates such as %-tq, and refuses value labels that repeat."""
    with StataReader(io.BytesIO(data), convert_categoricals=False) as reader:
        labels, private = reader.value_labels(), vars(reader)
        forms = [own.lower().replace("%-", "%").replace("%ty", "%g") for own in private["_fmtlist"]]
        private["_fmtlist"] = forms
        frame = reader.read()
    columns = zip(frame, forms, private["_typlist"], private["_lbllist"], strict=True)
    for name, form, kind, label in columns:
        if form.startswith("%tb") and not frame.select_dtypes("datetime").size:
            raise ComoveError(
                f"{place}: {name} counts the days of a business calendar. In Stata, give  replace "
                f'{name} = dofb({name}, "CALENDAR")  and  format {name} %td  and save it again.'
            )
        if form.startswith("%tc"):  # a 4-byte float misses midnight by a minute or two
            frame[name] = frame[name].dt.round("10min" if kind == "f" else "ms").dt.floor("D")
        elif label in labels:  # codes that share a label keep their numbers, and stay two series
            used = pd.Series(labels[label], dtype=str).filter(frame[name].unique())
            used = used.mask(used.duplicated(keep=False), used + used.index.map(" ({:g})".format))
            frame[name] = frame[name].map(used).astype(object).fillna(frame[name].astype(object))
    return frame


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
    # NumPy gives a 4-byte float its shortest decimal, which is what was typed into Stata.
    columns = (own.to_numpy(None if own.dtype == "float32" else object) for _, own in frame.items())
    rows = [*frame.columns.to_frame().T.to_numpy(object), *zip(*columns, strict=True)]
    return Sheet.of(place, enumerate((list(map(_text, row)) for row in rows), start=1), None)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value.replace(TYPED, "")
    if isinstance(value, pd.Period) and value.freqstr[0] in "QY":  # a fiscal one has another number
        value = value.asfreq(value.freqstr[0], "start")
    if pd.isna(value) is True:
        return ""
    return TYPED + str(value).removesuffix(".0") if pd.api.types.is_float(value) else str(value)
