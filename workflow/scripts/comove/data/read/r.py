"""R's files: each data frame, matrix or time series in one is a sheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import rdata


def frames_of(data: bytes) -> dict[str, pd.DataFrame]:
    """By their paths through the file's lists, such as gvar/countries/US."""
    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: _days(seconds),
        "yearqtr": lambda years, _: _months(years),
        "yearmon": lambda years, _: _months(years),
        "ts": _regular,
        "xts": lambda values, own: _indexed(values, _days(own["index"])),
        "zoo": lambda values, own: _indexed(values, own["index"]),
    }
    parsed = rdata.parser.parse_data(data)
    return dict(_walk("", rdata.conversion.convert(parsed, classes, default_encoding="utf-8")))


def _walk(path: str, value: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from _walk(f"{path}/{name}".lstrip("/"), item)
    elif getattr(value, "ndim", 0) == 2:
        yield path, _indexed(value, None)
    else:  # so that the record names it
        yield path, pd.DataFrame()


def _indexed(values: Any, index: Any) -> pd.DataFrame:
    frame = pd.DataFrame(values.to_pandas() if hasattr(values, "to_pandas") else values)
    return frame if index is None else frame.set_axis(pd.Index(index, name="period"))


def _regular(values: Any, attributes: dict[str, Any]) -> pd.DataFrame:
    start, _, frequency = attributes["tsp"]
    return _indexed(values, _months(start + np.arange(len(values)) / frequency))


def _months(years: Any) -> pd.Index:
    return pd.PeriodIndex.from_ordinals(np.rint(12 * (years - 1970)).astype(int), freq="M")


def _days(seconds: Any) -> pd.Index:
    """R stores a local midnight by the clock at Greenwich, where it may be the day before."""
    return (pd.to_datetime(np.asarray(seconds), unit="s") + pd.Timedelta(hours=11)).floor("D")
