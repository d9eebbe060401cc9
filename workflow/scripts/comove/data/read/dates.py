"""A column of labels as periods or days. Their order says what their numbers count."""

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import pandas as pd

from comove.base.errors import listing
from comove.data.doubt import Choice, Doubt
from comove.data.read import words
from comove.data.read.labels import (
    DAY_OR_MONTH,
    DECIMAL,
    FEW_DIGITS,
    FIVE_DIGITS,
    FLAG,
    ROMAN,
    Label,
    read_label,
)
from comove.data.read.sheet import Log, shown
from comove.settings.files import Reading

EXCEL_ZERO = datetime.date(1899, 12, 30)
SIZES = {"q": 3, "m": 1, "h": 6, "a": 12, "y": 12}  # in months, of the parts with these marks
HINTS = SIZES | {"t": 3, "k": 3, ROMAN: 3, "s": 6}  # by a word's first letter, for a short file
WEEKS, FRACTIONS = -1, -2  # in place of a size

Labels = dict[str, Label]  # by cell
Where = Callable[[str], str]  # gives the place of a cell


class Unreadable(Doubt):
    """A fault in the labels, which `start` gets round."""


def parse_labels(cells: Iterable[str], reading: Reading, where: Where, log: Log) -> pd.DataFrame:
    """For each label: its first `month`, counted from 1970, its `day`, and the `months` in it.

    Those are 0 for a day, and for a month, which may stand for its quarter or year.
    """
    labels: Labels = {}
    for cell in cells:
        if not (own := Label(int(shown(cell))) if FEW_DIGITS.fullmatch(cell) else read_label(cell)):
            raise Unreadable(f"{where(cell)}: '{shown(cell)}' is not a period.")
        labels[cell] = own
    if flagged := [shown(cell) for cell in labels if FLAG.search(cell.casefold())]:
        said = log.warnings if re.search(r"(?i)\d\W*(f|proj)", " ".join(flagged)) else log.notes
        said.append(f"These periods are flagged, and taken like the rest: {listing(flagged, 8)}.")
    labels |= _from_excel(labels, where, log)
    labels |= _with_century(labels, reading, where, log)
    labels |= _month_first(labels, reading, where)
    labels |= _to_midnight(labels, log)
    sizes, stamps = _sizes(labels, reading, where), []
    padded = any(re.fullmatch(r"\d{4}[.,]0[1-9]", shown(cell)) for cell in labels)
    for cell, own in labels.items():
        if padded and re.fullmatch(r"\d{4}[.,][1-5]", shown(cell)):  # 2001.10 has lost its zero
            own = own._replace(numbers=(10 * own.numbers[0],))
        try:
            months, date = _start(cell, own, sizes)
        except (ValueError, OverflowError):
            raise Unreadable(f"{where(cell)}: there is no period '{shown(cell)}'.") from None
        stamps.append((months, 12 * (date.year - 1970) + date.month - 1, date.day))
    table = pd.DataFrame(stamps, list(labels), ["months", "month", "day"], dtype="int32")
    return _on_calendar(table, reading.fiscal_shift, where, log) if sizes else table


def _from_excel(labels: Labels, where: Where, log: Log) -> Labels:
    """Five digits are Excel's count of days, unless the last runs from 1 to 4, as in 20013."""
    cells = {cell: own for cell, own in labels.items() if own.mark == FIVE_DIGITS}
    if not cells or {own.numbers[0] for own in cells.values()} == {1, 2, 3, 4}:
        return {}
    counts = {cell: 10 * own.year + own.numbers[0] for cell, own in cells.items()}
    days = {cell: EXCEL_ZERO + datetime.timedelta(count) for cell, count in counts.items()}
    first = next(iter(days))
    log.warnings.append(
        f"{where(first)}: the periods were read as Excel's day numbers, so that {shown(first)} is "
        f"{days[first]}. If they are not, set start."
    )
    return {cell: Label(day.year, (day.month, day.day)) for cell, day in days.items()}


