"""The record of a panel: where it is from, all that was done to it, and what looks wrong."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.base.periods import parse_period, periods_in
from comove.data.read.frequency import NAMES
from comove.data.read.sources import Finder
from comove.data.transform.clean import Cleaned, load_panel
from comove.data.transform.screen import lone_jumps, warnings_for
from comove.data.transform.transforms import describe_transform, unit_of
from comove.settings.data import DataSettings, TransformSettings

FORMAT_VERSION = 1  # of data.json


def make_record(cleaned: Cleaned, settings: DataSettings, finder: Finder) -> dict[str, Any]:
    read = [*dict.fromkeys(cleaned.log.notes), *cleaned.log.omissions(200)]
    units = {
        name: "standard deviations" if settings.standardize else unit_of(own)
        for name, own in cleaned.transforms.items()
    }
    shared = set(units.values())
    return {
        "format_version": FORMAT_VERSION,
        "unit": shared.pop() if len(shared) == 1 else "the data's units",  # for figures' axes
        "units": units,
        "files": [finder.describe(part) for part in settings.all_parts],
        "steps": read + steps_taken(cleaned, settings),
        "warnings": warnings_of(cleaned, settings),
        "jumps": jumps_of(cleaned, settings),
    } | ({"ties": cleaned.ties} if cleaned.ties else {})


def warnings_of(cleaned: Cleaned, settings: DataSettings) -> list[str]:
    found = (warnings_for(*piece, settings) for piece in _pieces(cleaned, settings))
    return [*cleaned.log.warnings, *chain.from_iterable(found)]


def jumps_of(cleaned: Cleaned, settings: DataSettings) -> list[tuple[str, str]]:
    """Series and period. The report warns of those that the model does not take for outliers."""
    pieces = _pieces(cleaned, settings) if settings.breaks == "refuse" else []
    return [jump for piece in pieces for jump in lone_jumps(*piece)]


def _pieces(
    cleaned: Cleaned, settings: DataSettings
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, dict[str, TransformSettings]]]:
    """For each frequency: the levels less those that were fixed, the panel and the transforms."""
    for piece in cleaned.pieces or [cleaned]:
        panel = piece.panel.set_axis(pd.Index([parse_period(p) for p in piece.panel.index]))
        levels = piece.levels.copy()
        for fix in (fix for fix in settings.outliers if fix.series in levels):
            levels.loc[levels.index == parse_period(fix.period), fix.series] = np.nan
        yield levels, panel, piece.transforms


def steps_taken(cleaned: Cleaned, data: DataSettings) -> list[str]:
    found = []
    if len(data.parts) > 1:
        found.append(f"Joined {len(data.parts)} files by period.")
    if data.series or data.exclude:
        found.append(f"Took {cleaned.panel.shape[1]} of the series.")
    if any(data.sample):
        found.append("Kept the periods from {} to {}.".format(*cleaned.levels.index[[0, -1]]))
    if data.per_head:
        found.append("Divided by population, interpolated in logs where it is less frequent.")
    found += _calendar_taken(cleaned)
    users: dict[str, list[str]] = {}
    for name, own in cleaned.transforms.items():
        users.setdefault(describe_transform(own), []).append(name)
    for words, names in users.items():
        found.append(f"Took {words}" + f", for {listing(names, 200)}" * (len(users) > 1) + ".")
    if data.outliers:
        found.append("Fixed the outliers: the table has each value that changed.")
    found += [f"Masked {first} to {last}." for first, last in data.mask]
    if cleaned.seasonal:
        found.append(f"Took the seasonal pattern out of {listing(cleaned.seasonal, 200)}, by STL.")
    elif data.seasonal == "adjust":
        found.append("Looked for seasons, and found none to adjust.")
    found += _ties_made(cleaned)
    if data.standardize:
        found.append("Gave each series a mean of 0 and a standard deviation of 1.")
    return found


def _calendar_taken(cleaned: Cleaned) -> list[str]:
    users: dict[str, list[str]] = {}
    for name, kinds in cleaned.calendar.items():
        for kind in kinds:
            users.setdefault(kind, []).append(name)
    if cleaned.seasonal and not users:
        return ["Looked for effects of working days and holidays, and found none."]
    return [
        f"Took the effect of {kind} out of {listing(names, 200)}, by regression."
        for kind, names in users.items()
    ]


def _ties_made(cleaned: Cleaned) -> list[str]:
    yearly, users = periods_in(1, cleaned.panel.index), dict[str, list[str]]()
    for name, stretches in cleaned.ties.items():
        for _, span, weights in (own for own in stretches if own.span > 1):
            shown = ", ".join(str(Fraction(weight).limit_denominator(1000)) for weight in weights)
            words = f"Tied each {NAMES[12 * span // yearly]} value of {{}} to the "
            words += f"{NAMES[12 // yearly]} ones that end with it, with the weights {shown}."
            users.setdefault(words, []).append(name)
    return [words.format(listing(dict.fromkeys(names), 200)) for words, names in users.items()]


def data_table(cleaned: Cleaned, settings: DataSettings, finder: Finder) -> pd.DataFrame:
    """The panel in long form, beside what it would be without the fixes."""
    untouched = settings.model_copy(update={"outliers": [], "breaks": "keep"})
    unfixed = load_panel(untouched, finder) if settings.outliers else cleaned
    fixes = {(fix.series, str(parse_period(fix.period))) for fix in settings.outliers}
    panels = {"value": cleaned.panel, "unfixed": unfixed.panel.reindex(cleaned.panel.index)}
    table = pd.DataFrame({key: panel.unstack() for key, panel in panels.items()})
    table["fixed"] = table.index.isin(fixes)
    return table.rename_axis(["series", "period"]).reset_index()
