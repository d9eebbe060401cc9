"""Which key names the series, and what must be filtered so that each has one measure."""

from collections.abc import Iterable

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.read.sheet import Log, Sheet, plain, tidy
from comove.settings.files import Reading

# Headings for who a series is about, the best names first.
NAME_WORDS = (
    *("location", "refarea", "geo", "countrycode", "isocode", "iso3", "iso3c", "iso", "ccode"),
    *("country", "countryname", "referencearea", "economy", "region", "state"),
    *(
        "series",
        "seriesid",
        "seriescode",
        "cdid",
        "mnemonic",
        "ticker",
        "symbol",
        "code",
        "id",
        "name",
        "title",
    ),
)
MEASURE_WORDS = {"measure", "subject", "indicator", "indicatorcode", "indicatorname", "naitem"}
MEASURE_WORDS |= {"sadj", "adjustment", "transformation", "transaction", "variable", "seriescode"}
FREQUENCY_WORDS = {"freq", "frequency", "frequencyofobservation"}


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
        keys = keys[column.str.casefold().isin([tidy(value).casefold() for value in wanted])]
        log.notes.append(f"Kept the data whose {name} is {' or '.join(wanted)}.")
    return keys


def varying(keys: pd.DataFrame, within: pd.Series | None = None) -> list[str]:
    """The keys that take several values, with one of each set that say the same thing."""
    folded = keys.apply(lambda column: column.str.normalize("NFKC").str.casefold())
    found: dict[tuple[int, ...], str] = {}
    for key, column in folded.items():
        if (column.nunique() if within is None else column.groupby(within).nunique().max()) > 1:
            found.setdefault(tuple(pd.factorize(column)[0]), str(key))
    return list(found.values())


def name_series(
    keys: pd.DataFrame, long: bool, reading: Reading, sheet: Sheet, stem: str
) -> pd.Series:
    """A name for each row of the keys. `refuse_mixtures` sees to rows that share one."""
    if reading.columns.series:
        chosen = [
            find_key(name, list(keys), "columns.series", sheet) for name in reading.columns.series
        ]
        names = keys[chosen].agg(" ".join, axis=1)
    elif keys.columns.empty:
        names = pd.Series(stem, keys.index)
    else:
        ranked = {
            NAME_WORDS.index(plain(k)): k for k in reversed(list(keys)) if plain(k) in NAME_WORDS
        }
        who = [ranked[rank] for rank in sorted(ranked)]
        moving = [key for key in varying(keys) if plain(key) not in FREQUENCY_WORDS]
        unique = [] if long else [key for key in keys if keys[key].is_unique]
        best = [key for key in who if keys[key].nunique() > 1] + unique * (len(keys) > 1)
        if not best and len(moving) > 1 and not who:
            raise ComoveError(
                f"{sheet.place}: it is not clear what names the series. {choices(keys, moving)} "
                "Name one or more of these in columns.series, and pick from the rest with filter."
            )
        names = keys[[*best, *(moving if len(moving) == 1 else []), *who, *keys][0]]
    if long:  # usa and USA are one country, under its first spelling
        names = names.groupby(names.str.normalize("NFKC").str.casefold()).transform("first")
    return names


def choices(keys: pd.DataFrame, which: list[str]) -> str:
    return " ".join(f"{key} can be {listing(keys[key].unique(), 8)}." for key in which)


def refuse_mixtures(
    keys: pd.DataFrame, names: pd.Series, long: bool, reading: Reading, sheet: Sheet
) -> None:
    """Within a series nothing may vary. Across series, what is measured may not, unless asked."""
    mixed = varying(keys, names)
    settled = {plain(key) for key in [*reading.filter, *reading.columns.series]}
    if not reading.columns.series:
        mixed += [
            key
            for key in varying(keys)
            if plain(key) in MEASURE_WORDS - settled
            and key not in mixed
            and keys[key].nunique() < names.nunique()
        ]
    if mixed:
        example = ", ".join(f"{key}: {keys[key].iloc[0]}" for key in mixed if key != "variable")
        mends = [f"with filter, such as {{{example}}}"] * bool(example)
        mends += ["the variable with columns.value"] * ("variable" in mixed)
        raise ComoveError(
            f"{sheet.place} mixes several measures. {choices(keys, mixed)} Choose "
            f"{', and '.join(mends)}. To keep them all, list the headings in columns.series."
        )
    if not long and (twice := names[names.duplicated()]).size:
        raise ComoveError(
            f"{sheet.place}: two series are named {twice.iloc[0]}. Rename or remove one."
        )
