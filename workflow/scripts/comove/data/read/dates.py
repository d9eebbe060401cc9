"""A column of labels as periods or days. Their order says what their numbers count."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.data.doubt import Choice, Doubt, either
from comove.data.read import words
from comove.data.read.labels import DAY_OR_MONTH, DECIMAL, FLAG, SERIAL, Label, odd_days, read_label
from comove.data.read.sheet import Log, Sheet, shown
from comove.settings.files import Reading

EXCEL_ZERO = datetime.date(1899, 12, 30)
SIZES = {"q": 3, "m": 1, "h": 6, "a": 12, "y": 12}  # in months, of the parts with these marks
HINTS = SIZES | {"t": 3, "k": 3, "i": 3, "s": 6}  # by a word's first letter, for a short file
WEEKS, FRACTIONS = -1, -2  # in place of a size
EARLIEST = 12 * (1000 - 1970)  # in months from 1970
FAR = 12 * 20

Labels = dict[str, Label]  # by cell


class Unreadable(Exception):
    """A label, what is wrong with it, and any settings that are made for that fault."""


def add_dates(cells: pd.DataFrame, headings: list[str], sheet: Sheet) -> pd.DataFrame:
    """With `month`, counted from 1970, `day`, and the `months` that each value is for.

    A date stands for the longest period that its series' other dates allow, so that a column of
    first Januaries is annual, even in a file that has monthly rows. A day has 0 months.
    """
    reading, labels = sheet.reading, cells["label"].cat.remove_unused_categories()
    try:
        stamps = _stamps(labels.cat.categories, headings, reading, sheet.log)
        if not reading.columns.period:
            as_given = [Choice({"columns": {"period": headings}}, "the periods are right")]
            _refuse_disorder(cells, stamps["month"], as_given if all(headings) else [])
    except Unreadable as error:
        label, fault, *choices = error.args
        fault = f"{sheet.at(cells['line'][labels == label].iloc[0])}: '{shown(label)}' {fault}."
        raise Doubt(fault, *choices or ways_round(cells, label)) from None
    months, month, day = (stamps[key].to_numpy()[labels.cat.codes] for key in stamps)
    sheet.log.leave(stamps.index[stamps["month"] < EARLIEST], "as years before 1000")
    months[month < EARLIEST] = -1
    if len(dates := stamps[stamps["months"] == 0]):
        halves = reading.frequency in (None, "annual")  # among quarters, they are gaps
        whole = _spacing(dates["month"].to_numpy(), dates["day"].to_numpy(), halves)
        dated, known = months == 0, cells["known"].to_numpy()
        for rows in cells.groupby("series").indices.values():
            own, size = rows[dated[rows]], whole
            if len(seen := own[known[own]]) > 2:
                size = max(whole, _spacing(month[seen], day[seen], reading.frequency == "annual"))
            months[own] = np.where(known[own] | (size == whole), size, -1)  # another frequency's
    return cells.assign(months=months, month=month, day=day)[months >= 0]


def _spacing(month: np.ndarray, day: np.ndarray, halves: bool) -> int:
    # One repeated month is a fault to report, and many are daily data.
    if len(np.unique(month)) < 2 / 3 * len(np.unique(32 * month + day)):
        return 0
    step = np.gcd.reduce(month - month.min())
    return next(size for size in (12, 6 if halves else 3, 3, 1) if step % size == 0)


def _stamps(cells: Iterable[str], headings: list[str], reading: Reading, log: Log) -> pd.DataFrame:
    """By label. A month has 0 `months` so far, as it may stand for its quarter or year."""
    labels: Labels = {}
    for cell in cells:
        few_digits = re.fullmatch(r"\d{1,3}", shown(cell))
        if not (own := Label(int(shown(cell))) if few_digits else read_label(cell)):
            raise Unreadable(cell, "is not a period")
        labels[cell] = own
    if flagged := [shown(cell) for cell in labels if FLAG.search(cell.casefold())]:
        said = log.warnings if re.search(r"(?i)\d\W*(f|proj)", " ".join(flagged)) else log.notes
        said.append(f"These periods are flagged, and taken like the rest: {listing(flagged, 8)}.")
    for settle in _from_excel, _with_century, _month_first, _to_midnight:
        if settled := settle(labels, reading):
            cell, (year, numbers, *_) = next(iter(settled.items()))
            log.notes.append(f"Took '{shown(cell)}' for {'-'.join(map(str, [year, *numbers]))}.")
            labels |= settled
    sizes = _sizes(labels, reading)
    starts = [_start(cell, own, sizes) for cell, own in labels.items()]
    rows = [(size, 12 * (day.year - 1970) + day.month - 1, day.day) for size, day in starts]
    stamps = pd.DataFrame(rows, list(labels), ["months", "month", "day"], dtype="int32")
    if sizes and len(parts := stamps[stamps["months"] < 12]):
        stamps.loc[parts.index, "month"] = _on_calendar(parts, reading.fiscal_shift)
        if reading.fiscal_shift is None and words.FISCAL.search(f"{headings} {parts.index[0]}"):
            log.warnings.append(
                f"The year of {parts.index[0]} looks fiscal, but was taken to start in January. If "
                "it does not, set fiscal_shift, such as to 3 for April."
            )
    return stamps


def _from_excel(labels: Labels, reading: Reading) -> Labels:
    """Five digits are Excel's count of days, unless the last runs from 1 to 4, as in 20013."""
    counts = {c: int(f"{n.year}{n.numbers[0]}") for c, n in labels.items() if n.mark == SERIAL}
    days = {cell: EXCEL_ZERO + datetime.timedelta(count) for cell, count in counts.items()}
    quarters = {count % 10 for count in counts.values()} == {1, 2, 3, 4}
    return {c: Label(day.year, (day.month, day.day)) for c, day in days.items() if not quarters}


