"""One cell as a period's label: a year, the numbers beside it, and the word that goes with them.

So 1990 Quarter 2, 1990KW02 and 1990年第2季度 need no patterns of their own.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from comove.data.read import words
from comove.data.read.sheet import plain, shown

YEAR = re.compile(r"1\d{3}|2[01]\d\d")
FEW_DIGITS = re.compile(r"\x00?\d{1,3}")  # a year, if the column is one of years
NO_LABEL = re.compile(r"^[-+−(]|^(\d{3}|[3-9]\d{3})[.,]|^\d\d?[.,]\d{5}|[=%$€£]|.{41}")
CLOCK = re.compile(r"(?<=\d)[ t](\d\d?):(\d\d)[:.\d]* ?([ap]m)? ?(?:z|utc|([+-]\d\d):?\d*)?$")
FLAG = re.compile(r"(?<=\d) ?([*†‡¹²³]+|[(\[]\D*[)\]]|[bepfr]\.?| \(?\d[)/])$")
FISCAL = re.compile(r"(\d{4}) ?[-/–] ?(\d{4}|\d\d(?= \D))")
# R's X1990, the World Bank's [YR1990], a float's 1990.0, Korea's 1990.1/4, and the end of 1st.
PADDING = re.compile(
    r"^x(?=\d)|\[yr.*|(?<=\d{4})[.,]0+$|(?<=\d{4}[. ][1-4])/4$|(?<=\d)(st|nd|rd|th|er|e|ème|º)\b"
)
CHINESE = str.maketrans("一二三四", "1234")  # but for the 四 in Japan's word for a quarter
# Marks that are no words. A serial has five digits.
DECIMAL, SERIAL, ROMAN, DAY_OR_MONTH = ".", "#", "i", "?"


class Label(NamedTuple):
    year: int  # under 100, if it has two digits
    numbers: tuple[int, ...] = ()  # none for a year; a part of one; or a month and a day
    mark: str = ""  # m for a month's name
    sure: bool = False  # it could not just as well be a number
    evening: bool = False  # its time of day may be midnight on another clock


@lru_cache(2**18)
def read_label(cell: str) -> Label | None:
    if NO_LABEL.search(text := shown(cell).casefold()):
        return None
    clock = CLOCK.search(text)
    text = PADDING.sub("", FLAG.sub("", CLOCK.sub("", text)))
    text = unicodedata.normalize("NFKC", text).replace("四半期", "q").translate(CHINESE)
    if (span := FISCAL.search(text)) and (int(span[2]) - int(span[1])) % 100 == 1:
        text = text.replace(span[0], f"fy{span[1]}")
    if re.fullmatch(r"\d{5}", text):
        return Label(int(text[:4]), (int(text[4]),), SERIAL)
    if found := re.fullmatch(rf"({YEAR.pattern})[.,](\d+)", text):
        return Label(int(found[1]), (int(found[2]),), DECIMAL)
    own = _split(re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1 \2 \3", text))
    if not own:
        return None
    # Russell 2000 is no surer than 2000.
    sure = not re.fullmatch(r"\d+([.,]\d+)?", text) and bool(own.numbers or len(own.mark) < 3)
    return own._replace(sure=sure, evening=bool(clock and _is_evening(*clock.groups())))


def _split(text: str) -> Label | None:
    digits, letters = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    months = [words.MONTHS[word] for word in letters if word in words.MONTHS]
    numerals = [words.NUMERALS[word] for word in letters if word in words.NUMERALS]
    others = (word for word in letters if word not in words.NUMERALS and word != "fy")
    mark = "m" if months else max(others, key=len, default=ROMAN if numerals else "")
    place = next((n for n, own in enumerate(digits) if YEAR.fullmatch(own)), None)
    if place is None:  # two digits are a year only in forms such as Jan-98, 98Q1 and 1/4/98
        place = 0 if re.match(r"'?\d\d[- ]?[qmh]\d", text) else -1
        enough = 1 if months or text[:1] == "'" else 2 if mark in ("q", "m", "h") else 3
        if len(digits) < enough or len(digits[place]) != 2:
            return None
    year = int(digits.pop(place))
    numbers = (*months, *map(int, digits), *numerals)
    if numbers in ((1, 3), (4, 6), (7, 9), (10, 12)) and (months[1:] or "~" in text):  # Jan-Mar
        return Label(year, (numbers[1] // 3,), "q")
    day = len(numbers) == 2 and (len(months) == 1 or mark in ("", "年", "년"))
    if len(letters) > 4 or any(len(own) > 2 for own in digits) or (numbers[1:] and not day):
        return None
    return Label(year, numbers, DAY_OR_MONTH if day and place and not months else mark)


def _is_evening(hours: str, minutes: str, half: str | None, offset: str | None) -> bool:
    hour, ahead = int(hours) % 12 + 12 * (half == "pm") if half else int(hours), int(offset or 0)
    return hour > 10 and minutes != "59" and ahead in (0, hour - 24)


def is_sure(cell: str) -> bool:
    return bool((own := read_label(cell)) and own.sure)


def part_of_year(cell: str) -> Label | None:
    """A quarter, month or half-year that has no year, or a word for the whole year."""
    if words.ANNUAL.fullmatch(plain(cell)):
        return Label(0, (1,), "a")
    own = read_label(f"2000 {shown(cell)}")
    return own if own and len(own.numbers) == 1 and own.numbers[0] < 54 else None


def odd_days(cells: Iterable[str]) -> list[str]:
    """Dates away from a month's edges and middle, if they are many, and one a month or fewer."""
    days, months = {}, set()
    for cell in dict.fromkeys(cells):
        if (own := read_label(cell)) and len(numbers := own.numbers) == 2:
            if own.mark == DAY_OR_MONTH:  # the month first, as far as one date can tell
                numbers = tuple(sorted(numbers, reverse=max(numbers) <= 12))
            days[cell] = numbers[1]
            months.add((own.year, numbers[0]))
    odd = [cell for cell, day in days.items() if 1 < abs(day - 15) < 11]
    varied = len({days[cell] for cell in odd}) > 1
    return odd if varied and 3 * len(months) > 2 * len(days) and 4 * len(odd) > len(days) else []
