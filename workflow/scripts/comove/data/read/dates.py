"""Labels as periods or days. A label that could be read two ways is settled by the others."""

import datetime
import re
from collections.abc import Callable
from typing import NamedTuple

from comove.base.errors import ComoveError
from comove.base.periods import EXAMPLES
from comove.data.read.sheet import Log, shown
from comove.settings.files import Reading

MONTH_NAMES = (
    "jan ene gen|feb fév fev|mar mär mrz|apr avr abr|may mai mag|jun juin giu|jul juil lug|"
    "aug aoû aou ago|sep set|oct okt ott out|nov|dec déc dez dic"
)
MONTHS = {n: k for k, names in enumerate(MONTH_NAMES.split("|"), start=1) for n in names.split()}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
EXCEL_ZERO = datetime.date(1899, 12, 30)
TIME_OF_DAY = re.compile(
    r"[ t](0?0:00(:00)?|12:00(:00)? am|23:59(:59)?)(\.\d+)?(z|[+-]\d\d:?\d\d)?$"
)

Y, GAP = r"(?P<year>1\d{3}|2[01]\d\d)", r"[-_ ./:,]*"
NAME = rf"(?P<name>{'|'.join(MONTHS)})[^\W\d]{{0,7}}\.?"
# Each form, and whether it could just as well be a number.
FORMS = [
    (rf"{Y}(\.0+)?", True),
    (rf"(yr|fy|[xy]){Y}", False),
    (rf"{Y}( \[yr\d+\]|-?[ay]1?)", False),
    (rf"x?{Y}{GAP}[qtk] ?0?(?P<quarter>[1-4])", False),
    (rf"{Y}{GAP}(?P<quarter>[1-4])[qt]", False),
    (rf"[qtk](?P<quarter>[1-4]){GAP}{Y}", False),
    (rf"(?P<quarter>[1-4])\.? ?(q|t|quartal|(st|nd|rd|th) quarter){GAP}{Y}", False),
    (rf"{Y}{GAP}(?P<roman>i{{1,3}}|iv)", False),
    (rf"x?{Y}{GAP}m(?P<month>\d\d?)", False),
    (rf"{Y}{GAP}{NAME}", False),
    (rf"{NAME}{GAP}{Y}", False),
    (rf"{Y}[:/ -](?P<part>\d\d?)", False),
    (rf"(?P<part>\d\d?)[/-]{Y}", False),
    (rf"{Y}[.,](?P<part>\d\d?)", True),
    (rf"(?P<part>\d\d?)\.{Y}", True),
    (rf"{Y}(?P<part>\d\d)", True),
    (rf"{Y}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)", False),
    (rf"{Y}(?P<month>\d\d)(?P<day>\d\d)", True),
    (rf"(?P<day>\d\d?){GAP}{NAME}{GAP}{Y}", False),
    (rf"{NAME} (?P<day>\d\d?),? {Y}", False),
    (rf"(?P<one>\d\d?)[-/.](?P<other>\d\d?)[-/.]{Y}", False),
    (rf"(\d\d?[-/.]\d\d?[-/.]|(\d\d?-)?{NAME}[- ]|q[1-4][- ']+|[1-4]q)(?P<short>\d\d)", False),
    (r"(?P<serial>\d{5})", True),
]
PATTERNS = [(re.compile(form), weak) for form, weak in FORMS]
NOT_A_PERIOD, MAYBE, SURELY = 0, 1, 2
FRACTIONS = 0  # in place of a number of months, for labels such as 1970.25


class Stamp(NamedTuple):
    """A period, by its first month, or a day."""

    months: int  # in the period; 0 for a day, or for a month that may stand for its quarter or year
    year: int
    month: int = 1
    day: int = 1


def _match(label: str) -> tuple[dict[str, str], bool] | None:
    if len(text := shown(label).casefold()) > 40:
        return None
    text = TIME_OF_DAY.sub("", text)
    for pattern, weak in PATTERNS:
        if found := pattern.fullmatch(text):
            return found.groupdict(), weak
    return None


def likeness(label: str) -> int:
    found = _match(label)
    return NOT_A_PERIOD if found is None else MAYBE if found[1] else SURELY


def month_number(name: str) -> int | None:
    return MONTHS.get(name[:4]) or MONTHS.get(name[:3])