def _with_century(labels: Labels, reading: Reading) -> Labels:
    """Two-digit years start after their longest break, and run on from 99 to 00."""
    all_short = all(own.year < 100 for own in labels.values())
    if not (short := {c: n for c, n in labels.items() if n.year < 100 and (n.sure or all_short)}):
        return {}
    years = sorted({own.year for own in short.values()})
    first = years[max(range(len(years)), key=lambda n: (years[n] - years[n - 1]) % 100)]
    if reading.century is None or len(years) == 100:
        fits = {n: f"the first year is {n + first}" for n in (1900, 2000) if len(years) < 100}
        raise Unreadable(next(iter(short)), "does not give the century", *either("century", fits))
    start = reading.century + first
    return {c: own._replace(year=start + (own.year - first) % 100) for c, own in short.items()}


def _month_first(labels: Labels, reading: Reading) -> Labels:
    """Of dates such as 1/4/1970. Where no number is over 12, a month has one date."""
    dates = {cell: own for cell, own in labels.items() if own.mark == DAY_OR_MONTH}
    ones, others = ({own.numbers[n] for own in dates.values()} for n in (0, 1))
    unlike = [cell for cell, own in dates.items() if own.numbers[0] != own.numbers[1]]
    if reading.dates or not unlike:
        day_first = reading.dates == "day-first"
    elif max(ones | others) > 12 or {1} in (ones, others):
        day_first = max(ones) > 12 or (ones == {1} and max(others) <= 12)
    else:
        choices = either("dates", ["day-first", "month-first"])
        raise Unreadable(unlike[0], "could have the day or the month first", *choices)
    return {c: own._replace(numbers=own.numbers[::-1]) for c, own in dates.items() if day_first}


def _to_midnight(labels: Labels, reading: Reading) -> Labels:
    """Times that all fall in the last hours of a month are the next month's start."""
    late = {cell: own for cell, own in labels.items() if own.numbers[1:] != (1,)}
    if not all(own.evening and own.numbers[-1:] >= (28,) for own in late.values()):
        return {}
    months = {cell: divmod(12 * own.year + own.numbers[0], 12) for cell, own in late.items()}
    return {cell: Label(year, (month + 1, 1)) for cell, (year, month) in months.items()}


