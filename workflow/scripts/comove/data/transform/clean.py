"""From data files to the panel: window, per head, calendar, fixes, transform, seasons, units."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comove.base.errors import ComoveError, listing
from comove.base.periods import decimal_year, parse_period, periods_in, periods_per_year
from comove.base.ties import Ties
from comove.data.doubt import Choice, Doubt
from comove.data.read.sheet import Log
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.data.transform.calendar import without_calendar
from comove.data.transform.mixed import join_frequencies, on_fastest, settings_for, within_sample
from comove.data.transform.rates import CHOICES, SMALL, fitting_transforms, looks_like_levels
from comove.data.transform.screen import absurd_values, refuse_breaks, refuse_copies
from comove.data.transform.seasonal import adjusted, is_seasonal
from comove.data.transform.totals import without_totals
from comove.data.transform.transforms import (
    BAXTER_KING_YEARS,
    TRANSFORMS,
    from_code,
    per_head,
    takes_logs,
)
from comove.settings.base import refuse_unknown
from comove.settings.data import DataSettings, Outlier, TransformSettings

FEWEST_OBSERVATIONS = 3
KEEP_ENDS = ("hp", "christiano-fitzgerald")  # the two-sided filters that drop no periods
END_YEARS = 2
STRAY_ZEROS = 0.001  # of a panel's levels; so few are gaps
BEYOND = "far beyond the rest of its series"  # the reason for a gap
CHANGE_COLUMNS = ["series", "period", "measure", "old", "new", "reason"]


class Cleaned(NamedTuple):
    panel: pd.DataFrame  # period labels by series
    changes: pd.DataFrame  # a row for each value that a fix changed
    levels: pd.DataFrame  # what went into the transforms
    transforms: dict[str, TransformSettings]  # by series
    log: Log
    offered: list[str]  # all the series that the files have
    seasonal: list[str]  # those that were adjusted
    calendar: dict[str, list[str]]  # by series, the kinds of effect that were taken out
    ties: Ties = {}
    pieces: tuple["Cleaned", ...] = ()  # where frequencies are mixed, one for each


class Levels(NamedTuple):
    frames: list[pd.DataFrame]  # one for each frequency, fastest first
    transforms: dict[str, TransformSettings]  # by series, in order
    offered: list[str]


def read_levels(settings: DataSettings, finder: Finder, log: Log) -> Levels:
    """The series to study, and the transform of each."""
    table, frames, seen = read_files(settings, finder, log), [], dict[str, pd.Series]()
    codes = {name: own.code for name, own in table.series.items() if own.code}
    with _about(settings, finder):
        for frame in table.frames:
            inside = (within_sample if settings.mixed else _in_sample)(frame, settings)
            if not (settings.series or settings.mixed) and inside.count().any():
                log.leave(empty := frame.columns[inside.count() == 0], "as they have no values")
                frame = frame.drop(columns=empty)
            if not settings.series and settings.totals == "drop":
                frame = without_totals(frame, bool(codes) or settings.mixed, log)
            frames.append(frame)
            seen = {n: own for n, own in inside.items() if n in frame and own.count()} | seen
        names = [name for name in table.series if any(name in frame for frame in frames)]
        unset = {n: seen[n] for n in names if n in seen and n not in {*settings.per_series, *codes}}
        if settings.transform == "auto" and unset:
            titles = {table.series[name].title for name in unset}
            codes |= fitting_transforms(unset, titles.pop() if len(titles) == 1 else "")
        transforms = {name: _transform_of(name, settings, codes) for name in names}
    frames = [_without_strays(frame, transforms, log) for frame in frames]
    return Levels(frames, transforms, table.offered)


def _without_strays(
    levels: pd.DataFrame, transforms: dict[str, TransformSettings], log: Log
) -> pd.DataFrame:
    zeros = (levels == 0) & pd.Series({name: takes_logs(transforms[name]) for name in levels})
    if not 0 < zeros.sum().sum() <= STRAY_ZEROS * levels.count().sum():
        return levels
    cells = (f"{name} in {period}" for period, name in zeros.stack().loc[lambda own: own].index)
    log.leave(cells, "as a level of 0 has no logarithm", warn_of="The panel")
    return levels.mask(zeros)


def read_population(
    settings: DataSettings, series: pd.Index, finder: Finder
) -> pd.DataFrame | None:
    if not settings.per_head:
        return None
    needed = settings.per_head.model_copy(update={"series": list(series)})
    try:
        return read_files(needed, finder, Log()).values
    except Doubt as doubt:
        raise ComoveError(f"data.per_head: {doubt}") from None


def load_panel(settings: DataSettings, finder: Finder) -> Cleaned:
    try:
        return _load(settings, finder, Log())
    except Doubt as doubt:
        given = settings.model_dump(mode="json", exclude_defaults=True)
        choices = [own.added_to(given) for own in doubt.choices]
        daily = choices and all("aggregate" in own.settings for own in choices)
        if daily and settings.transform == "auto" and len(settings.parts) == 1:
            rates = choices[0].settings | CHOICES[0].settings  # which spares a second question
            choices.append(Choice(rates, "for yields and other rates"))
        raise Doubt(doubt.fault, *choices) from None


def _load(settings: DataSettings, finder: Finder, log: Log) -> Cleaned:
    frames, transforms, offered = read_levels(settings, finder, log)
    population = read_population(settings, pd.Index(transforms), finder)
    with _about(settings, finder):
        for key in "per_series", "frequencies", "ties":
            if isinstance(by_series := getattr(settings, key), dict):
                refuse_unknown(key, list(by_series), [*transforms, *offered])
        if settings.mixed:
            cleaned = _clean_mixed(frames, settings, population, transforms, log)
        else:
            cleaned = clean(frames[0], settings, population, transforms)
        for own in cleaned.pieces or [cleaned] if settings.breaks == "refuse" else []:
            masked = _masked(own.levels.index, settings)
            refuse_breaks(own.levels, own.transforms, masked, settings.outliers)
    gaps = cleaned.changes[cleaned.changes["reason"] == BEYOND]
    why = f"as each is {BEYOND}, whose persistence it would decide (breaks: keep keeps them)"
    log.leave(map("{} in {}".format, gaps["series"], gaps["period"]), why, warn_of="The panel")
    return cleaned._replace(log=log, offered=offered)


@contextmanager
def _about(settings: DataSettings, finder: Finder) -> Iterator[None]:
    """Put the files' names before a fault in their values."""
    try:
        yield
    except ComoveError as error:
        names = ", ".join(finder.path(part).name for part in settings.parts)
        doubt = error if isinstance(error, Doubt) else Doubt(str(error))
        raise Doubt(f"{names}: {doubt.fault}", *doubt.choices) from None


