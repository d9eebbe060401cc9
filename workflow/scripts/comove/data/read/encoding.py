"""From bytes to text. chardet tells the encoding, and where it is in doubt the user does."""

import re

from comove.data.doubt import Doubt, either
from comove.data.read.sheet import Log

UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
WINDOWS = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949)), "gb18030", "big5"]
CODE_PAGES = [*WINDOWS, "mac_roman", "cp850"]  # Excel also saves for Macs and MS-DOS
WESTERN = "cp1252"
NEAR, RIVAL = 0.9, 0.6  # of the best's confidence: for WESTERN to win, and for any to cast doubt
FEWEST_BYTES = 6  # outside ASCII, for any other code page to be taken unasked
SHOWN = 60  # letters of each spelling
ACCENT, SIGN = "[À-ÖØ-öø-ÿ]", "[^\x00-\x7fÀ-ÖØ-öø-ÿ]"
MISSPELT = (  # what other code pages look like when they are read as WESTERN
    rf"[ÐðÝýÞþŠšŽžŸ†‡¡\ufffd]|[a-z][À-Þ]|{ACCENT}{{3}}|ñ[^aeiouáéíóú]|è\b|(?!\xa0){SIGN}{{2}}"
    rf"|(?![“«‘’\xa0]){SIGN}[a-zß-ÿ]|[A-Za-z][“«‘\xa0][a-z]|(?<!\b[dlDL])’(?!s\b)[a-z]"
)


def decoded(place: str, data: bytes, encoding: str | None, log: Log) -> str:
    words = data[:9999]
    if not data.isascii() and b"\x00" not in words:  # numbers would drown the few words
        words = b" ".join(dict.fromkeys(re.findall(rb"[^\d.,;\s]+", data)))
    odd = b" ".join(own for own in words.split() if not own.isascii())
    likely = [encoding] if encoding else _likely(words, odd)
    text = data.decode(likely[0], "replace")
    spoilt = text.count("\ufffd") > data.count("\ufffd".encode())
    if (spoilt or len(_spellings(odd, likely)) > 1) and b"\x00" not in words:
        line = re.split(rb"[\x80-\xff]", data, maxsplit=1)[0].count(b"\n") + 1
        spellings = _spellings(odd, [*likely, WESTERN, *CODE_PAGES])
        shown = {name: own[:SHOWN] for own, name in spellings.items() if "\ufffd" not in own}
        fault = f"{place}, line {line}: the encoding is unclear. Which is spelt right?"
        raise Doubt(fault, *either("encoding", shown))
    if likely[0] in CODE_PAGES and not encoding:
        log.notes.append(f"Read {place} as {likely[0]}: {odd.decode(likely[0], 'replace')[:SHOWN]}")
    return text.removeprefix("\ufeff")


def _likely(words: bytes, odd: bytes) -> list[str]:
    """From all the words, and those that are not ASCII.

    A word or two say little of a language: chardet's first guess for España is Espańa. So Western
    text that looks right is taken as that, and any other only on ample evidence.
    """
    near, western = _detected(words, NEAR), words.decode(WESTERN, "replace")
    if near[0] in UNICODE:
        return near[:1]
    agreed = western in _spellings(words, near) or not re.search(ACCENT, western)
    if agreed and not re.search(MISSPELT, western):
        return [WESTERN]
    rivals, ample = _detected(odd, RIVAL), len(re.findall(rb"[\x80-\xff]", odd)) >= FEWEST_BYTES
    garbled = rivals[0] not in WINDOWS and re.search(MISSPELT, odd.decode(rivals[0], "replace"))
    return rivals + ([] if ample and not garbled else CODE_PAGES)


def _detected(words: bytes, least: float) -> list[str]:
    from chardet import detect_all  # slow to import

    found = detect_all(words, True, include_encodings=UNICODE + CODE_PAGES, compat_names=False)
    best = found[0]["confidence"]
    return [own["encoding"] or "utf-8" for own in found if own["confidence"] >= least * best]


def _spellings(words: bytes, encodings: list[str]) -> dict[str, str]:
    """Each different one, with the first encoding to give it."""
    found = dict[str, str]()
    for name in encodings:
        found.setdefault(words.decode(name, "replace"), name)
    return found
