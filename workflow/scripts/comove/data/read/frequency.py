"""From dated values to series on periods, at the frequency that the study asks for."""

from itertools import combinations

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.doubt import Choice, Doubt, either, glimpse
from comove.data.read.dates import aggregates, ways_round
from comove.data.read.sheet import MOST_PERIODS, Log, Sheet, shown

# Weekly data count as daily.
MONTHS = {"annual": 12, "half-yearly": 6, "quarterly": 3, "monthly": 1, "daily": 0}
NAMES = {months: name for name, months in MONTHS.items()}
CODES = {12: "Y", 3: "Q", 1: "M"}
KEEP_ALL = Choice({"frequency": "mixed"}, "keep each series as it is")
EDGE_DAYS, GAP_DAYS = 7, 14  # a period of daily data is whole if no longer stretch is missing
SHORTEST_RUN = 3  # of lone values, to count as slower
FEWEST_VALUES = 6  # at a second frequency of one series


def choose_frequency(cells: pd.DataFrame, sheet: Sheet, required: bool) -> pd.DataFrame:
    """Each series' values at the wanted `size`, or at the nearest one that can be aggregated."""
    seen = cells[["series", "months", "month"]][cells["known"] | ~cells["known"].any()]
    reading, present = sheet.reading, seen.groupby("months")["series"].unique()
    wanted = MONTHS[reading.frequency] if reading.frequency else present.index[0]
    usable = seen[seen["months"] <= wanted if reading.aggregate else seen["months"] == wanted]
    best = usable.groupby("series", observed=False)["months"].max()
    kept = cells["months"] == best.fillna(wanted).to_numpy()[cells["series"].cat.codes]
    lost = sorted(set(seen["series"].unique()) - set(usable["series"].unique()))
    # Annual figures beside the quarters of the same series and years only sum them up.
    covered = (usable["month"] // 12).nunique() >= 0.8 * (seen["month"] // 12).nunique()
    unclear = not reading.frequency and not (wanted in CODES and covered and not lost)
    if unclear or (lost and (required or usable.empty)):
        found = "; ".join(f"{NAMES[size]} ({listing(present[size], 4)})" for size in present.index)
        alone = {NAMES[size]: "only those values" for size in CODES if size in present}
        choices = either("frequency", alone) + ([KEEP_ALL] if len(alone) > 1 else [])
        choices += aggregates(NAMES[min(size for size in CODES if size >= present.index[-1])])
        kind = "mixed frequencies:" if len(present) > 1 else "data that are"
        raise Doubt(f"{sheet.place} has {kind} {found}.", *choices)
    sheet.log.leave(lost, f"as not {reading.frequency}", sheet.place)
    others = cells["months"][cells["known"] & ~kept].unique()
    sheet.log.leave((f"the {NAMES[size]} values" for size in others), "for their frequency")
    return cells[kept].assign(size=np.int32(wanted))


def own_frequencies(cells: pd.DataFrame, sheet: Sheet, stated: dict[str, str]) -> pd.DataFrame:
    """Each value at its own `size`, unless its series has a `stated` one. Days can become months.

    A value is slower than its label if it is alone in a quarter or a year, as its neighbours are.
    """
    cells = cells[cells["known"]].sort_values(["series", "month"])
    sizes = cells["months"].clip(lower=int(bool(sheet.reading.aggregate)))
    if len(odd := cells[~sizes.isin(CODES)]):
        size, names = odd["months"].iloc[0], list(odd["series"].unique())
        fault = f"{sheet.place}: {NAMES[size]} data ({listing(names, 4)}) cannot be mixed."
        raise Doubt(fault, *([Choice({"exclude": names})] if size else aggregates("mixed")))
    for span in 3, 12:
        slots = cells[["series", "months"]].assign(slot=cells["month"] // span)
        phase = (cells["month"] % span).mask(slots.duplicated(keep=False))
        runs = phase.groupby([cells["series"], (phase != phase.shift()).cumsum()])
        sizes = sizes.mask(runs.transform("count") >= SHORTEST_RUN, sizes.clip(lower=span))
    given = cells["series"].astype(str).map(stated).map(MONTHS).clip(lower=cells["months"])
    sizes = given.fillna(sizes).astype(int)
    return cells.assign(size=sizes, months=sizes.where(cells["months"] > 0, 0))


def without_overlaps(frames: list[pd.DataFrame], log: Log) -> list[pd.DataFrame]:
    """Each on an unbroken run of periods. A series keeps its fastest values, if they are enough."""
    frames = [own.reindex(pd.period_range(own.index.min(), own.index.max())) for own in frames]
    for faster, slower in combinations(frames, 2):
        covered = faster.notna().groupby(faster.index.asfreq(slower.index.freq)).any()
        twice = covered.reindex_like(slower).eq(True) & slower.notna()
        log.leave(slower.columns[twice.any()], "at the slower of two frequencies, where both are")
        slower[twice] = np.nan
    enough = pd.DataFrame([own.count() for own in frames]).max().clip(upper=FEWEST_VALUES)
    for number, own in enumerate(frames):
        few = own.count() < enough[own.columns]
        log.leave(own.columns[few], "at a second frequency, which has too few values")
        frames[number] = own.loc[:, ~few]
    return [own for own in frames if own.size]


def periods_of(cells: pd.DataFrame, size: int | None = None) -> pd.PeriodIndex:
    size = size or int(cells["months"].iloc[0])
    return pd.PeriodIndex.from_ordinals(cells["month"] // size, freq=CODES[size])


def on_periods(cells: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Period by series, for values of one `size`. An aggregate needs the whole of its period."""
    size = int(cells["size"].iloc[0])
    cells = _without_repeats(cells, sheet)
    cells = cells.assign(period=cells["month"] // size)
    ends = cells.loc[[cells["period"].idxmin(), cells["period"].idxmax()]]
    if len(index := pd.period_range(*periods_of(ends, size))) > MOST_PERIODS:
        fault = f"{sheet.place} runs from {index[0]} to {index[-1]}"
        raise Doubt(f"{fault}, past the limit of {MOST_PERIODS:,} periods.", *aggregates("annual"))
    names, faster = list(cells["series"].unique()), cells["months"] < size
    if made := listing(cells["series"][faster].unique(), 8):
        how = str(sheet.reading.aggregate)
        sheet.log.notes.append(f"Made {made} {NAMES[size]}, as the {how} of each whole period.")
        cells = pd.concat([cells[~faster], _aggregated(cells[faster], size, how)])
    values = np.full((len(index), len(names)), np.nan)
    columns = cells["series"].cat.set_categories(names).cat.codes
    values[cells["period"] - index[0].ordinal, columns] = cells["value"]
    return pd.DataFrame(values, index, names)


def _without_repeats(cells: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """The periods may come in whole tables, one below the other, or each several times in a row."""
    months, series = cells["months"], cells["series"].cat.codes.astype(int)
    moments = 32 * (cells["month"] // months.clip(lower=1)) + cells["day"] * (months == 0)
    slots = 2**24 * series + moments
    if np.diff(np.sort(slots)).all() and not sheet.reading.repeat:  # leaner than a hash table
        return cells
    turns, steps = slots.groupby(slots).cumcount() + 1, moments.groupby(series).diff()
    most, repeats = turns.max(), turns > 1
    if slots.value_counts().nunique() > 1:  # so only the start of a table shows whose a value is
        turns = (steps * np.sign(steps.median()) <= 0).groupby(series).cumsum() + 1
    runs = dict(list(cells.groupby(turns))) if turns.max() == most else {}
    if sheet.reading.repeat in runs:
        kept = runs.pop(sheet.reading.repeat)
        sheet.log.leave((f"repeat {turn} of the periods" for turn in runs), "by repeat")
        return kept
    if not repeats.any():
        raise ComoveError(f"repeat: in {sheet.place}, each period comes once. Remove repeat.")
    line, name, label = cells.loc[repeats.idxmax(), ["line", "series", "label"]]
    fault = f"{name} has a second value for {shown(label)}, as {NAMES[cells['size'].iloc[0]]} data"
    gives = {n: f"from line {own['line'].min()}: {glimpse(own['text'])}" for n, own in runs.items()}
    slip = cells["label"][repeats].nunique() < 3
    choices = ways_round(cells, label) if slip else either("repeat", gives)
    raise Doubt(f"{sheet.at(line)}: {fault}. If it is of another series, name that.", *choices)


def _aggregated(cells: pd.DataFrame, size: int, how: str) -> pd.DataFrame:
    def days(months: pd.Series) -> np.ndarray:
        return months.to_numpy().astype("M8[M]").astype("M8[D]").astype(int)

    own, keys = cells.dropna(subset="value").sort_values(["month", "day"]), ["series", "period"]
    day, start = days(own["month"]) + own["day"] - 1, own["period"] * size
    own = own.assign(before=day - days(start), after=days(start + size) - 1 - day)
    groups = own.assign(gap=own.groupby(keys)["before"].diff().fillna(0)).groupby(keys)
    edges = groups[["before", "after"]].min().max(axis=1)
    covered = (groups["gap"].max() <= GAP_DAYS) & (edges <= EDGE_DAYS)
    whole = (groups["months"].sum() == size) | (covered & (groups["months"].max() == 0))
    return groups["value"].agg(how)[whole].reset_index()