def _in_sample(table: pd.DataFrame, settings: DataSettings) -> pd.DataFrame:
    first, last = (
        None if label is None else _period(label, table.index, "data.sample")
        for label in settings.sample
    )
    if table.loc[first:last].empty:
        raise ComoveError(f"data.sample ends, in {last}, before it starts. Swap the two periods.")
    return table.loc[first:last]


def _clean_mixed(
    frames: list[pd.DataFrame],
    settings: DataSettings,
    population: pd.DataFrame | None,
    transforms: dict[str, TransformSettings],
    log: Log,
) -> Cleaned:
    """Each frequency is cleaned by itself."""
    series = list(transforms)
    levels = [own for frame in frames if not (own := within_sample(frame, settings)).empty]
    if absent := [name for name in series if not any(name in own for own in levels)]:
        raise Doubt(
            f"data.sample leaves no value of {listing(absent, 30)}. Widen it, or leave them out.",
            Choice({"exclude": absent}),
        )
    pairs = zip(levels, settings_for(levels, settings), strict=True)
    pieces = [clean(table, own, population, transforms) for table, own in pairs]
    panel, ties = join_frequencies([piece.panel for piece in pieces], transforms, settings, log)
    joined = pd.concat([on_fastest(piece.levels, levels[0].index) for piece in pieces])
    calendar = {
        name: list(dict.fromkeys(kind for own in pieces for kind in own.calendar.get(name, [])))
        for name in series
    }
    return Cleaned(
        panel,
        pd.concat([piece.changes for piece in pieces]),
        joined.groupby(level=0).first()[series],
        transforms,
        log,
        series,
        list(dict.fromkeys(name for piece in pieces for name in piece.seasonal)),
        {name: kinds for name, kinds in calendar.items() if kinds},
        ties,
        tuple(pieces),
    )


def end_points(cleaned: Cleaned) -> pd.DataFrame:
    """True in a series' first and last years, if its filter would look beyond them.

    There the trend bends towards the data, and later data would revise the cycle a good deal.
    """
    seen, reach = cleaned.panel.notna(), periods_in(END_YEARS, cleaned.panel.index)
    near = (seen.cumsum() <= reach) | (seen[::-1].cumsum()[::-1] <= reach)
    filtered = {name: own.transform in KEEP_ENDS for name, own in cleaned.transforms.items()}
    return seen & near & pd.Series(filtered)[seen.columns]


