"""From dated values to one series on periods, at the frequency that the study asks for."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.read.dates import Stamp
from comove.data.read.sheet import MOST_PERIODS, Log
from comove.settings.files import Reading

MONTHS = {"annual": 12, "quarterly": 3, "monthly": 1, "daily": 0}  # weekly data count as daily
NAMES = {months: name for name, months in MONTHS.items()}
CODES = {12: "Y", 3: "Q", 1: "M"}
EDGE_DAYS, GAP_DAYS = 7, 14  # a period of daily data is whole if no longer stretch is missing


def add_dates(cells: pd.DataFrame, stamps: dict[str, Stamp]) -> pd.DataFrame:
    """With `month`, counted from 1970, `day`, and the `months` that each value is for.

    A date stands for the longest period that its series' other dates allow, so that a column of
    first Januaries is annual, even in a file that has monthly rows.
    """
    known = (
        pd.DataFrame(list(stamps.values()), list(stamps)).loc[cells["label"]].set_axis(cells.index)
    )
    cells = cells.assign(
        months=known["months"],
        month=12 * (known["year"] - 1970) + known["month"] - 1,
        day=known["day"],
    )
    dated = cells[cells["months"] == 0]
    whole = _spacing(dated) if len(dated) else 0
    for _, own in dated.groupby("series", sort=False):
        seen = own[own["known"]]
        months = max(whole, _spacing(seen)) if len(seen) > 2 else whole
        cells.loc[own.index, "months"] = months
        if months > whole:
            cells.loc[own.index[~own["known"]], "months"] = -1  # another frequency's row
    return cells[cells["months"] >= 0]


def _spacing(dated: pd.DataFrame) -> int:
    months = dated.drop_duplicates(["month", "day"])["month"]
    # One repeated month is a fault to report, and many are daily data.
    if months.duplicated().sum() > len(months) / 3:
        return 0
    step = np.gcd.reduce(months.to_numpy() - months.min())
    return next(size for size in (12, 3, 1) if step % size == 0)


def choose_frequency(
    cells: pd.DataFrame, reading: Reading, place: str, required: bool, log: Log
) -> pd.DataFrame:
    """Each series' values at the wanted frequency, or at the nearest one that can be aggregated."""
    seen = cells[cells["known"]] if cells["known"].any() else cells
    present = seen.groupby("months")["series"].unique()
    found = "; ".join(f"{NAMES[int(str(k))]} ({listing(v, 4)})" for k, v in present.items())
    if reading.frequency is None:
        if len(present) > 1 or 0 in present:
            raise ComoveError(
                f"{place} has {'mixed frequencies:' if len(present) > 1 else 'data that are'} "
                f"{found}. Set frequency to annual, quarterly or monthly, and set aggregate to "
                "bring in the more frequent series."
            )
        return cells[cells["months"] == present.index[0]]
    wanted = MONTHS[reading.frequency]
    usable = cells["months"] <= wanted if reading.aggregate else cells["months"] == wanted
    best = cells["series"].map(cells[usable & cells["known"]].groupby("series")["months"].max())
    kept = cells[usable & (cells["months"] == best.fillna(wanted))]
    lost = [name for name in seen["series"].unique() if name not in set(kept["series"].unique())]
    if lost and (required or kept.empty):
        raise ComoveError(
            f"{place}: {listing(lost, 6)} cannot be had as {reading.frequency} data. The file has "
            f"{found}. Change frequency, or set aggregate to mean, sum, first or last."
        )
    if lost:
        log.warnings.append(f"{place}: left out {listing(lost, 8)}, as not {reading.frequency}.")
    return kept


def on_periods(cells: pd.DataFrame, reading: Reading, place: str, log: Log) -> pd.DataFrame:
    """Period by series, with no period skipped. An aggregate needs the whole of its period."""
    size = MONTHS[reading.frequency] if reading.frequency else int(cells["months"].iloc[0])
    cells = cells.assign(period=cells["month"] // size)
    first, last = cells["period"].min(), cells["period"].max()
    index = pd.PeriodIndex.from_ordinals(range(first, last + 1), freq=CODES[size])
    if len(index) > MOST_PERIODS:
        raise ComoveError(
            f"{place} runs from {index[0]} to {index[-1]}, past the limit of {MOST_PERIODS:,} "
            "periods. Correct those two periods, or set a lower frequency."
        )
    columns, aggregated = {}, []
    for name, own in cells.groupby("series", sort=False):
        values = own.set_index("period")["value"]
        if (months := own["months"].iloc[0]) < size:
            own = own.dropna(subset="value").sort_values(["month", "day"])
            groups = own.groupby("period")["value"]
            whole = groups.size() == size // months if months else _days_cover(own, size)
            values = groups.agg(str(reading.aggregate)).where(whole)
            aggregated.append(str(name))
        columns[name] = values.reindex(range(first, last + 1)).to_numpy()
    if aggregated:
        log.notes.append(
            f"Made {listing(aggregated, 8)} {reading.frequency}, as the {reading.aggregate} of "
            "each whole period. A period with values missing is a gap."
        )
    return pd.DataFrame(columns, index)


def _days_cover(own: pd.DataFrame, size: int) -> pd.Series:
    def day(months: pd.Series) -> pd.Series:
        return pd.Series(months.to_numpy("M8[M]").astype("M8[D]").astype(int), own.index)

    days = day(own["month"]) + own["day"] - 1
    before, after = days - day(own["period"] * size), day((own["period"] + 1) * size) - 1 - days
    gaps = days.groupby(own["period"]).diff().fillna(0)
    edges = np.maximum(before.groupby(own["period"]).min(), after.groupby(own["period"]).min())
    return (gaps.groupby(own["period"]).max() <= GAP_DAYS) & (edges <= EDGE_DAYS)
