"""Labels as periods or days. A label that could be read two ways is settled by the others."""

import datetime
import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import EXAMPLES
from comove.data.read import words
from comove.data.read.sheet import Doubt, Log, plain, shown
from comove.settings.files import Reading

MONTH_NAMES = (
    "jan ene gen|feb fév fev|mar mär mrz|apr avr abr|may mai mag|jun juin giu|jul juil lug|"
    "aug aoû aou ago|sep set|oct okt ott out|nov|dec déc dez dic"
)
MONTHS = {n: k for k, names in enumerate(MONTH_NAMES.split("|"), start=1) for n in names.split()}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
MEANS = ("m13", "q05", "s03", "a01")  # how the BLS marks a whole year
EXCEL_ZERO = datetime.date(1899, 12, 30)
TIME_OF_DAY = re.compile(
    r"[ t](0?0:00(:00)?|12:00(:00)? am|23:59(:59)?)(\.\d+)?(z|[+-]\d\d:?\d\d)?$"
)

Y, YY, GAP = r"(?P<year>1\d{3}|2[01]\d\d)", r"(?P<short>\d\d)", r"[-_ ./:,]*"
NAME = rf"(?P<name>{'|'.join(MONTHS)})[^\W\d]{{0,7}}\.?"
# Each form, and whether it could just as well be a number.
FORMS = [
    (rf"{Y}(\.0+)?", True),
    (rf"(yr|fy ?|[xy]){Y}", False),
    (rf"{Y}( \[yr\d+\]|-?[ay]1?|{GAP}({'|'.join(MEANS)}))", False),
    (rf"{Y}{GAP}[hs]0?(?P<half>[12])", False),
    (rf"[hs](?P<half>[12]){GAP}{Y}", False),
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
    (rf"(fy ?)?{Y} ?[-/–] ?(?P<end>\d\d|\d{{4}})", False),
    (rf"(?P<before>\d\d?[-/.]\d\d?[-/.]|(\d\d?[- ]?)?{NAME}[- ]|q[1-4][- ']+|[1-4]q){YY}", False),
    (rf"{YY}(?P<after>-?q[1-4]|m\d\d)", False),
    (rf"'{YY}(?P<after>([hqm:]\d\d?)?)", False),
    (r"(?P<serial>\d{5})", True),
]
PATTERNS = [(re.compile(form), weak) for form, weak in FORMS]
ANY_FORM = re.compile(re.sub(r"\?P<\w+>", "", "|".join(form for form, _ in FORMS)))  # for speed
NOT_A_PERIOD, MAYBE, SURELY = 0, 1, 2
FRACTIONS = 0  # in place of a number of months, for labels such as 1970.25

Fields = dict[str, dict[str, str]]  # by label, the groups of its form
Where = Callable[[str], str]  # gives the place of a label


def _match(label: str) -> tuple[dict[str, str], int]:
    text = TIME_OF_DAY.sub("", shown(label).casefold())
    for pattern, weak in PATTERNS if len(label) <= 40 and ANY_FORM.fullmatch(text) else []:
        if found := pattern.fullmatch(text):
            return found.groupdict(), MAYBE if weak else SURELY
    return {}, NOT_A_PERIOD


@lru_cache(2**18)
def likeness(label: str) -> int:
    return _match(label)[1]


def within_year(cell: str) -> str:
    """A quarter, month or half-year as it follows the year in a label, such as q3. Or nothing."""
    part = re.sub("^(qtr|quarter|[tk])", "q", plain(cell))
    if re.fullmatch(NAME, part):
        return f"m{_month(part)}"
    if part in ROMAN or words.ANNUAL.fullmatch(plain(cell)):
        return f"q{ROMAN[part]}" if part in ROMAN else "a01"
    part = re.sub(r"(?<=^[qmhs])0(?=\d$)", "", part) if part not in MEANS else part
    return part if part in MEANS or re.fullmatch(r"q[1-4]|m\d\d?|[hs][12]", part) else ""


def _month(name: str) -> int:
    return MONTHS.get(name[:4]) or MONTHS[name[:3]]


def parse_labels(labels: Iterable[str], reading: Reading, where: Where, log: Log) -> pd.DataFrame:
    """For each label: its first `month`, counted from 1970, its `day`, and the `months` in it.

    Those are 0 for a day, and for a month, which may stand for its quarter or year.
    """
    parts = {label: _match(label)[0] for label in labels}
    parts |= _with_century(parts, reading, where, log)
    for label in (label for label, fields in parts.items() if not fields):
        raise ComoveError(
            f"{where(label)}: '{shown(label)}' is not a period. Write it like {EXAMPLES}, or as a "
            "date. If the row is a total or a note, remove it."
        )
    size = _size_of_parts(parts, reading, where)
    if size == 12 or any("end" in fields for fields in parts.values()):
        log.notes.append("Took each fiscal year for the calendar year that it starts in.")
    orders = {"day-first": ("other", "one"), "month-first": ("one", "other")}
    order = orders[reading.dates or _order_of_days(parts, where)]
    padded = any(re.fullmatch(r"\d{4}[.,]0[1-9]", shown(label)) for label in parts)
    stamps = []
    for label, fields in parts.items():
        if "one" in fields:
            fields |= {"month": fields[order[0]], "day": fields[order[1]]}
        if padded and re.fullmatch(r"\d{4}[.,]1", shown(label)):  # October has lost its zero
            fields["part"] = "10"
        try:
            months, date = _start(fields, size)
        except ValueError:
            fault = f"{where(label)}: there is no '{shown(label)}'. Correct it."
            raise ComoveError(fault) from None
        stamps.append((months, 12 * (date.year - 1970) + date.month - 1, date.day))
    if serial := next((label for label in parts if "serial" in parts[label]), None):
        log.warnings.append(
            f"{where(serial)}: the periods were read as Excel's day numbers, so that "
            f"{shown(serial)} is {_start(parts[serial], 1)[1]}. If they are not, save them as "
            "dates."
        )
    table = pd.DataFrame(stamps, list(parts), ["months", "month", "day"], dtype="int32")
    dated = any(fields.keys() & {"day", "serial"} for fields in parts.values())
    return table if dated else _on_calendar(table, reading.fiscal_shift, where)