def clean(
    table: pd.DataFrame,
    settings: DataSettings,
    population: pd.DataFrame | None = None,
    transforms: dict[str, TransformSettings] | None = None,
) -> Cleaned:
    table = _in_sample(table, settings)
    refuse_unknown("data.outliers", [fix.series for fix in settings.outliers], list(table))
    if population is not None:
        table = per_head(table, population)

    transforms = {n: transforms[n] if transforms else _transform_of(n, settings, {}) for n in table}
    changes: list[tuple[object, ...]] = []
    masked = _masked(table.index, settings)
    # A two-sided filter would spread the masked periods over their neighbours.
    hidden = {
        name: masked & TRANSFORMS[own.transform].two_sided for name, own in transforms.items()
    }
    used = table.mask(pd.DataFrame(hidden, table.index))
    _refuse_logs(used, transforms)
    calendar: dict[str, list[str]] = {}
    if settings.seasonal == "adjust":
        used, calendar = without_calendar(used, transforms, masked)
    panel = pd.DataFrame(
        {name: _clean_series(used[name], transforms[name], settings, changes) for name in table}
    )
    kept = slice(panel.first_valid_index(), panel.last_valid_index())
    panel.loc[masked] = np.nan
    _refuse_lifeless(panel, table, transforms)
    panel = panel.loc[kept]
    if settings.breaks == "refuse":
        absurd = absurd_values(panel)
        for (period, name), old in panel[absurd].stack().dropna().items():
            changes.append((name, str(period), _measure(transforms[name]), old, np.nan, BEYOND))
        panel = panel.mask(absurd)
    seasonal = [
        name for name in panel if settings.seasonal == "adjust" and is_seasonal(panel[name])
    ]
    for name in seasonal:
        panel[name] = adjusted(panel[name])
    if settings.standardize:
        panel = (panel - panel.mean()) / panel.std()
    panel.index = panel.index.astype(str)
    fixes = pd.DataFrame(changes, columns=CHANGE_COLUMNS)
    return Cleaned(panel, fixes, table, transforms, Log(), list(table), seasonal, calendar)


def _masked(periods: pd.Index, settings: DataSettings) -> NDArray[np.bool_]:
    """A span past the sample's end masks nothing, so that a variant can stop before it."""
    middles = np.array([decimal_year(str(period), 0.5) for period in periods])
    masked = np.zeros(len(periods), bool)
    for first, last in settings.mask:
        if decimal_year(first) >= decimal_year(last, 1):
            raise ComoveError(f"data.mask: {last} comes before {first}. Swap the two periods.")
        masked |= (decimal_year(first) < middles) & (middles < decimal_year(last, 1))
    return masked


def _transform_of(name: str, settings: DataSettings, codes: dict[str, str]) -> TransformSettings:
    own = settings.per_series.get(name, settings)
    if own.transform == "auto":
        return from_code(name, codes.get(name, "growth"))
    return TransformSettings(**own.model_dump(include=set(TransformSettings.model_fields)))


def _clean_series(
    series: pd.Series,
    own: TransformSettings,
    settings: DataSettings,
    changes: list[tuple[object, ...]],
) -> pd.Series:
    transform, logs = TRANSFORMS[own.transform], takes_logs(own)
    fixes = [fix for fix in settings.outliers if fix.series == series.name]

    def apply_fixes(values: pd.Series, measure: str) -> pd.Series:
        fixed = values.copy()
        for fix in fixes:
            old = fixed.copy()
            _fix(fixed, values, fix, transform.filters_levels, logs)
            reason = f"{fix.replace} in {fix.period}"
            for period in old.index[old.notna() & (old != fixed)]:
                changes.append(
                    (fix.series, str(period), measure, old[period], fixed[period], reason)
                )
        return fixed

    if transform.filters_levels:
        series = apply_fixes(series, "level")
    result = transform.apply(100 * np.log(series) if logs else series, own)
    if np.isinf(result).any():
        raise ComoveError(
            f"{series.name} is infinite in {result.index[np.isinf(result)][0]} after the "
            "transform. Correct the values, or choose another transform."
        )
    if not transform.filters_levels:
        result = apply_fixes(result, _measure(own))
    return result


def _measure(own: TransformSettings) -> str:
    return "value" if own.transform == "none" else own.transform