def _sizes(labels: Labels, reading: Reading) -> dict[str, int]:
    """By mark, the months in each numbered part of a year. A rare mark is a flag.

    The number after a year's last part, as in M13, may stand for the year. Its labels are mended.
    """
    parts, sizes = {c: own for c, own in labels.items() if len(own.numbers) == 1}, dict[str, int]()
    if any(re.fullmatch(r"\d{4}[.,]0[1-9]", shown(cell)) for cell in parts):  # 2001.1 is October
        tens = (cell for cell in parts if re.fullmatch(r"\d{4}[.,][1-5]", shown(cell)))
        labels |= {c: parts[c]._replace(numbers=(10 * parts[c].numbers[0],)) for c in tens}
    for mark, _ in Counter(own.mark for own in parts.values()).most_common():
        group = {cell: own for cell, own in parts.items() if own.mark == mark}
        cell, counts = next(iter(group)), Counter(own.numbers[0] for own in group.values())
        size = SIZES.get(mark) or _by_order(list(group.values()), reading) or HINTS.get(mark[:1])
        months = set(counts) == {1} or re.fullmatch(r"\d{4}-\d\d", cell)
        size = size or next(iter(sizes.values()), 1 if months else None)
        if not (size := size or {"quarterly": 3, "monthly": 1}.get(reading.frequency or "")):
            choices = either("frequency", ["quarterly", "monthly"])
            raise Unreadable(cell, "could be a quarter or a month", *choices)
        if size == WEEKS and not reading.aggregate:
            fault = "and the rest are weeks. Each can count in the month of its Thursday"
            raise Unreadable(cell, fault, *aggregates("monthly")[::2])  # a sum would mislead
        sizes[mark], after = size, 12 // size + 1
        often = 2 * after * counts[after] > len(group) and (counts[after] > 1 or mark == "m")
        if size in (1, 3, 6) and often:
            labels |= {c: Label(own.year) for c, own in group.items() if own.numbers == (after,)}
    return sizes


def _by_order(group: list[Label], reading: Reading) -> int | None:
    numbers, years = [own.numbers[0] for own in group], len({own.year for own in group})
    seen, spans = set(numbers), [(own.year + 1) % 100 for own in group]
    if (numbers == spans and years > 1) or seen == {0}:  # such as 2005/06, or 2005JJ00
        return 12
    if len(seen) > 14 and max(seen) <= 53:
        return WEEKS
    if group[0].mark == DECIMAL and (seen <= {5, 50} or 2 * sum(n > 13 for n in seen) >= len(seen)):
        return FRACTIONS
    if 10 * sum(number > 5 for number in numbers) > len(group):
        return 1
    if years > 1 and 4 in seen and len(seen) > 2 and reading.frequency != "monthly":
        return 3
    return 6 if years > 2 and seen == {1, 2} else None


def aggregates(frequency: str) -> list[Choice]:
    ways = {"mean": "for prices and rates", "sum": "for flows", "last": "for stocks"}
    return [Choice({"aggregate": how, "frequency": frequency}, use) for how, use in ways.items()]


def _start(cell: str, own: Label, sizes: dict[str, int]) -> tuple[int, datetime.date]:
    """The months in the period, and its first day."""
    if not own.numbers and sizes and own.mark[2:] and not words.ANNUAL.fullmatch(own.mark):
        raise Unreadable(cell, "is not a period")  # but perhaps a month in another language
    try:
        if len(own.numbers) == 2:
            return 0, datetime.date(own.year, *own.numbers)
        if FRACTIONS in sizes.values():  # a period's middle counts as its start
            fraction = float("0." + re.split(r"\D", shown(cell) + ".")[1])
            years, month = divmod(int(12 * fraction + 0.2), 12)
            return 0, datetime.date(own.year + years, month + 1, 1)
        if (size := sizes[own.mark] if own.numbers else 12) == WEEKS:
            return 0, datetime.date.fromisocalendar(own.year, own.numbers[0], 4)
        month = 1 if size == 12 else size * (own.numbers[0] - 1) + 1
        return size if size > 1 else 0, datetime.date(own.year, month, 1)
    except (ValueError, OverflowError):
        raise Unreadable(cell, "is not a period") from None


