"""From a data file to the panel: window, outlier fixes, transform, standardising."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.errors import ComoveError
from comove.periods import parse_period
from comove.read.table import read_series
from comove.settings.base import refuse_unknown
from comove.settings.data import DataSettings, Outlier
from comove.transform.transforms import TRANSFORMS

FEWEST_OBSERVATIONS = 3
CHANGE_COLUMNS = ["series", "period", "measure", "old", "new", "reason"]


class Cleaned(NamedTuple):
    panel: pd.DataFrame  # period labels by series
    changes: pd.DataFrame  # a row for each value that a fix changed


def load_panel(path: Path, settings: DataSettings) -> Cleaned:
    table = read_series(path, settings.columns, settings.series)
    try:
        return clean(table, settings)
    except ComoveError as error:
        raise ComoveError(f"{path.name}: {error}") from None


def clean(table: pd.DataFrame, settings: DataSettings) -> Cleaned:
    first, last = (
        None if label is None else _period(label, table.index, "data.sample")
        for label in settings.sample
    )
    table = table.loc[first:last]
    if table.empty:
        raise ComoveError(f"data.sample ends, in {last}, before it starts. Swap the two periods.")
    refuse_unknown("data.outliers", [fix.series for fix in settings.outliers], list(table))

    changes: list[tuple[object, ...]] = []
    panel = pd.DataFrame({name: _clean_series(table[name], settings, changes) for name in table})
    panel = panel.loc[panel.first_valid_index() : panel.last_valid_index()]
    if settings.standardize:
        panel = (panel - panel.mean()) / panel.std()
    panel.index = panel.index.astype(str)
    return Cleaned(panel, pd.DataFrame(changes, columns=CHANGE_COLUMNS))


def _clean_series(
    series: pd.Series, settings: DataSettings, changes: list[tuple[object, ...]]
) -> pd.Series:
    transform = TRANSFORMS[settings.transform]
    logs = transform.logs and settings.log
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

    if logs and (bad := series[series <= 0]).size:
        instead = "log: false" if transform.filters_levels else "transform: difference"
        raise ComoveError(
            f"{series.name} is {bad.iloc[0]:g} in {bad.index[0]}, and {settings.transform} needs "
            f"positive levels. Correct the value, or set {instead}, or transform: none if the "
            "file holds growth rates."
        )
    if transform.filters_levels:
        series = apply_fixes(series, "level")
    if logs:
        series = 100 * np.log(series)
    result = transform.apply(series, settings)
    if not transform.filters_levels:
        result = apply_fixes(
            result, "value" if settings.transform == "none" else settings.transform
        )

    if result.count() < FEWEST_OBSERVATIONS:
        raise ComoveError(
            f"{series.name} has {result.count()} values after the transform, and needs "
            f"{FEWEST_OBSERVATIONS}. Widen data.sample, or leave it out of data.series."
        )
    if result.std() <= 1e-11 * series.abs().max():
        raise ComoveError(
            f"{series.name} is constant after the transform. Leave it out of data.series."
        )
    return result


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