def _refuse_logs(table: pd.DataFrame, transforms: dict[str, TransformSettings]) -> None:
    if not (names := [n for n in table if takes_logs(transforms[n]) and (table[n] <= 0).any()]):
        return
    series, own = table[names[0]], transforms[names[0]]
    bad, choices = series[series <= 0], []
    if (table[names].min() == 0).all():
        choices.append(Choice({"missing": [0]}, "a zero stands for no value"))
    if not TRANSFORMS[own.transform].differences and own.transform != "year-on-year":
        choices.append(Choice({"log": False}))
    # A panel of rates needs one transform.
    elif (table.abs().median() < SMALL).mean() > 0.5:
        choices += CHOICES[:2]
    if len(names) < table.shape[1]:
        mends = {name: "difference" if looks_like_levels(table[name]) else "none" for name in names}
        if (table[names] < 0).sum().max() > 2 and len(choices) < 2:
            choices.append(
                Choice({"per_series": mends}, "they are balances or rates, among levels")
            )
        choices.append(Choice({"exclude": names}))
    raise Doubt(
        f"{series.name} is {bad.iloc[0]:g} in {bad.index[0]}, and {own.transform} needs positive "
        "levels. If the value is wrong, correct it.",
        *choices or CHOICES[:2],
    )


def _refuse_lifeless(
    panel: pd.DataFrame, table: pd.DataFrame, transforms: dict[str, TransformSettings]
) -> None:
    if (short := panel.count().loc[lambda count: count < FEWEST_OBSERVATIONS]).size:
        name = short.index[0]
        others = f" So do {listing(short.index[1:], 30)}." if len(short) > 1 else ""
        raise Doubt(
            f"{name} has {short.iloc[0]} values from {table.index[0]} to {table.index[-1]} after "
            f"the transform, too few.{others} {_why_short(name, table, transforms[name])}",
            *([Choice({"frequency": "mixed"})] if _spacing(table[name]) in (3, 4, 12) else []),
            Choice({"exclude": list(short.index)}),
        )
    sizes = {
        n: 1000.0 if takes_logs(own) else table[n].abs().max() for n, own in transforms.items()
    }
    if constant := [name for name in panel if panel[name].std() <= 1e-11 * sizes[name]]:
        verb = "is" if len(constant) == 1 else "are"
        raise Doubt(
            f"{listing(constant, 30)} {verb} constant from {table.index[0]} to {table.index[-1]} "
            "after the transform.",
            Choice({"exclude": constant}),
        )
    refuse_copies(table, panel)


def _spacing(series: pd.Series) -> int:
    """The fewest periods between two of its values."""
    steps = np.diff(pd.PeriodIndex(series.dropna().index).asi8)
    return int(steps.min()) if len(steps) >= FEWEST_OBSERVATIONS else 1


def _why_short(name: str, table: pd.DataFrame, own: TransformSettings) -> str:
    seen, mend = table[name].dropna(), "Widen data.sample, or list such series under exclude."
    lacking = [
        n
        for n in table
        if len(seen) and table[n][seen.index].isna().all() and table[n].count() > len(seen)
    ]
    if near := get_close_matches(name, lacking, n=1):
        return (
            f"If it is a misspelling of {near[0]}, which lacks {seen.index[0]}, correct it. {mend}"
        )
    if (step := _spacing(seen)) > 1:
        return f"Its levels are {step} periods apart. Set frequency: mixed, or exclude it."
    if own.transform in ("baxter-king", "christiano-fitzgerald"):
        needed = 2 * BAXTER_KING_YEARS * periods_per_year(table.index[0])
        more = FEWEST_OBSERVATIONS if own.transform == "baxter-king" else 1
        return f"The filter needs {needed + more} levels in a row, and it has {len(seen)}. {mend}"
    return mend


def _fix(fixed: pd.Series, original: pd.Series, fix: Outlier, splice: bool, logs: bool) -> None:
    """Change `fixed` in place. A splice moves all earlier levels to make one step the median."""
    period = _period(fix.period, original.index, "data.outliers")
    steps = original
    if splice and fix.replace == "median":
        steps = np.log(original).diff() if logs else original.diff()
    if np.isnan(steps[period]):
        raise ComoveError(
            f"data.outliers: {fix.series} has no value to replace in {period}. Check the period; "
            "a growth rate needs the level before it too."
        )
    if fix.replace == "missing":
        fixed[period] = np.nan
    elif not splice:
        fixed[period] = steps.median()
    elif logs:
        fixed.loc[: period - 1] *= np.exp(steps[period] - steps.median())
    else:
        fixed.loc[: period - 1] += steps[period] - steps.median()


def _period(label: str, index: pd.Index, setting: str) -> pd.Period:
    period = parse_period(label)
    if period is None or period.freqstr != index[0].freqstr or period not in index:
        raise ComoveError(
            f"{setting}: {label} is not among the periods, which run from {index[0]} to "
            f"{index[-1]}. Choose one of those."
        )
    return period
