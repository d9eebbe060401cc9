"""Which key names the series, and what must be settled so that each has one measure and unit."""

import pandas as pd

from comove.base.errors import ComoveError, listing, suggest
from comove.data.doubt import Choice, Doubt, glimpse
from comove.data.read import words
from comove.data.read.frequency import periods_of
from comove.data.read.labels import is_sure
from comove.data.read.layout import Values, determines, find_keys, numbered
from comove.data.read.sheet import MOST_SERIES, heading_among, plain, shown, tidy

CATALOGUE = 200  # series in per cent and in other units, past which they are no one panel


def name_series(found: Values, series: list[str], exclude: list[str], stem: str) -> pd.Series:
    """A name for each key that passes the filter. The study's own names help to choose them."""
    keys, place, reading, log = found.keys, found.sheet.place, found.sheet.reading, found.sheet.log
    for name, values in reading.filter.items():
        column = keys[heading_among(name, list(keys), f"filter: {place}")]
        folded, asked = column.str.casefold(), {tidy(own).casefold(): own for own in values}
        for value in (asked[own] for own in asked.keys() - set(folded)):
            hint = suggest(value, column.unique())
            raise ComoveError(f"filter: {place} has no rows with {name} {value}. {hint}")
        keys = keys[folded.isin(asked)]
        log.notes.append(f"Kept the data whose {name} is {' or '.join(values)}.")
        log.leave(column.drop(keys.index).unique(), f"by the filter on {name}")
    naming = [heading_among(name, list(keys), place) for name in reading.columns.series]
    names = pd.Series(found.heading or (stem if len(keys) == 1 else ""), found.keys.index)
    if naming := naming or _naming_key(found, keys, series + exclude):
        names = found.keys[naming].add(" ").sum(axis=1).str[:-1]
        log.notes.append(f"Named the series by {' and '.join(naming)}.")
    settled = set(map(plain, [*reading.filter, *naming]))
    log.leave((key for key in keys if plain(key) not in settled), "as telling no rows apart")
    log.leave(names[~names.isin(names[keys.index])], "as series that the filter empties")
    if len(cells := found.cells[found.cells["known"] & bool(reading.filter)]):
        kept = cells["key"].isin(keys.index).groupby(cells["label"]).any()
        log.leave(kept.index[~kept], "as periods that the filter empties")
    return _with_places(found, names[keys.index], series, exclude)


def _with_places(
    found: Values, names: pd.Series, series: list[str], exclude: list[str]
) -> pd.Series:
    """A series with no name of its own goes by its place, once the study has named that."""
    keys = found.keys.loc[names.index]
    unnamed = names.isin(["", "period"]) | pd.Index(numbered(keys)).duplicated()
    headless = (keys == "").all(axis=1) & (not found.heading)  # it may be the rest of a number
    matters = names.isin(series) | headless | (not series)
    names = names.mask(unnamed, f"{keys.index.name or 'series'} " + keys.index.astype(str))
    if len(odd := names[unnamed & matters & ~names.isin(series + exclude)]):
        cell = found.cells.loc[found.cells["known"][found.cells["key"] == odd.index[0]].idxmax()]
        fault = f"{found.sheet.at(cell['line'])}: '{shown(cell['text'])}' is in {odd.iloc[0]}"
        hint = " With decimal commas, put semicolons between the cells." if headless.any() else ""
        without = [] if unnamed.all() else [Choice({"exclude": list(odd)})]
        kept = Choice({"series": [*(series or names[~unnamed].unique()), *odd]}, "calls it that")
        raise Doubt(f"{fault}, which has no name of its own.{hint}", *without, kept)
    return names


def _needed(found: Values, keys: pd.DataFrame, cells: pd.DataFrame, same: list[str]) -> list[str]:
    """The keys without which two values would have one period, and the `same` columns."""
    rows = cells if found.heading else cells.drop_duplicates("key").assign(label=0)
    rows = rows[rows["key"].isin(keys.index)]
    return find_keys(keys.astype("category").loc[rows["key"]], rows[["label", *same]], [])


def _naming_key(found: Values, keys: pd.DataFrame, wanted: list[str]) -> list[str]:
    """One that tells the series apart and holds the wanted names. Its heading breaks a tie."""
    counts, asked, hits = keys.nunique(), {tidy(name).casefold() for name in wanted}, {}
    for key in counts.index[counts > 1]:
        timely = is_sure(keys[key].iloc[0]) or words.FREQUENCY.fullmatch(plain(key))
        if not (found.heading and timely):  # a vintage is no series
            hits[key] = len(asked & set(keys[key].str.casefold()))
    moving = [key for key in hits if hits[key] == max(hits.values())]
    pairs = [(key, own) for own in _needed(found, keys, found.cells, []) for key in moving]
    alike = [k for k, own in pairs if counts[k] == counts[own] and determines(keys, [k], [own])]

    def rank(key: str) -> tuple[bool, bool, int, bool, int]:
        word, own = plain(key), keys[key]
        known, measure = [*words.NAMES, word].index(word), bool(words.MEASURE.fullmatch(word))
        return "" in {*own}, own.iloc[0].isdigit(), known, measure and counts[key] > 1, -counts[key]

    options = alike or [key for key in moving if hits[key] or plain(key) in words.NAMES]
    return sorted(options or counts.index[counts == 1], key=rank)[:1]


