"""Text files: their encoding and their delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from comove.base.errors import ComoveError
from comove.data.read import words
from comove.data.read.sheet import Log, NoTable, Sheet, check_size, plain
from comove.settings.files import Reading

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
DELIMITERS = "\t;|,"  # a comma comes last, as it may be a decimal mark
SAMPLE = 200_000  # characters that the delimiter is judged by


def decode(place: str, data: bytes, encoding: str | None, log: Log) -> str:
    known = next((name for mark, name in MARKS.items() if data.startswith(mark)), encoding)
    if not known and (head := data[:400]).count(0) > len(head) // 4:
        known = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        text = data.decode("cp1252", "replace")
        # A whole word of high bytes is Cyrillic, Greek or the like, not French or German.
        mostly_utf8 = not data.decode("utf-8", "ignore").isascii()
        if known or mostly_utf8 or re.search(r"\ufffd|[^\x00-\x7f\s]{4}", text):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise ComoveError(
                f"{place}, line {line}: this is not {known or 'UTF-8'} text. Name its code page in "
                "encoding, such as cp1251, or save it as UTF-8."
            ) from None
        if accented := re.findall(r"\w*[^\W\x00-\x7f]\w*", text):
            log.warnings.append(
                f"{place} is not UTF-8, and was read as Windows-1252. If a word such as "
                f"'{accented[0]}' is misspelt, set encoding."
            )
    if "\x00" in text or re.match(r"\s*(<[!?]?\w|[\[{]\s*[\[{\"])", text):
        raise NoTable(
            f"{place} is not a table: it looks like a web page, XML, JSON or a binary file. "
            "Download or save the data again, as CSV or Excel."
        )
    return text


def split_text(place: str, data: bytes, reading: Reading, log: Log) -> Iterator[Sheet]:
    """The text under each delimiter that it could have, the likeliest first."""
    text, given = decode(place, data, reading.encoding, log), reading.delimiter
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):  # Excel's convention
        text, given = text[declared.end() :], given or declared[1]
    lines = [line for line in re.sub('"[^"]*"', "x", text[:SAMPLE]).splitlines() if line.strip()]
    counts = {mark: sum(mark in line for line in lines) for mark in DELIMITERS}
    likely = [mark for mark in DELIMITERS if 2 * counts[mark] > max(counts.values())]
    for delimiter in [{"tab": "\t", "space": " "}.get(given, given)] if given else [*likely, " "]:
        check_size(place, 0 if delimiter == " " else text.count(delimiter) + text.count("\n") - 1)
        sheet = Sheet.of(place, _rows(place, text, delimiter), delimiter)
        # R gives its row names no heading. Between commas, a decimal comma looks the same.
        short = set(sheet.widths[1:]) == {sheet.widths[0] + 1} and any(sheet.cells[:, -1])
        unheaded = delimiter != "," and not words.TIME.fullmatch(plain(sheet.cells[0, 0]))
        if short and sheet.widths[0] > 1 and (text.startswith('"') or unheaded):
            sheet.cells[0], sheet.widths[0] = ["", *sheet.cells[0, :-1]], sheet.widths[1]
            log.notes.append("Took the first column to have no heading, as R writes a table.")
        yield sheet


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
            "line, or set delimiter."
        ) from None
