"""The record of a panel: where it is from, all that was done to it, and what looks wrong."""

from typing import Any

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.base.periods import parse_period
from comove.data.advice import left_out
from comove.data.read.sources import Finder
from comove.data.transform.clean import Cleaned
from comove.data.transform.screen import warnings_for
from comove.data.transform.transforms import describe_transform, takes_logs
from comove.settings.data import DataSettings

FORMAT_VERSION = 1  # of data.json


def make_record(cleaned: Cleaned, settings: DataSettings, finder: Finder) -> dict[str, Any]:
    read = [*dict.fromkeys(cleaned.log.notes), *left_out(cleaned.log, 200)]
    return {
        "format_version": FORMAT_VERSION,
        "unit": _unit(cleaned, settings),
        "files": [finder.describe(part) for part in settings.all_parts],
        "steps": read + steps_taken(cleaned, settings),
        "warnings": warnings_of(cleaned, settings),
    }


def warnings_of(cleaned: Cleaned, settings: DataSettings) -> list[str]:
    panel = cleaned.panel.set_axis(pd.Index([parse_period(p) for p in cleaned.panel.index]))
    levels = cleaned.levels.copy()
    for fix in settings.outliers:  # a jump that has been fixed needs no warning
        levels.loc[parse_period(fix.period), fix.series] = np.nan
    return cleaned.log.warnings + warnings_for(levels, panel, cleaned.transforms)


def _unit(cleaned: Cleaned, data: DataSettings) -> str:
    """For the axes of figures."""
    if data.standardize:
        return "standard deviations"
    units = {
        "per cent a year" if own.transform == "growth" else "per cent" if takes_logs(own) else ""
        for own in cleaned.transforms.values()
    }
    return (units.pop() if len(units) == 1 else "") or "the data's units"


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
    if data.standardize:
        found.append("Gave each series a mean of 0 and a standard deviation of 1.")
    return found


def data_table(cleaned: Cleaned, unfixed: Cleaned, settings: DataSettings) -> pd.DataFrame:
    """The panel in long form, beside what it would be without the fixes."""
    fixes = {(fix.series, str(parse_period(fix.period))) for fix in settings.outliers}
    panels = {"value": cleaned.panel, "unfixed": unfixed.panel.reindex(cleaned.panel.index)}
    table = pd.DataFrame({key: panel.unstack() for key, panel in panels.items()})
    table["fixed"] = table.index.isin(fixes)
    return table.rename_axis(["series", "period"]).reset_index()
