"""R's files: each data frame, matrix or time series in one is a sheet."""

from collections.abc import Iterator, Mapping
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
import rdata
from rdata.conversion import SimpleConverter, convert_attrs

# Clocks run from 10 hours behind Greenwich to this far ahead, but for a few Pacific islands.
FURTHEST_AHEAD = pd.Timedelta(hours=13, minutes=45)
DAY = np.timedelta64(1, "D")


class Converter(SimpleConverter):
    """Also reads the index of an xts, which is bare numbers whose zone rdata would drop."""

    def _convert_next(self, data: Any) -> Any:
        value = super()._convert_next(data)
        if isinstance(value, np.ndarray) and isinstance(data, rdata.parser.RObject):
            attributes = convert_attrs(data, self._convert_next)
            if not data.info.object and "tzone" in attributes:
                return _days(value, attributes)
        return value


def frames_of(data: bytes) -> dict[str, pd.DataFrame]:
    """By their paths through the file's lists, such as gvar/countries/US."""
    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": _days,
        "POSIXlt": lambda own, _: pd.DatetimeIndex(
            pd.to_datetime(
                {"year": own["year"] + 1900, "month": own["mon"] + 1, "day": own["mday"]}
            )
        ),
        "yearqtr": lambda years, _: _months(years),
        "yearmon": lambda years, _: _months(years),
        "ts": _regular,
        "xts": _xts,
        "zoo": lambda values, own: _indexed(values, own["index"]),
    }
    parsed = rdata.parser.parse_data(data)
    return dict(_walk("", Converter(classes, default_encoding="utf-8").convert(parsed)))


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


def _xts(values: Any, attributes: dict[str, Any]) -> pd.DataFrame:
    """In older files the zone is an attribute of the whole, and not of the index."""
    index = attributes["index"]
    return _indexed(values, index if isinstance(index, pd.Index) else _days(index, attributes))


def _days(seconds: Any, attributes: Mapping[str, Any]) -> pd.Index:
    """The days that R shows for times which it stores by the clock at Greenwich.

    With no `tzone` the writer's clock is unknown, so each is taken for 00:00 there, or 23:59:59.
    """
    times = pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s")
    zone = str(attributes.get("tzone", [""])[0])
    if zone in available_timezones():
        return times.tz_localize("UTC").tz_convert(zone).tz_localize(None).floor("D")
    ahead = (times.ceil("D") - times).round("15min")
    usual = pd.Series(ahead).mode().min()  # so that summer time cannot cross the limit by itself
    local = times + (usual - DAY if usual > FURTHEST_AHEAD else usual)
    return local.round("D") - (times.second == 59) * DAY
