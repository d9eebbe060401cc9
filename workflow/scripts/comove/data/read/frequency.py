"""From dated values to series on periods, at the frequency that the study asks for."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.doubt import Choice, Doubt
from comove.data.read.dates import Unreadable, aggregates, parse_labels
from comove.data.read.order import EARLIEST, refuse_releases, refuse_strays
from comove.data.read.sheet import MOST_PERIODS, Log, Sheet, shown
from comove.settings.files import Reading

# Weekly data count as daily.
MONTHS = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1, "daily": 0}
NAMES = {months: name for name, months in MONTHS.items()}
CODES = {12: "Y", 3: "Q", 1: "M"}
KEEP_ALL = Choice({"frequency": "mixed"}, "keep each series as it is")
EDGE_DAYS, GAP_DAYS = 7, 14  # a period of daily data is whole if no longer stretch is missing


def add_dates(cells: pd.DataFrame, reading: Reading, sheet: Sheet, log: Log) -> pd.DataFrame:
    """With `month`, counted from 1970, `day`, and the `months` that each value is for.

    A date stands for the longest period that its series' other dates allow, so that a column of
    first Januaries is annual, even in a file that has monthly rows.
    """
    labels = cells["label"].cat.remove_unused_categories()

    def where(label: str) -> str:
        return sheet.at(cells["line"][labels == label].iloc[0])

    stamps = parse_labels(labels.cat.categories, reading, where, log)
    months, month, day = (stamps[key].to_numpy()[labels.cat.codes] for key in stamps)
    if not reading.columns.period:  # which takes them as they are
        refuse_releases(cells, where)
        refuse_strays(labels, stamps["month"], where)
    early = stamps.index[stamps["month"] < EARLIEST]
    log.leave(early, "as years before 1000", sheet.place)
    months[labels.isin(early)] = -1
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


def choose_frequency(
    cells: pd.DataFrame, reading: Reading, place: str, required: bool, log: Log
) -> pd.DataFrame:
    """Each series' values at the wanted frequency, or at the nearest one that can be aggregated."""
    seen = cells[["series", "months", "month"]][cells["known"] | ~cells["known"].any()]
    present = seen.groupby("months")["series"].unique()
    found = "; ".join(f"{NAMES[int(str(k))]} ({listing(v, 4)})" for k, v in present.items())
    sizes = seen["months"].value_counts().index
    options = [Choice({"frequency": NAMES[n]}, "only those values") for n in sizes if n in CODES]
    slowest = min(size for size in CODES if size >= sizes.max())
    options += [KEEP_ALL] * (len(options) > 1) + aggregates(NAMES[slowest])
    if not (reading.frequency or _one_will_do(seen, sizes.min())):
        mixed = "mixed frequencies:" if len(sizes) > 1 else "data that are"
        raise Doubt(f"{place} has {mixed} {found}.", *options)
    wanted = MONTHS[reading.frequency] if reading.frequency else sizes.min()
    usable = seen["months"] <= wanted if reading.aggregate else seen["months"] == wanted
    best = seen[usable].groupby("series", observed=False)["months"].max()
    kept = cells["months"] == best.fillna(wanted).to_numpy()[cells["series"].cat.codes]
    lost = sorted(set(seen["series"].unique()) - set(cells["series"][kept].unique()))
    if lost and (required or not kept.any()):
        raise Doubt(
            f"{place}: {listing(lost, 6)} cannot be had as {reading.frequency} data. The file has "
            f"{found}.",
            *options,
        )
    log.leave(lost, f"as not {reading.frequency}", place)
    others = cells["months"][cells["known"] & ~kept].unique()
    log.leave((f"the {NAMES[size]} values" for size in others), "for their frequency")
    return cells[kept]