def _with_century(parts: Fields, reading: Reading, where: Where, log: Log) -> Fields:
    """Two-digit years start after their longest break, and run on from 99 to 00."""
    if not (short := {label: own for label, own in parts.items() if "short" in own}):
        return {}
    years, label = sorted({int(own["short"]) for own in short.values()}), next(iter(short))
    first = years[max(range(len(years)), key=lambda n: (years[n] - years[n - 1]) % 100)]
    if reading.century is None or len(years) == 100:
        recent = years[0] == first and 2000 + years[-1] <= datetime.date.today().year
        raise Doubt(
            f"{where(label)}: '{label}' does not give the century. Set century to that of the "
            "first year, such as 1900. For a hundred years or more, save them with four digits.",
            {"century": 2000 if recent else 1900},
        )
    start = reading.century + first
    log.notes.append(f"Took the two-digit years to start in {start}.")
    for label, own in short.items():
        year = start + (int(own["short"]) - first) % 100
        before = own.get("before", "").replace("'", " ")
        short[label] = _match(f"{before}{year}{own.get('after', '')}")[0]
    return short


def _start(fields: dict[str, str], size: int) -> tuple[int, datetime.date]:
    """The months in the period, and its first day."""
    if "serial" in fields:
        return 0, EXCEL_ZERO + datetime.timedelta(int(fields["serial"]))
    year, part = int(fields["year"]), fields.get("part", "")
    if int(fields.get("end", year + 1)) % 100 != (year + 1) % 100:
        raise ValueError
    if size == FRACTIONS:
        return 0, datetime.date(year, 1 + round(12 * float("0." + part)), 1)
    numbers = {
        6: fields.get("half"),
        3: fields.get("quarter") or ROMAN.get(fields.get("roman", "")),
        1: _month(fields["name"]) if "name" in fields else fields.get("month"),
    }
    for months, number in [*numbers.items(), (size, part if size < 12 else "")]:
        if number:
            month, day = months * (int(number) - 1) + 1, int(fields.get("day", 1))
            return months if months > 1 else 0, datetime.date(year, month, day)
    return 12, datetime.date(year, 1, 1)


def _on_calendar(stamps: pd.DataFrame, shift: int | None, where: Where) -> pd.DataFrame:
    """Years are fiscal if, in the file's order, their number changes elsewhere than in January."""
    parts = stamps[stamps["months"] < 12]
    steps = parts["month"].diff() % 12
    regular, step = steps == steps.median(), steps.median()
    turns = parts["month"][regular & ((parts["month"] // 12).diff() != 0)]
    turns = (turns if step < 6 else turns - step) % 12  # the file may run backwards
    rotated = step != 6 and regular.mean() > 0.7 and turns.min() >= min(step, 12 - step) > 0
    if shift is None and rotated:
        start = int(turns.iloc[0])
        raise Doubt(
            f"{where(turns.index[0])}: the years are fiscal, for they start in month {start + 1}. "
            f"Set fiscal_shift to {start} if each has the number of the calendar year that it "
            f"starts in, or to {start - 12} if of the one that it ends in.",
            {"fiscal_shift": start if start < 9 else start - 12},
        )
    if shift:  # a month keeps its name, but a fiscal year's first quarter need not be January's
        named = (parts["months"] == 0) | bool(rotated)
        moves = (parts["month"] - shift) % 12 - parts["month"] % 12
        stamps.loc[parts.index, "month"] += shift + moves.where(named, 0)
    return stamps


def _size_of_parts(parts: Fields, reading: Reading, where: Where) -> int:
    """The months in each numbered part of a year: 1970:2 is a quarter, or a month."""
    numbered = {label: fields for label, fields in parts.items() if "part" in fields}
    numbers = {int(fields["part"]) for fields in numbered.values()}
    spans = (int(f["part"]) == (int(f["year"]) + 1) % 100 for f in numbered.values())
    if len(numbered) > 1 and all(spans):  # such as 2005/06
        return 12
    halves = all(re.fullmatch(r"\d{4}[.,]50?", shown(label)) for label in numbered)
    if numbered and (halves or numbers & {25, 75}) and numbers <= {0, 5, 25, 50, 75}:
        return FRACTIONS
    if not numbers or max(numbers) > 4 or numbers == {1}:
        return 1
    years = len({fields["year"] for fields in numbered.values()})
    cycles = max(numbers) == 4 and years > 1
    standard = all(re.fullmatch(r"\d{4}-\d\d", label) for label in numbered)  # ISO's months
    if standard and not cycles:
        return 1
    if cycles and not standard and reading.frequency != "monthly":
        return 3
    if reading.frequency in ("quarterly", "monthly"):
        return 3 if reading.frequency == "quarterly" else 1
    if max(numbers) == 2 and years > 2:
        return 6
    label = next(iter(numbered))
    raise Doubt(
        f"{where(label)}: '{shown(label)}' could be a quarter or a month. Set frequency to "
        "quarterly or to monthly.",
        {"frequency": "quarterly"},
    )


def _order_of_days(parts: Fields, where: Where) -> str:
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
    raise Doubt(
        f"{where(label)}: '{label}' could have the day or the month first. Set dates to day-first "
        "or to month-first.",
        {"dates": "day-first" if len(ones) < len(others) else "month-first"},
    )