def _with_century(labels: Labels, reading: Reading, where: Where, log: Log) -> Labels:
    """Two-digit years start after their longest break, and run on from 99 to 00."""
    all_short = all(own.year < 100 for own in labels.values())
    short = {c: own for c, own in labels.items() if own.year < 100 and (own.sure or all_short)}
    if not short:
        return {}
    years, cell = sorted({own.year for own in short.values()}), next(iter(short))
    first = years[max(range(len(years)), key=lambda n: (years[n] - years[n - 1]) % 100)]
    fault = f"{where(cell)}: '{shown(cell)}' does not give the century."
    if len(years) == 100:
        raise Unreadable(fault)
    if reading.century is None:
        choices = (Choice({"century": n}, f"the first year is {n + first}") for n in (1900, 2000))
        raise Doubt(fault, *choices)
    start = reading.century + first
    log.notes.append(f"Took the two-digit years to start in {start}.")
    return {
        cell: own._replace(year=start + (own.year - first) % 100) for cell, own in short.items()
    }


def _month_first(labels: Labels, reading: Reading, where: Where) -> Labels:
    """Of dates such as 1/4/1970. Where no number is over 12, a month has one date."""
    dates = {cell: own for cell, own in labels.items() if own.mark == DAY_OR_MONTH}
    ones, others = ({own.numbers[n] for own in dates.values()} for n in (0, 1))
    unlike = [cell for cell, own in dates.items() if own.numbers[0] != own.numbers[1]]
    if reading.dates or not unlike:
        day_first = reading.dates == "day-first"
    elif max(ones | others) > 12:
        day_first = max(ones) > 12
    elif {1} in (ones, others):
        day_first = ones == {1}
    else:
        raise Doubt(
            f"{where(unlike[0])}: '{unlike[0]}' could have the day or the month first.",
            *(Choice({"dates": order}) for order in ("day-first", "month-first")),
        )
    return {c: own._replace(numbers=own.numbers[::-1]) for c, own in dates.items() if day_first}


