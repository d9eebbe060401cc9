"""Which key names the series, and what must be filtered so that each has one measure."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read import words
from comove.data.read.dates import SURELY, likeness
from comove.data.read.keys import crossed, determines, find_keys, numbered
from comove.data.read.layout import Values
from comove.data.read.sheet import ATTRIBUTES, Doubt, Log, plain, tidy
from comove.settings.files import Reading

UNNAMED = len(words.NAMES)  # the rank of a heading that is not among them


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


def name_series(
    found: Values, reading: Reading, wanted: list[str], stem: str, log: Log
) -> pd.Series:
    """A name for each key that passes the filter. `wanted` has the names that the study uses."""
    keys, cells, place = found.keys, found.cells, found.sheet.place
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
        log.leave(
            names[~names.isin(names[keys.index])].unique(), "as series that the filter empties"
        )
        before, after = (cells["label"][rows & cells["known"]].unique() for rows in (~kept, kept))
        log.leave(before[~before.isin(after)], "as periods that the filter empties")
    return names[keys.index]


def _rank(key: str) -> int:
    if (word := plain(key)) in words.NAMES:
        return words.NAMES.index(word)
    return UNNAMED + bool(words.MEASURE.fullmatch(word))


def _naming_key(found: Values, cells: pd.DataFrame, wanted: list[str]) -> list[str]:
    keys, (table, slots) = found.keys, _rows(found, cells)
    counts, asked, hits = keys.nunique(), {tidy(name).casefold() for name in wanted}, {}
    for key in counts.index[counts > 1]:
        timely = likeness(keys[key].iloc[0]) == SURELY or words.FREQUENCY.fullmatch(plain(key))
        if not (found.heading and timely):  # a vintage is no series
            hits[key] = len(asked & set(map(str.casefold, keys[key].unique())))
    moving = [key for key in hits if hits[key] == max(hits.values())]
    needed, left = find_keys(table, slots)
    enough = [key for key in moving if find_keys(table[[key]], slots)[1] <= left]
    who = sorted((key for key in moving if _rank(key) < UNNAMED), key=_rank)[:1]
    if who and who[0] in enough and determines(keys, who, needed):
        return who
    options = [key for key in enough if needed and counts[key] == counts[enough].min()]
    if options and not who:
        return options[:1]
    # The headings mislead or do not settle it, so go by the values, and prefer words to numbers.
    alike = [
        k for k in moving for n in needed if counts[k] == counts[n] and determines(keys, [k], [n])
    ]
    options = options or alike or [key for key in moving if hits[key]]
    options.sort(key=lambda key: (keys[key].iloc[0].isdecimal(), -counts[key]))
    constant = sorted(counts.index[counts == 1], key=lambda key: min(_rank(key), UNNAMED))
    return (sorted(options, key=_rank) or constant)[:1]


def refuse_mixtures(
    found: Values, cells: pd.DataFrame, names: pd.Series, reading: Reading, log: Log
) -> None:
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
        known = cells.groupby("key")["known"].sum()
        sizes = known.groupby([keys[key] for key in mixed], sort=False).sum()
        fullest = sizes[sizes >= 0.8 * sizes.max()].index.to_frame()[:3]
        choices = " ".join(f"{key} can be {listing(keys[key].unique(), 8)}." for key in mixed)
        raise Doubt(
            f"{place} mixes several measures. {choices} Choose with filter. To keep them all, "
            "list the headings in columns.series.",
            *({"filter": choice} for choice in fullest.to_dict("records")),
        )
    if not found.heading and (twice := names[names.duplicated()]).size:
        raise ComoveError(f"{place}: two series are named {twice.iloc[0]}. Rename or remove one.")
    for key in keys:
        if changes[key] and (words.UNIT.search(plain(key)) or names.nunique() == 1):
            log.warnings.append(
                f"{place}: {key} changes within a series. If that is a break in it, keep one side "
                "with filter."
            )