def parse_labels(
    labels: list[str], reading: Reading, where: Callable[[str], str], log: Log
) -> dict[str, Stamp]:
    """`where` gives the place of a label."""
    parts: dict[str, dict[str, str]] = {}
    for label in labels:
        if (found := _match(label)) is None:
            raise ComoveError(
                f"{where(label)}: '{shown(label)}' is not a period. Write it like {EXAMPLES}, "
                "or as a date."
            )
        if "short" in found[0]:
            raise ComoveError(
                f"{where(label)}: '{label}' does not give the century. Save the years with four "
                "digits."
            )
        parts[label] = found[0]
    size = _size_of_parts(parts, reading, where)
    if size == 12:
        log.notes.append("Took each fiscal year for the calendar year that it starts in.")
    orders = {"day-first": ("other", "one"), "month-first": ("one", "other")}
    order = orders[reading.dates or _order_of_days(parts, where)]
    stamps = {}
    for label, fields in parts.items():
        if "one" in fields:
            fields = fields | {"month": fields[order[0]], "day": fields[order[1]]}
        try:
            stamps[label] = stamp = _stamp(fields, size)
            datetime.date(*stamp[1:])
        except ValueError:
            raise ComoveError(
                f"{where(label)}: there is no '{shown(label)}'. Correct it."
            ) from None
    if serials := [label for label in parts if "serial" in parts[label]]:
        log.warnings.append(
            f"{where(serials[0])}: the periods were read as Excel's day numbers, so that "
            f"{shown(serials[0])} is {datetime.date(*stamps[serials[0]][1:])}. If they are not, "
            "save them as dates."
        )
    return stamps


def _stamp(fields: dict[str, str], size: int) -> Stamp:
    if "serial" in fields:
        day = EXCEL_ZERO + datetime.timedelta(int(fields["serial"]))
        return Stamp(0, day.year, day.month, day.day)
    year = int(fields["year"])
    if size == 12 and "part" in fields:
        return Stamp(12, year)
    if size == FRACTIONS:
        return Stamp(3, year, 1 + round(12 * float("0." + fields.get("part", "0"))))
    if "quarter" in fields or "roman" in fields or ("part" in fields and size == 3):
        number = ROMAN.get(fields.get("roman", "")) or int(fields.get("quarter") or fields["part"])
        return Stamp(3, year, 3 * number - 2)
    if "name" in fields:
        return Stamp(0, year, month_number(fields["name"]) or 0, int(fields.get("day", 1)))
    if month := fields.get("month") or fields.get("part"):
        return Stamp(0, year, int(month), int(fields.get("day", 1)))
    return Stamp(12, year)


def _size_of_parts(
    parts: dict[str, dict[str, str]], reading: Reading, where: Callable[[str], str]
) -> int:
    """The months in each numbered part of a year: 1970:2 is a quarter, or a month."""
    numbered = {label: fields for label, fields in parts.items() if "part" in fields}
    numbers = {int(fields["part"]) for fields in numbered.values()}
    spans = (int(f["part"]) == (int(f["year"]) + 1) % 100 for f in numbered.values())
    if len(numbered) > 1 and all(spans):  # such as 2005/06
        return 12
    if numbers & {25, 75} and numbers <= {0, 5, 25, 50, 75}:
        return FRACTIONS
    if not numbers or max(numbers) > 4 or numbers == {1}:
        return 1
    cycles = max(numbers) == 4 and len({fields["year"] for fields in numbered.values()}) > 1
    standard = all(re.fullmatch(r"\d{4}-\d\d", label) for label in numbered)  # ISO's months
    if standard and not cycles:
        return 1
    if cycles and not standard and reading.frequency != "monthly":
        return 3
    if reading.frequency in ("quarterly", "monthly"):
        return 3 if reading.frequency == "quarterly" else 1
    label = next(iter(numbered))
    raise ComoveError(
        f"{where(label)}: '{shown(label)}' could be a quarter or a month. Set frequency to "
        "quarterly or to monthly."
    )


def _order_of_days(parts: dict[str, dict[str, str]], where: Callable[[str], str]) -> str:
    """Whether 1/4/1970 has the day first. Where no number is over 12, a month has one date."""
    dates = {
        k: (int(v["year"]), int(v["one"]), int(v["other"])) for k, v in parts.items() if "one" in v
    }
    ones, others = ({date[n] for date in dates.values()} for n in (1, 2))
    if all(one == other for _, one, other in dates.values()):
        return "day-first"
    if max(ones) > 12 or max(others) > 12:
        return "day-first" if max(ones) > 12 else "month-first"
    if {1} in (ones, others):
        return "day-first" if ones == {1} else "month-first"
    label = next(label for label, (_, one, other) in dates.items() if one != other)
    raise ComoveError(
        f"{where(label)}: '{label}' could have the day or the month first. Set dates to day-first "
        "or to month-first."
    )