def _to_midnight(labels: Labels, log: Log) -> Labels:
    """Times that all fall in the last hours of a month are the next month's start."""
    late = {cell: own for cell, own in labels.items() if own.numbers[1:] != (1,)}
    if not late or not all(own.evening and own.numbers[-1:] >= (28,) for own in late.values()):
        return {}
    log.notes.append(f"Took times such as {next(iter(late))} for the start of the next month.")
    return {
        cell: Label(own.year + own.numbers[0] // 12, (own.numbers[0] % 12 + 1, 1))
        for cell, own in late.items()
    }


def _sizes(labels: Labels, reading: Reading, where: Where) -> dict[str, int]:
    """By mark, the months in each numbered part of a year. A rare mark is a flag."""
    groups: dict[str, Labels] = defaultdict(dict)
    for cell, own in labels.items():
        if len(own.numbers) == 1:
            groups[own.mark][cell] = own
    sizes: dict[str, int] = {}
    for mark, group in sorted(groups.items(), key=lambda item: -len(item[1])):
        cell, numbers = next(iter(group)), {own.numbers[0] for own in group.values()}
        size = SIZES.get(mark) or _by_order(group, reading) or HINTS.get(mark[:1])
        months = numbers == {1} or re.fullmatch(r"\d{4}-\d\d", cell)
        size = size or next(iter(sizes.values()), 1 if months else None)
        size = size or {"quarterly": 3, "monthly": 1}.get(reading.frequency or "")
        if size is None:
            raise Doubt(
                f"{where(cell)}: '{shown(cell)}' could be a quarter or a month.",
                *(Choice({"frequency": name}) for name in ("quarterly", "monthly")),
            )
        if size == WEEKS and not reading.aggregate:
            raise Doubt(
                f"{where(cell)}: labels such as '{shown(cell)}' are weeks, and comove models "
                "months, quarters or years. A week counts in the month of its Thursday.",
                *aggregates("monthly")[::2],  # a sum of four or five weeks would mislead
            )
        after = 12 // size + 1  # the number after a year's last part may stand for the year
        count = sum(own.numbers == (after,) for own in group.values())
        if size in (1, 3, 6) and 2 * after * count > len(group) and (count > 1 or mark == "m"):
            labels |= {c: Label(own.year) for c, own in group.items() if own.numbers == (after,)}
        sizes[mark] = size
    return sizes


def _by_order(group: Labels, reading: Reading) -> int | None:
    counts = Counter(own.numbers[0] for own in group.values())
    years, decimal = (
        {own.year for own in group.values()},
        next(iter(group.values())).mark == DECIMAL,
    )
    spans = all(own.numbers[0] == (own.year + 1) % 100 for own in group.values())
    if (spans and len(years) > 1) or set(counts) == {0}:  # such as 2005/06, or 2005JJ00
        return 12
    if len(counts) > 14 and max(counts) <= 53:
        return WEEKS
    if decimal and (set(counts) <= {5, 50} or sum(n > 13 for n in counts) * 2 >= len(counts)):
        return FRACTIONS
    if 10 * sum(count for number, count in counts.items() if number > 5) > len(group):
        return 1
    if len(years) > 1 and 4 in counts and len(counts) > 2 and reading.frequency != "monthly":
        return 3
    return 6 if len(years) > 2 and set(counts) == {1, 2} else None


def aggregates(frequency: str) -> list[Choice]:
    ways = {"mean": "for prices and rates", "sum": "for flows", "last": "for stocks"}
    return [Choice({"aggregate": how, "frequency": frequency}, use) for how, use in ways.items()]


def _start(cell: str, own: Label, sizes: dict[str, int]) -> tuple[int, datetime.date]:
    """The months in the period, and its first day."""
    if len(own.numbers) == 2:
        return 0, datetime.date(own.year, *own.numbers)
    if FRACTIONS in sizes.values():  # a period's middle counts as its start
        fraction = float("0." + re.split(r"\D", shown(cell) + ".")[1])
        years, month = divmod(int(12 * fraction + 0.2), 12)
        return 0, datetime.date(own.year + years, month + 1, 1)
    if not own.numbers and sizes and own.mark[2:] and not words.ANNUAL.fullmatch(own.mark):
        raise ValueError  # a month in another language
    if (size := sizes[own.mark] if own.numbers else 12) == WEEKS:
        return 0, datetime.date.fromisocalendar(own.year, own.numbers[0], 4)
    month = 1 if size == 12 else size * (own.numbers[0] - 1) + 1
    return size if size > 1 else 0, datetime.date(own.year, month, 1)


def _on_calendar(stamps: pd.DataFrame, shift: int | None, where: Where, log: Log) -> pd.DataFrame:
    """Years are fiscal if, in the file's order, their number changes elsewhere than in January."""
    parts = stamps[stamps["months"] < 12]
    steps = parts["month"].diff()
    step = steps.median()
    turns = parts["month"][steps == step + (12 if step > 0 else -12)]
    in_order = (steps % 12 == step % 12).mean() > 0.7
    rotated = in_order and len(turns) > 0 and (steps == step - (12 if step > 0 else -12)).any()
    if shift is None and rotated:
        start = int(turns.iloc[0] - min(step, 0)) % 12
        raise Doubt(
            f"{where(turns.index[0])}: the years are fiscal, for they start in month {start + 1}.",
            Choice({"fiscal_shift": start}, "each is named for the year that it starts in"),
            Choice({"fiscal_shift": start - 12}, "each is named for the year that it ends in"),
        )
    fiscal = [cell for cell in parts.index if re.search(r"(?i)fy|\d{4}[-/–]\d+ [qh]", cell)]
    if shift is None and fiscal:
        log.warnings.append(
            f"{where(fiscal[0])}: the years look fiscal, but were taken to start in January. If "
            "they do not, set fiscal_shift, such as to 3 for April."
        )
    if shift:  # a month keeps its name, but a fiscal year's first quarter need not be January's
        named = (parts["months"] == 0) | bool(rotated)
        moves = (parts["month"] - shift) % 12 - parts["month"] % 12
        stamps.loc[parts.index, "month"] += shift + moves.where(named, 0)
    return stamps