def _on_calendar(parts: pd.DataFrame, shift: int | None) -> pd.Series:
    """Years are fiscal if, in the file's order, their number changes elsewhere than in January."""
    month, steps = parts["month"], parts["month"].diff()
    step = steps.median()
    turns, backs = (month[steps == step + year * np.sign(step)] for year in (12, -12))
    rotated = bool(step and (steps % 12 == step % 12).mean() > 0.7 and len(turns) and len(backs))
    if shift is None and rotated:
        start = int(turns.iloc[0] - min(step, 0)) % 12
        named = {start: "named for the year that each starts in", start - 12: "or that it ends in"}
        fault = f"shows that the years are fiscal, and start in month {start + 1}"
        raise Unreadable(turns.index[0], fault, *either("fiscal_shift", named))
    # A month keeps its name, but a fiscal year's first quarter need not be January's.
    moves = (month - (shift := shift or 0)) % 12 - month % 12
    return month + shift + moves.where((parts["months"] == 0) | rotated, 0)


def _refuse_disorder(cells: pd.DataFrame, months: pd.Series, as_given: list[Choice]) -> None:
    """Dates of release; a label that stands in another's place; or one far from all the rest."""
    if odd := odd_days(months.index):
        lags = {1: "each row is the period before its date", 0: "or the period of its date"}
        starts = either("start", {str(own - n): lags[n] for own in _first(cells) for n in lags})
        raise Unreadable(odd[0], "may be a date of release, and not the period", *starts, *as_given)
    if len(months) < 5:
        return
    codes = cells["label"].cat.remove_unused_categories().cat.codes
    run = months.iloc[codes[codes.diff() != 0]]
    step = np.median(steps := np.diff(run))
    strays = (steps[:-1] != step) & (steps[:-1] + steps[1:] == 2 * step)
    if step and (steps == step).mean() > 0.6 and strays.any():
        before, own, after = run.index[strays.argmax() :][:3]
        raise Unreadable(own, f"lies between {shown(before)} and {shown(after)}")
    for own in months.sort_values(), months.sort_values(ascending=False):
        gap, rest = abs(own.iloc[1] - own.iloc[0]), abs(own.iloc[-1] - own.iloc[1])
        if gap > max(rest, FAR) and own.iloc[0] >= EARLIEST:
            fault = f"is far from the next, {shown(own.index[1])}"
            raise Unreadable(own.index[0], fault, *ways_round(cells, own.index[0]), *as_given)


def ways_round(cells: pd.DataFrame, label: str) -> list[Choice]:
    """For a label that cannot be right."""
    starts = either("start", {str(own): "each row is the next period" for own in _first(cells)})
    return [*starts, Choice({"missing": [shown(label)]}, "leaves out the values with this label")]


def _first(cells: pd.DataFrame) -> list[pd.Period]:
    """If the labels' years show that each row is the next period."""
    years = years_of(cells["label"][cells["key"] == cells["key"].iloc[0]])
    years, counts = years[:: 1 if years[0] <= years[-1] else -1], Counter(years)
    code = {1: "Y", 4: "Q", 12: "M"}.get(yearly := max(counts.values()))
    if not code or years[0] < 1000 or len(years) * cells["key"].nunique() != len(cells):
        return []
    first = pd.Period(year=years[0], month=1, freq=code) + yearly - counts[years[0]]
    return [first] if (pd.period_range(first, periods=len(years)).year != years).sum() <= 1 else []


def years_of(labels: Iterable[str]) -> list[int]:
    return [int(own[0]) if (own := re.search(r"\d{4}", label)) else 0 for label in labels]
