"""What the order of the periods shows: a label that is out of place, and where they start."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.base.periods import parse_period
from comove.data.doubt import Choice, Doubt
from comove.data.read.dates import Unreadable, Where
from comove.data.read.labels import DAY_OR_MONTH, read_label
from comove.data.read.sheet import Cells, shown

EARLIEST = 12 * (1000 - 1970)  # in months from 1970
FAR = 12 * 20


def refuse_strays(labels: pd.Series, months: pd.Series, where: Where) -> None:
    """A label that stands in another's place, or alone and far from the rest. `labels` are in the
    file's order, and `months` has the start of each."""
    codes = labels.cat.codes.to_numpy()
    run = months.iloc[codes[np.r_[True, codes[1:] != codes[:-1]]]]
    if len(run) < 5:
        return
    steps = np.diff(run)
    step, across = np.median(steps), steps[:-1] + steps[1:]
    stray = (steps[:-1] != step) & (across == 2 * step) | (abs(steps[:-1]) > FAR) & (across == 0)
    for at in np.flatnonzero(stray) if step and (steps == step).mean() > 0.6 else []:
        before, own, after = run.index[at : at + 3]
        raise Unreadable(
            f"{where(own)}: '{shown(own)}' lies between {shown(before)} and {shown(after)}."
        )
    ordered = months.sort_values()
    for own in (ordered, ordered[::-1]) if len(ordered) > 4 else []:
        gap, rest = abs(own.iloc[1] - own.iloc[0]), abs(own.iloc[-1] - own.iloc[1])
        if gap > max(rest, FAR) and own.iloc[0] >= EARLIEST:
            end, nearest = own.index[:2]
            raise Unreadable(
                f"{where(end)}: '{shown(end)}' is far from the next, {shown(nearest)}. If it is "
                "right, name its column in columns.period."
            )


def odd_days(cells: Cells) -> list[str]:
    """Dates away from a month's edges and middle, if they are many, and one a month or fewer."""
    labels = {cell: read_label(cell) for cell in dict.fromkeys(cells)}
    dates = {cell: own for cell, own in labels.items() if own and len(own.numbers) == 2}
    if all(own.mark == DAY_OR_MONTH and max(own.numbers) <= 12 for own in dates.values()):
        return []
    day_first = any(own.mark == DAY_OR_MONTH and own.numbers[0] > 12 for own in dates.values())
    months = {(own.year, own.numbers[day_first]) for own in dates.values()}
    odd = [cell for cell, own in dates.items() if 1 < abs(own.numbers[not day_first] - 15) < 11]
    varied = len({own.numbers[not day_first] for own in dates.values()}) > 1
    return odd if varied and 3 * len(months) > 2 * len(dates) and 4 * len(odd) > len(dates) else []


def refuse_releases(cells: pd.DataFrame, where: Where) -> None:
    if odd := odd_days(cells["label"].unique()):
        starts = [pd.Period(own.settings["start"]) for own in starts_of(cells)]
        raise Doubt(
            f"{where(odd[0])}: '{odd[0]}' may be a date of release, and not the period. To take "
            "the dates as they are, name their column in columns.period.",
            *(Choice({"start": str(own - 1)}, "the period before the date") for own in starts),
            *(Choice({"start": str(own)}, "the period of the date") for own in starts),
        )


def starts_of(cells: pd.DataFrame) -> list[Choice]:
    """The setting `start`, if the labels' years show that each row is the next period."""
    years = _years(cells["label"][cells["key"] == cells["key"].iloc[0]].to_numpy(str))
    years, counts = years[:: 1 if years[0] <= years[-1] else -1], Counter(years)
    code = {1: "Y", 4: "Q", 12: "M"}.get(yearly := max(counts.values()))
    if not code or years[0] < 1000 or len(years) * cells["key"].nunique() != len(cells):
        return []
    first = pd.Period(year=years[0], month=1, freq=code) + yearly - counts[years[0]]
    periods = pd.period_range(first, periods=len(years))
    choice = Choice({"start": str(first)}, f"one period after another, to {periods[-1]}")
    return [choice] if (periods.year != years).sum() <= 1 else []


def from_start(labels: Cells, start: str, long: bool) -> Cells:
    """Labels that run on from `start`, or back to it if the file's own years run backwards."""
    numbers = pd.factorize(labels)[0] if long else np.arange(len(labels))
    if np.ptp(np.bincount(numbers)):
        raise ComoveError("start: in a long table, it needs each series to have every period.")
    years = list(filter(None, _years(labels)))
    if years and np.sign(np.diff(years[: numbers.max() + 1])).sum() < 0:
        numbers = numbers.max() - numbers
    periods = pd.period_range(parse_period(start), periods=numbers.max() + 1)
    return periods.astype(str).to_numpy()[numbers]


def _years(labels: Cells) -> list[int]:
    return [int(own[0]) if (own := re.search(r"\d{4}", label)) else 0 for label in labels]
