"""Which key names the series, and what must be filtered so that each has one measure."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read import words
from comove.data.read.frequency import CODES
from comove.data.read.keys import crossed, determines, find_keys, numbered
from comove.data.read.labels import is_sure
from comove.data.read.layout import Values
from comove.data.read.sheet import ATTRIBUTES, plain, tidy
from comove.settings.files import Reading

UNNAMED = len(words.NAMES)  # the rank of a heading that is not among them
MOST_CHOICES = 60


def _key(name: str, found: Values, setting: str) -> str:
    """The key with this heading, in this case if there is one, or else in any."""
    keys = list(found.keys)
    if not (near := [k for k in keys if k == name] or [k for k in keys if plain(k) == plain(name)]):
        raise ComoveError(f"{setting}: {found.sheet.place} has no '{name}'. {suggest(name, keys)}")
    return near[0]


def _rows(found: Values, cells: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """The keys of what must be told apart, and a slot for each: its period, if it has only one."""
    keys = found.keys.astype("category")
    if found.heading:
        return keys.loc[cells["key"]], cells["label"].cat.codes.to_numpy()
    return (table := keys.loc[cells["key"].unique()]), np.zeros(len(table), int)


def name_series(found: Values, reading: Reading, wanted: list[str], stem: str) -> pd.Series:
    """A name for each key that passes the filter. `wanted` has the names that the study uses."""
    keys, cells, place, log = found.keys, found.cells, found.sheet.place, found.log
    for name, values in reading.filter.items():
        column = keys[_key(name, found, "filter")]
        for value in values:
            if not (column.str.casefold() == tidy(value).casefold()).any():
                hint = suggest(value, column.unique())
                raise ComoveError(f"filter: {place} has no rows with {name} {value}. {hint}")
        keys = keys[column.str.casefold().isin([tidy(value).casefold() for value in values])]
        log.notes.append(f"Kept the data whose {name} is {' or '.join(values)}.")
        log.leave(column.drop(keys.index).unique(), f"by the filter on {name}")
    kept = cells["key"].isin(keys.index)
    naming = [_key(name, found, "columns.series") for name in reading.columns.series]
    naming = naming or _naming_key(found._replace(keys=keys), cells[kept], wanted)
    names = pd.Series(found.heading or stem, found.keys.index)
    if naming:
        names = found.keys[naming].add(" ").sum(axis=1).str[:-1]
        log.notes.append(f"Named the series by {' and '.join(naming)}.")
    settled = set(map(plain, [*reading.filter, *naming]))
    log.leave((key for key in keys if plain(key) not in settled), ATTRIBUTES)
    if reading.filter:
        log.leave(names[~names.isin(names[keys.index])], "as series that the filter empties")
        before, after = (cells["label"][rows & cells["known"]].unique() for rows in (~kept, kept))
        log.leave(before[~before.isin(after)], "as periods that the filter empties")
    return names[keys.index]


def _naming_key(found: Values, cells: pd.DataFrame, wanted: list[str]) -> list[str]:
    """One that tells the series apart and holds the wanted names. Its heading breaks a tie."""
    keys, (table, slots) = found.keys, _rows(found, cells)
    counts, asked, hits = keys.nunique(), {tidy(name).casefold() for name in wanted}, {}
    for key in counts.index[counts > 1]:
        timely = is_sure(keys[key].iloc[0]) or words.FREQUENCY.fullmatch(plain(key))
        if not (found.heading and timely):  # a vintage is no series
            hits[key] = len(asked & set(map(str.casefold, keys[key].unique())))
    moving = [key for key in hits if hits[key] == max(hits.values())]
    needed = find_keys(table, slots)[0]
    alike = [
        k for k in moving for n in needed if counts[k] == counts[n] and determines(keys, [k], [n])
    ]

    def rank(key: str) -> tuple[bool, int, bool, int]:
        word, own = plain(key), keys[key]
        known = words.NAMES.index(word) if word in words.NAMES else UNNAMED
        known += known == UNNAMED and counts[key] > 1 and bool(words.MEASURE.fullmatch(word))
        return (own == "").any(), known, own.iloc[0].isdecimal(), -counts[key]

    options = alike or [key for key in moving if hits[key] or plain(key) in words.NAMES]
    return sorted(options or counts.index[counts == 1], key=rank)[:1]


def refuse_mixtures(found: Values, cells: pd.DataFrame, names: pd.Series, reading: Reading) -> None:
    """A series has one value for a period. What is measured may not vary, unless asked."""
    (table, slots), place = _rows(found, cells), found.sheet.place
    slots = crossed(slots, pd.factorize(names[table.index])[0])
    slips = found.heading and len(slots) - slots.max() - 1 <= min(2, len(slots) / 10)
    needed = [] if slips else find_keys(table, slots)[0]
    keys = found.keys.loc[table.index.unique()]
    changes, names = keys.groupby(names).nunique().max() > 1, names[keys.index]
    settled = set(map(plain, [*reading.filter, *reading.columns.series]))
    mixed, firsts = [], {numbered(keys[[key]]).tobytes(): key for key in list(keys)[::-1]}
    for key in keys:
        across = not reading.columns.series and 1 < keys[key].nunique() < names.nunique()
        measure = words.MEASURE.fullmatch(plain(key)) and (changes[key] or across)
        measure = measure or (words.FREQUENCY.fullmatch(plain(key)) and changes[key] and needed)
        if key in needed or (measure and key in firsts.values() and plain(key) not in settled):
            mixed.append(key)
    if mixed:
        raise Doubt(
            f"{place} mixes several measures, by {' and '.join(mixed)}. To keep them all, list "
            "the headings in columns.series.",
            *_filters(keys, mixed, cells, names),
        )
    if not found.heading and (twice := names[names.duplicated()]).size:
        raise ComoveError(f"{place}: two series are named {twice.iloc[0]}. Rename or remove one.")


def refuse_unit_changes(found: Values, cells: pd.DataFrame, reading: Reading) -> None:
    """Unless a filter names the column, or a power of ten explains it."""
    keys, settled = found.keys, set(map(plain, reading.filter))
    powers = [key for key in keys if words.POWER.fullmatch(plain(key))]
    for key in (key for key in keys if words.UNIT.search(plain(key)) and plain(key) not in settled):
        if keys[key].nunique() < 2 or (powers and determines(keys, powers, [key])):
            continue
        own = cells[cells["known"]].assign(unit=cells["key"].map(keys[key]))
        own = own[own["unit"] != ""].sort_values("month")
        before = own.groupby("series")["unit"].shift()
        if (changes := own[before.notna() & (before != own["unit"])]).empty:
            continue
        first, size = changes.iloc[0], max(changes["months"].iloc[0], 1)
        periods = pd.PeriodIndex.from_ordinals(changes["month"] // size, freq=CODES.get(size, "M"))
        fixes = pd.DataFrame(
            {"series": changes["series"].to_numpy(str), "period": periods.astype(str)}
        )
        kept = {"filter": {key: list(keys[key].unique())}}
        raise Doubt(
            f"{found.sheet.at(first['line'])}: {key} changes within {first['series']}, from "
            f"{before[first.name]} to {first['unit']}.",
            Choice(kept | {"outliers": fixes.to_dict("records")}, "splices it, by the median step"),
            Choice({"exclude": list(changes["series"].unique())}),
            Choice(kept, "the values are in one unit all the same"),
        )


def in_first_units(found: Values, cells: pd.DataFrame) -> pd.Series:
    """The values, with each series at the power of ten that it starts with."""
    for key in (key for key in found.keys if words.POWER.fullmatch(plain(key))):
        own = cells[cells["known"]].sort_values("month")
        powers = own["key"].map(pd.to_numeric(found.keys[key], "coerce"))
        shifts = (powers - powers.groupby(own["series"]).transform("first")).fillna(0)
        if names := listing(own["series"][shifts != 0].unique(), 8):
            found.log.notes.append(f"{key} changes within {names}. Put each in its first unit.")
        return cells["value"] * 10.0**shifts
    return cells["value"]


def _filters(
    keys: pd.DataFrame, mixed: list[str], cells: pd.DataFrame, names: pd.Series
) -> list[Choice]:
    """A choice for each measure, with the file's longest words for it, and a few values."""
    told = [key for key in keys if keys[key].nunique() > 1 and determines(keys, mixed, [key])]
    choices = []
    for values, own in list(keys.groupby(mixed, sort=False))[:MOST_CHOICES]:
        said = max(own.iloc[0][told].drop(mixed, errors="ignore"), key=len, default="")
        shown = cells[cells["key"] == own.index[0]].sort_values(["month", "day"])["text"]
        gives = f"{said}; {names[own.index].nunique()} series; {names[own.index[0]]}: "
        choice = {"filter": dict(zip(mixed, values, strict=True))}
        choices.append(Choice(choice, gives.lstrip("; ") + glimpse(shown)))
    return choices
