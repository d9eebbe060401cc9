"""Stata's files, with their dates as days and their value labels as text."""

import io
import re

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from comove.base.errors import ComoveError

# Left alignment may come before the unit, and how to display it after. %d is the old name of %td.
DATE_FORMAT = re.compile(r"%-?(?:t([cCdwmqhb])|d)")
EPOCH = np.datetime64("1960-01")
MONTHS = {"m": 1, "q": 3, "h": 6}


def frame_of(place: str, data: bytes) -> pd.DataFrame:
    """pandas' own conversions miss some formats of dates, and refuse labels that repeat."""
    with StataReader(io.BytesIO(data), convert_dates=False, convert_categoricals=False) as reader:
        frame, labels = reader.read(), reader.value_labels()
        formats, label_names = reader._fmtlist, reader._lbllist  # it has no public names for them
    dates = {name: DATE_FORMAT.match(own) for name, own in zip(frame, formats, strict=True)}
    units = {name: found[1] or "d" for name, found in dates.items() if found}
    if set(units.values()) == {"b"}:
        name = next(iter(units))
        raise ComoveError(
            f"{place}: {name} counts the days of a business calendar, which the file does not "
            f'hold. In Stata, give  replace {name} = dofb({name}, "CALENDAR")  and  format {name} '
            "%td  and save it again."
        )
    for name, label_name in zip(list(frame), label_names, strict=True):
        if units.get(name, "b") != "b":
            frame[name] = _days(frame[name].dropna(), units[name])
        elif label_name in labels:
            frame[name] = _labelled(frame[name], labels[label_name])
    return frame


def _days(column: pd.Series, unit: str) -> pd.Series:
    """The day on which each period starts. Stata counts them from 1960, with 52 weeks a year."""
    counts = np.floor(column.to_numpy(float))
    if unit in MONTHS:
        starts = EPOCH + (MONTHS[unit] * counts).astype("m8[M]")
    elif unit == "w":
        starts = EPOCH + (counts // 52).astype("m8[Y]") + (counts % 52 * 7).astype("m8[D]")
    elif unit == "d":
        starts = EPOCH + counts.astype("m8[D]")
    else:
        if column.dtype == "float32":  # which misses midnight by up to two minutes or so
            counts += np.abs(np.spacing(column.to_numpy()))
        starts = EPOCH + counts.astype("m8[ms]")
    return pd.Series(np.datetime_as_string(starts.astype("M8[D]")), column.index)


def _labelled(column: pd.Series, labels: dict[int, str]) -> pd.Series:
    """Codes that share a label keep their numbers beside it, so that two series stay two."""
    used = pd.Series(labels, dtype=str).loc[lambda own: own.index.isin(column)]
    names = used.mask(used.duplicated(keep=False), used + " (" + used.index.astype(str) + ")")
    return column.map(names).astype(object).fillna(column.astype(object)) if len(used) else column