def _one_will_do(seen: pd.DataFrame, finest: int) -> bool:
    """Annual figures beside the quarters of the same series and years only sum them up."""
    own = seen[seen["months"] == finest]
    years = (own["month"] // 12).nunique() / (seen["month"] // 12).nunique()
    return finest in CODES and years >= 0.8 and own["series"].nunique() == seen["series"].nunique()


def one_of_mixed(
    cells: pd.DataFrame, reading: Reading, place: str, months: int
) -> tuple[pd.DataFrame, Reading]:
    """The values of one frequency, and how to read them. Daily ones can become monthly."""
    sizes = cells["months"].replace({0: 1} if reading.aggregate else {})
    if len(odd := cells[cells["known"] & ~sizes.isin(CODES)]):
        size = odd["months"].iloc[0]
        without = Choice({"exclude": list(odd["series"].unique())})
        raise Doubt(
            f"{place} has {NAMES[size]} data ({listing(odd['series'].unique(), 4)}), and mixed "
            "frequencies are annual, quarterly and monthly.",
            *([without] if size else aggregates("mixed")),
        )
    own = cells[sizes == months]
    own = own[own["known"].groupby(own["series"]).transform("any")]
    return own, reading.model_copy(update={"frequency": NAMES[months]})


def on_periods(cells: pd.DataFrame, reading: Reading, sheet: Sheet, log: Log) -> pd.DataFrame:
    """Period by series, with no period skipped. An aggregate needs the whole of its period."""
    months, series = cells["months"], cells["series"].cat.codes.astype(int)
    moments = 32 * (cells["month"] // months.clip(lower=1)) + cells["day"] * (months == 0)
    if (repeats := (2**24 * series + moments).duplicated()).any():
        cell = cells.loc[repeats.idxmax()]
        raise Unreadable(
            f"{sheet.at(cell['line'])}: {cell['series']} has a second value for "
            f"{shown(cell['label'])}. If the rows are of several series, give each its name."
        )
    size = MONTHS[reading.frequency] if reading.frequency else int(cells["months"].iloc[0])
    cells = cells.assign(period=cells["month"] // size)
    first, last = cells["period"].min(), cells["period"].max()
    index = pd.PeriodIndex.from_ordinals(range(first, last + 1), freq=CODES[size])
    if len(index) > MOST_PERIODS:
        raise ComoveError(
            f"{sheet.place} runs from {index[0]} to {index[-1]}, past the limit of "
            f"{MOST_PERIODS:,} periods. Correct those two periods, or set a lower frequency."
        )
    names, faster = list(cells["series"].unique()), cells["months"] < size
    if faster.any():
        log.notes.append(
            f"Made {listing(cells['series'][faster].unique(), 8)} {reading.frequency}, as the "
            f"{reading.aggregate} of each whole period. A period with values missing is a gap."
        )
        cells = pd.concat([cells[~faster], _aggregated(cells[faster], size, reading)])
    values = np.full((len(index), len(names)), np.nan)
    columns = cells["series"].cat.set_categories(names).cat.codes
    values[cells["period"] - first, columns] = cells["value"]
    return pd.DataFrame(values, index, names)


def _aggregated(cells: pd.DataFrame, size: int, reading: Reading) -> pd.DataFrame:
    def days(months: pd.Series) -> np.ndarray:
        return months.to_numpy().astype("M8[M]").astype("M8[D]").astype(int)

    own, keys = cells.dropna(subset="value").sort_values(["month", "day"]), ["series", "period"]
    day, start = days(own["month"]) + own["day"] - 1, own["period"] * size
    own = own.assign(before=day - days(start), after=days(start + size) - 1 - day)
    groups = own.assign(gap=own.groupby(keys)["before"].diff().fillna(0)).groupby(keys)
    edges = groups[["before", "after"]].min().max(axis=1)
    covered = (groups["gap"].max() <= GAP_DAYS) & (edges <= EDGE_DAYS)
    whole = (groups["months"].sum() == size) | (covered & (groups["months"].max() == 0))
    return groups["value"].agg(str(reading.aggregate))[whole].reset_index()
