"""A key is what tells rows apart. One key names the series, and the rest must be filtered."""

from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read import words
from comove.data.read.dates import SURELY, likeness
from comove.data.read.sheet import Doubt, Log, Sheet, plain, tidy
from comove.settings.files import Reading

UNNAMED = len(words.NAMES)  # the rank of a heading that is not among them


def numbered(table: pd.DataFrame) -> np.ndarray:
    """A number for each row, from 0 up, that equal rows share."""
    codes = (pd.factorize(column)[0] for _, column in table.items())
    return reduce(_crossed, codes, np.zeros(len(table), int))


def determines(table: pd.DataFrame, these: list[Any], those: list[Any]) -> bool:
    """Whether rows that are equal in these columns are equal in those too."""
    return bool(numbered(table[these]).max() == numbered(table[these + those]).max())


def _crossed(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return pd.factorize(one.astype(int) * (other.max() + 1) + other)[0]


def find_keys(table: pd.DataFrame, slots: np.ndarray) -> tuple[list[Any], int]:
    """The fewest columns that tell apart the rows which share a slot, and the repeats left over.

    Of two that do as well, a key is the one with fewer values. One that has a value of its own
    for nearly every row is a remark.
    """
    most = len(table) * (0.8 if slots.max() > 1 else 1)
    codes = {key: pd.factorize(column)[0] for key, column in table.items()}
    codes = {key: own for key, own in codes.items() if 0 < own.max() < most}
    keys, told = [], pd.factorize(slots)[0]
    while gains := {
        key: (count**2 / (own.max() + 1), -own.max())
        for key, own in codes.items()
        if told.max() + 1 < len(told) and (count := _crossed(told, own).max() + 1) > told.max() + 1
    }:
        keys.append(max(gains, key=gains.__getitem__))
        told = _crossed(told, codes[keys[-1]])
    for key in keys[:-1]:  # a later one may have made it needless
        if reduce(_crossed, (codes[k] for k in keys if k != key), slots).max() == told.max():
            keys.remove(key)
    return keys, len(told) - told.max() - 1


def find_key(name: str, keys: Iterable[str], setting: str, sheet: Sheet) -> str:
    """The key with this heading, in this case if there is one, or else in any."""
    found = [key for key in keys if key == name] or [k for k in keys if plain(k) == plain(name)]
    if not found:
        raise ComoveError(f"{setting}: {sheet.place} has no '{name}'. {suggest(name, keys)}")
    return found[0]


def apply_filter(keys: pd.DataFrame, reading: Reading, sheet: Sheet, log: Log) -> pd.DataFrame:
    for name, wanted in reading.filter.items():
        column = keys[find_key(name, list(keys), "filter", sheet)]
        for value in wanted:
            if not (column.str.casefold() == tidy(value).casefold()).any():
                hint = suggest(value, column.unique())
                raise ComoveError(f"filter: {sheet.place} has no rows with {name} {value}. {hint}")
        kept = column.str.casefold().isin([tidy(value).casefold() for value in wanted])
        log.notes.append(f"Kept the data whose {name} is {' or '.join(wanted)}.")
        log.leave(f"the data whose {name} is", column[~kept].unique(), "by the filter")
        keys = keys[kept]
    return keys


def _rank(key: str) -> int:
    if (word := plain(key)) in words.NAMES:
        return words.NAMES.index(word)
    return UNNAMED + bool(words.MEASURE.fullmatch(word))


def naming_key(keys: pd.DataFrame, rows: pd.DataFrame, long: bool, wanted: list[str]) -> str | None:
    """`rows` has a key and a slot for each value, and `wanted` the names that the study uses."""
    counts, asked = keys.nunique(), {tidy(name).casefold() for name in wanted}
    hits = {
        key: len(asked & set(map(str.casefold, own.unique())))
        for key, own in keys.loc[:, counts > 1].items()
        # A vintage or a frequency is no series.
        if not long or not (likeness(own.iloc[0]) == SURELY or words.FREQUENCY.match(plain(key)))
    }
    moving = [key for key in hits if hits[key] == max(hits.values())]
    table, slots = keys.astype("category").loc[rows["key"]], rows["slot"].to_numpy()
    needed, left = find_keys(table, slots)
    enough = [key for key in moving if find_keys(table[[key]], slots)[1] <= left]
    who = sorted((key for key in moving if _rank(key) < UNNAMED), key=_rank)[:1]
    if who and who[0] in enough and determines(keys, who, needed):
        return who[0]
    leanest = [key for key in enough if needed and counts[key] == counts[enough].min()]
    if leanest and not who:
        return leanest[0]
    # The headings mislead or do not settle it, so go by the values, and prefer words to numbers.
    alike = [k for k in moving for n in needed if counts[k] == counts[n] and determines(keys, [k], [n])]
    options = leanest or alike or [key for key in moving if hits[key]]
    options.sort(key=lambda key: (keys[key].iloc[0].isdecimal(), -counts[key]))
    return min(options or counts.index[counts == 1], key=_rank, default=None)


def refuse_mixtures(keys: pd.DataFrame, rows: pd.DataFrame, reading: Reading, sheet: Sheet) -> list[str]:
    """A series has one value for a period, and one measure. Returns what else changes in one.

    The first column of `keys` has the series' names.
    """
    name, *others = keys
    table = keys.astype("category").loc[rows["key"]]
    slots = _crossed(rows["slot"].to_numpy(), table[name].cat.codes.to_numpy())
    slips = len(slots) - slots.max() - 1 <= min(2, len(slots) / 10) and rows["slot"].any()
    needed = [] if slips else find_keys(table, slots)[0]
    changing = [key for key in others if not determines(keys, [name], [key])]
    settled, counts = set(map(plain, [*reading.filter, *reading.columns.series])), keys.nunique()
    mixed, seen = [], set()
    for key in others:
        across = not reading.columns.series and 1 < counts[key] < counts[name]
        measure = words.MEASURE.fullmatch(plain(key)) and (key in changing or across)
        measure = measure or (needed and key in changing and words.FREQUENCY.match(plain(key)))
        if key in needed or (measure and plain(key) not in settled and numbered(keys[[key]]).tobytes() not in seen):
            mixed.append(key)
        seen.add(numbered(keys[[key]]).tobytes())
    if not mixed:
        return changing
    sizes = rows["known"].groupby([table[key].array for key in mixed], sort=False).sum()
    options: list[dict[str, Any]] = []
    for values in sizes[sizes >= 0.8 * sizes.max()].index.to_frame().to_numpy()[:3]:
        choice = dict(zip(mixed, values, strict=True))
        rest = {key: value for key, value in choice.items() if key != "variable"}
        options += [{"columns": {"value": choice.get("variable")}, "filter": rest}] * (rest != choice)
        options.append({"filter": choice})
    choices = " ".join(f"{key} can be {listing(keys[key].unique(), 8)}." for key in mixed)
    raise Doubt(
        f"{sheet.place} mixes several measures. {choices} Choose with filter or columns.value. To "
        "keep them all, list the headings in columns.series.",
        *options,
    )
