"""Text files: chardet tells their encoding, and CleverCSV their delimiter."""

import csv
import io
import re
from collections.abc import Iterator

from comove.data.doubt import Choice, Doubt
from comove.data.read import words
from comove.data.read.sheet import Log, NoTable, Sheet, check_size, plain
from comove.settings.files import Area, Reading

UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949"]
SAMPLE = 200_000  # characters that the delimiter is judged by


def decode(place: str, data: bytes, encoding: str | None, log: Log) -> str:
    name = encoding or _encoding(data)
    try:
        text = data.decode(name).removeprefix("\ufeff")
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        line, near = data.count(b"\n", 0, at) + 1, data[at : at + 24].splitlines()[0]
        spelt = (Choice({"encoding": own}, near.decode(own, "replace")) for own in CODE_PAGES)
        text = data[:2000].decode("ascii", "ignore")
        if "\x00" not in text:
            raise Doubt(f"{place}, line {line}: this is not {name} text.", *spelt) from None
    if "\x00" in text or re.match(r"(?i)\s*(<[!?]|<html|<table|[\[{]\s*[\[{\"])", text):
        raise NoTable(
            f"{place} is not a table: it looks like a web page, XML, JSON or a binary file. "
            "Download or save the data again, as CSV or Excel."
        )
    if not encoding and name not in UNICODE and (word := re.search(r"\w*[^\W\0-\x7f]\w*", text)):
        log.warnings.append(
            f"{place} is not UTF-8, and was read as {name}. If a word such as '{word[0]}' is "
            "misspelt, set encoding."
        )
    return text


def _encoding(data: bytes) -> str:
    """A word or two may fit several code pages about as well. Then it is the Western one."""
    from chardet import detect_all  # slow to import

    # Numbers say nothing of a language, and would drown the few words.
    sample = b" ".join(dict.fromkeys(re.split(rb"[-\d.,;\s]{2,}", data)))
    found = detect_all(sample, True, include_encodings=UNICODE + CODE_PAGES, compat_names=False)
    near = [own["encoding"] for own in found if own["confidence"] >= 0.9 * found[0]["confidence"]]
    return "cp1252" if "cp1252" in near and near[0] in CODE_PAGES else near[0] or "utf-8"


def split_text(place: str, data: bytes, reading: Reading, log: Log) -> Sheet:
    text, given = decode(place, data, reading.encoding, log), reading.delimiter
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's convention
        text, given = text[declared.end() :], given or declared[1]
    if reading.range:  # the lines outside it need not be CSV at all
        area, lines = Area.of(reading.range), io.StringIO(text, newline="").readlines()
        text = "\n" * min(area.top - 1, len(lines)) + "".join(lines[area.top - 1 : area.bottom])
    delimiter = {"tab": "\t", "space": " "}.get(given, given) if given else _delimiter(text)
    check_size(place, 0 if delimiter == " " else text.count(delimiter) + text.count("\n") - 1)
    sheet = Sheet.of(place, _rows(place, text, delimiter), delimiter)
    # R gives its row names no heading. Between commas, a decimal comma looks the same.
    short = set(sheet.widths[1:]) == {sheet.widths[0] + 1} and any(sheet.cells[:, -1])
    unheaded = delimiter != "," and not words.TIME.fullmatch(plain(sheet.cells[0, 0]))
    if short and sheet.widths[0] > 1 and (text.startswith('"') or unheaded):
        sheet.cells[0], sheet.widths[0] = ["", *sheet.cells[0, :-1]], sheet.widths[1]
        log.notes.append("Took the first column to have no heading, as R writes a table.")
    return sheet


def _delimiter(text: str) -> str:
    """It is judged by the lines' shapes alone, as flags and marks for no value mislead it."""
    from clevercsv import Detector  # slow to import

    shapes = re.sub(r'("[^"]*"|[^,;|\t\r\n])+', "1", text.lstrip()[:SAMPLE]).splitlines()
    sample = "\n".join([line for line in shapes if line][:40])
    dialect = Detector().detect(sample, delimiters=list(",;|\t"))
    return (dialect and dialect.delimiter) or " "


def _rows(place: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    # Spaces after a closing quote are harmless, and would stop the strict reader.
    text = re.sub(rf'(?<=[^"]") +(?=[{re.escape(delimiter.strip(" "))}\r\n]|\Z)', "", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise NoTable(
            f"{place}, line {line}: a quotation mark is not closed, or text follows it. Mend the "
            "line, or set delimiter, or leave the line out with range."
        ) from None