def refuse_catalogues(found: Values, names: pd.Series, chosen: bool) -> None:
    """Too many series; or a publisher's whole list, with levels beside their growth."""
    keys, count = found.keys.loc[names.index], names.nunique()
    units = [k for k in keys if words.UNIT.search(plain(k)) and 0 < (keys[k] == "%").mean() < 1]
    unlike = count > CATALOGUE and units and not (chosen or found.sheet.reading.filter)
    if count > MOST_SERIES or unlike:
        why = f"past the limit of {MOST_SERIES:,}" if count > MOST_SERIES else "in unlike units"
        gives = _glimpses(found.cells, keys[~names.duplicated()])
        choices = (Choice({"series": [names[key]]}, gives[key], joins=True) for key in gives)
        raise Doubt(f"{found.sheet.place} has {count:,} series, {why}.", *choices)


def _glimpses(cells: pd.DataFrame, keys: pd.DataFrame) -> dict[int, str]:
    """By key, the file's longest words for it, and its first values."""
    own = cells[cells["known"] & cells["key"].isin(keys.index)].groupby("key").head(3)
    texts, rows = own["text"].to_numpy(), own.groupby("key").indices
    said = {key: max(row, key=len, default="") for key, *row in keys.itertuples()}
    return {key: f"{said[key]}: {glimpse(texts[rows.get(key, [])])}".lstrip(": ") for key in said}


def refuse_mixtures(found: Values, cells: pd.DataFrame, names: pd.Series) -> None:
    """A series has one value for a period. What is measured may not vary, unless asked."""
    keys, reading = found.keys.loc[cells["key"].unique()], found.sheet.reading
    mixed, changes = _needed(found, keys, cells, ["series"]), keys.groupby(names).nunique().max()
    for key in (key for key in keys if plain(key) not in map(plain, reading.filter)):
        across = not reading.columns.series and 1 < keys[key].nunique() < names.nunique()
        measure = words.MEASURE.fullmatch(plain(key)) and (changes[key] > 1 or across)
        frequency = words.FREQUENCY.fullmatch(plain(key)) and changes[key] > 1 and mixed
        mixed += [key] if (measure or frequency) and not determines(keys, mixed, [key]) else []
    if mixed:
        told = [key for key in keys if keys[key].nunique() > 1 and determines(keys, mixed, [key])]
        gives = _glimpses(
            cells.sort_values("month"), keys.drop_duplicates(mixed)[told].drop(columns=mixed)
        )
        filters = {key: {"filter": keys.loc[key, mixed].to_dict()} for key in gives}
        raise Doubt(
            f"{found.sheet.place} mixes several measures, by {' and '.join(mixed)}. To keep them "
            "all, list the headings in columns.series.",
            *(Choice(filters[key], f"{gives[key]} for {names[key]}") for key in gives),
        )


def in_one_unit(found: Values, cells: pd.DataFrame) -> pd.Series:
    """The values, at each series' first power of ten. Any other change of unit needs a filter."""
    keys, values, sheet = found.keys.loc[:, found.keys.nunique() > 1], cells["value"], found.sheet
    powers = [key for key in keys if words.POWER.fullmatch(plain(key))][:1]
    for key in (key for key in keys if words.UNIT.search(plain(key)) or key in powers):
        own = cells[cells["known"]].sort_values("month")
        units = own["key"].map(keys[key]).replace("", None).dropna()
        before, first = (units.groupby(own["series"]).transform(how) for how in ("shift", "first"))
        changes = own.loc[units.index[before.notna() & (before != units)]]
        settled = plain(key) in map(plain, sheet.reading.filter) or determines(keys, powers, [key])
        if (names := list(changes["series"].unique())) and key in powers:
            sheet.log.notes.append(f"{key} changes within {listing(names, 8)}. Kept to its first.")
            shifts = pd.to_numeric(units, "coerce") - pd.to_numeric(first, "coerce")
            values = values * 10.0 ** shifts.reindex(cells.index).fillna(0)
        elif names and not settled:
            at, kept = changes.index[0], {"filter": {key: list(keys[key].unique())}}
            periods = periods_of(changes, changes["size"].max())
            fixes = changes[["series"]].assign(period=periods).astype(str).to_dict("records")
            raise Doubt(
                f"{sheet.at(cells['line'][at])}: {key} changes within {names[0]}, from "
                f"{before[at]} to {units[at]}.",
                Choice(kept | {"outliers": fixes}, "splices it, by the median step"),
                Choice({"exclude": names}),
                Choice(kept, "the values are in one unit all the same"),
            )
    return values
