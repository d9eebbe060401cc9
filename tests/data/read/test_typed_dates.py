"""Dates and labels in R's and Stata's files, which the tests write themselves."""

import datetime
import io
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import rdata
from rdata.conversion.to_r import build_r_list, build_r_object

from comove.base.errors import ComoveError
from comove.data.read.formats import _stata
from comove.data.read.r import frames_of

pytestmark = pytest.mark.filterwarnings("ignore:Unknown file type")

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
VALUES = np.arange(24.0) ** 2
ZONES = ["Pacific/Auckland", "Pacific/Chatham", "Pacific/Tongatapu", "Australia/Sydney", "UTC"]
ZONES += ["Asia/Kolkata", "Europe/London", "America/Sao_Paulo", "Pacific/Honolulu"]
ISLANDS = ["Pacific/Kiritimati", "Pacific/Pago_Pago"]  # a whole day from Hawaii and from Tonga


class InR:
    def __init__(self, value, attributes):
        self.value, self.attributes = value, attributes

    def build(self, converter):
        convert = converter.convert_to_r_object
        own, attributes = convert(self.value), self.attributes.items()
        pairs = [(converter.convert_to_r_sym(key), convert(value)) for key, value in attributes]
        return build_r_object(
            own.info.type,
            value=own.value,
            is_object="class" in self.attributes,
            attributes=build_r_list(pairs) if pairs else None,
        )


def r_file(days, zone, tzone, kind="zoo", clock=(0,)):
    local = [datetime.datetime(d.year, d.month, d.day, *clock, tzinfo=ZoneInfo(zone)) for d in days]
    seconds = np.array([time.timestamp() for time in local])
    named = {} if tzone is None else {"tzone": tzone}
    fields = {"year": days.year - 1900, "mon": days.month - 1, "mday": days.day}
    index = {
        "zoo": InR(seconds, named | {"class": np.array(["POSIXct", "POSIXt"])}),
        "zoo by fields": InR(
            [np.array(own, "int32") for own in fields.values()],
            {"names": np.array(list(fields)), "class": np.array(["POSIXlt", "POSIXt"])},
        ),
        "xts": InR(seconds, named),
        "xts of old": seconds,
    }[kind]
    attributes = {"index": index, "class": kind[:3]} | (named if kind == "xts of old" else {})
    whole = rdata.conversion.convert_python_to_r_data(
        InR(VALUES, attributes), constructor_dict={InR: InR.build}
    )
    rdata.unparser.unparse_fileobj(file := io.BytesIO(), whole)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["zoo", "zoo by fields", "xts", "xts of old"])
def test_r_times_are_the_days_of_their_own_zone(kind):
    for zone in ZONES + ISLANDS:
        for edge, clock in ("start", (0,)), ("end", (16, 30)):
            days = MONTHS.asfreq("D", edge).to_timestamp()
            found = frames_of(r_file(days, zone, zone, kind, clock))[""]
            assert list(found.index) == list(days), (zone, clock)


@pytest.mark.parametrize("edge", ["start", "end"])
@pytest.mark.parametrize("tzone", [None, "", "NZST-12NZDT"])
def test_r_times_with_no_known_zone_are_a_days_first_or_last_moment(tzone, edge):
    days = MONTHS.asfreq("D", edge).to_timestamp()
    for zone in ZONES:
        for clock in (0,), (23, 59, 59):
            found = frames_of(r_file(days, zone, tzone, clock=clock))[""]
            assert list(found.index) == list(days), (zone, clock)


def test_months_from_new_zealand_keep_their_values(read):
    found = read(r_file(MONTHS.to_timestamp(), "Pacific/Auckland", ""))
    assert found.iloc[:, 0].to_dict() == dict(zip(MONTHS, VALUES, strict=True))


def stata_file(frame, form="%10.0g", **options):
    """With `form` as the format of its first column of floats."""
    frame.to_stata(file := io.BytesIO(), write_index=False, **options)
    written = b"%9.0g" if frame.dtypes.iloc[0] == "float32" else b"%10.0g"
    return file.getvalue().replace(written.ljust(40, b"\0"), form.encode().ljust(40, b"\0"), 1)


DAY = 86_400_000  # milliseconds; 1 January 2010 is day 18263, and 24 leap seconds came before it


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(
    ("unit", "display", "count", "day"),
    [
        ("tq", "CCYY!Qq", 201, "2010-04-01"),
        ("tq", "q-YY", -1, "1959-10-01"),
        ("tm", "Mon_CCYY", 601, "2010-02-01"),
        ("th", "CCYY!Hh", 101, "2010-07-01"),
        ("tw", "CCYY!www", 2651, "2010-12-24"),
        ("td", "DD/NN/CCYY", 18263, "2010-01-01"),
        ("d", "D_m_Y", -1, "1959-12-31"),
        ("tc", "CCYY-NN-DD_HH:MM", 18263.7 * DAY, "2010-01-01"),
        ("tC", "HH:MM", 18263 * DAY + 24_000, "2010-01-01"),
    ],
)
def test_statas_formats_of_dates(unit, display, count, day, version):
    frame = pd.DataFrame({"t": [count, np.nan]})
    for form in f"%{unit}", f"%-{unit}", f"%{unit}{display}", f"%-{unit}{display}":
        found = _stata("a.dta", stata_file(frame, form, version=version))["t"]
        assert (str(found[0].date()), pd.isna(found[1])) == (day, True), form


@pytest.mark.parametrize(
    ("form", "counts", "first"),
    [
        ("%-tq", np.arange(164.0, 188), "2001Q1"),
        ("%-tyCCYY", np.arange(1990.0, 2014), "1990"),
        ("%tc", np.float32((MONTHS.to_timestamp() - pd.Timestamp("1960")).days * DAY), "2001-01"),
    ],
)
def test_a_stata_file_is_read_by_its_dates(read, form, counts, first):
    found = read(stata_file(pd.DataFrame({"t": counts, "gdp": VALUES}), form))
    assert found["gdp"].equals(pd.Series(VALUES, pd.period_range(pd.Period(first), periods=24)))


def test_a_business_calendar_is_refused_with_its_mend(read):
    with pytest.raises(ComoveError, match=r"gdp.csv: t counts the days .* dofb\(t"):
        read(stata_file(pd.DataFrame({"t": VALUES, "gdp": VALUES}), "%tbnyse"))


def test_value_labels_may_repeat_and_merge_no_series(read):
    frame = pd.DataFrame(
        {"year": np.tile(np.arange(2000, 2006), 4), "country": np.repeat([1, 2, 3, 4], 6)}
    )
    labels = {1: "Congo", 2: "Congo", 3: "Chad", 9: "Chad"}
    found = read(stata_file(frame.assign(gdp=VALUES), value_labels={"country": labels}))
    assert found.iloc[0].to_dict() == {"Congo (1)": 0, "Congo (2)": 36, "Chad": 144, "4": 324}
