"""Real downloads, read untouched and checked against pandas, told by hand where everything is."""

import re

import numpy as np
import pandas as pd
import pytest
import rdata

from comove.base.errors import ComoveError
from comove.data.doubt import Doubt
from comove.data.read.sources import Finder
from comove.data.transform.clean import load_panel
from comove.settings.data import DataSettings


@pytest.fixture
def exports(mirror):
    if not (mirror / "exports").is_dir():
        pytest.skip("needs the agencies' files in the folder exports, under COMOVE_MIRROR")
    return mirror / "exports"


def long(path, series, period, value, **wanted):
    table = pd.read_csv(path, dtype={period: str})
    for key, choice in wanted.items():
        table = table[table[key] == choice]
    return table.pivot(index=period, columns=series, values=value)


def eurostat(path):
    table = pd.read_csv(path, sep="\t", index_col=0).filter(like="CLV10_EUR", axis=0)
    table = table.map(lambda cell: pd.to_numeric(str(cell).split()[0], errors="coerce"))
    return table.rename(index=lambda key: key.split(",")[2]).T


def daily(path):
    series = pd.read_csv(path, index_col=0, parse_dates=True, na_values=".")
    return series.resample("MS").mean()


CASES = {
    "fred_new_GDPCA.csv": ({}, "1929", lambda p: pd.read_csv(p, index_col=0)),
    "fred_old_DGS10.csv": ({"frequency": "monthly", "aggregate": "mean"}, "2002-02", daily),
    "fred_md_current.csv": ({}, "1959-01", lambda p: pd.read_csv(p, index_col=0)[1:-1]),
    "oecd_sdmx_gov_debt.csv": (
        {},
        "2007",
        lambda p: long(p, "REF_AREA", "TIME_PERIOD", "OBS_VALUE"),
    ),
    "../gdp_oecd.csv": ({}, "1960Q1", lambda p: long(p, "LOCATION", "TIME", "Value")),
    "oecd_DP_LIVE_qgdp_subset.csv": (
        {"filter": {"MEASURE": "PC_CHGPP", "FREQUENCY": "Q"}},
        "1947Q2",
        lambda p: long(p, "LOCATION", "TIME", "Value", MEASURE="PC_CHGPP", FREQUENCY="Q"),
    ),
    "eurostat_sdg_08_10.tsv": ({"filter": {"unit": "CLV10_EUR_HAB"}}, "2000", eurostat),
    "imf_ifs_japan_quarterly.xlsx": (
        {},
        "1994Q1",
        lambda p: pd.read_excel(p, header=1, index_col=0, engine="openpyxl"),
    ),
    "worldbank_API_NY.GDP.MKTP.KD.ZG.csv": (
        {},
        "1960",
        lambda p: pd.read_csv(p, skiprows=4, index_col=1).loc[:, "1960":"2016"].T,
    ),
    "nber_m13033a.dat": (
        {},
        "1919-01",
        lambda p: pd.read_csv(p, sep=r"\s+", names=["y", "m", p.stem], na_values=".")[[p.stem]],
    ),
    "stata_FRED.dta": (
        {"series": ["GDPA", "GDPCA"]},
        "1929",
        lambda p: pd.read_stata(p)[["GDPA", "GDPCA"]].dropna(),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_every_value(read, exports, name):
    settings, first, by_hand = CASES[name]
    found, expected = read(exports / name, **settings), by_hand(exports / name)
    assert (str(found.index[0]), sorted(found)) == (first, sorted(expected))
    np.testing.assert_allclose(found, expected[list(found)], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        (
            "oecd_DP_LIVE_qgdp_subset.csv",
            "MEASURE: IDX",
        ),
        ("eurostat_sdg_08_10.tsv", r"unit: CLV10_EUR_HAB}  # 1700, 1850"),
        ("stata_FRED.dta", "mixed frequencies: monthly .*; quarterly .*; annual"),
        ("fred_old_DGS10.csv", "daily"),
    ],
)
def test_a_mixture_is_listed(read, exports, name, choices):
    with pytest.raises(ComoveError, match=choices):
        read(exports / name)


def by_country(table, series, value):
    return table[table["year"] >= 1000].pivot(index="year", columns=series, values=value)


def sheets(path):
    book = pd.read_excel(path, None, index_col=0, engine="calamine")
    return pd.DataFrame({name: sheet["y"] for name, sheet in book.items() if "y" in sheet})


def r_matrices(path):
    book = rdata.read_rda(path, constructor_dict={"ts": lambda values, _: values.to_pandas()})
    table = pd.DataFrame({name: own["y"] for name, own in book["gvar2019"]["country_data"].items()})
    return table.set_axis(pd.period_range("1979Q2", periods=len(table), freq="Q"))


def bea(path):
    table = pd.read_csv(path, index_col="GeoName").query("LineCode == 1").filter(like=":Q").T
    return table.rename(index=lambda label: label.replace(":", ""))


def ons(path):
    table = pd.read_csv(path, header=1, index_col=0, dtype=str)[["ABMI", "ABJR", "NPQT"]]
    return table.filter(like=" Q", axis=0).rename(index=lambda label: label.replace(" ", ""))


def months(table, form=None):
    return table.set_axis(pd.to_datetime(table.index, format=form).to_period("M"))


def excel(path, sheet=0, **options):
    return pd.read_excel(path, sheet, engine="calamine", **options)


STANDARD = {
    "pwt91.dta": (
        {"columns": {"value": "rgdpna"}},
        lambda p: by_country(pd.read_stata(p), "countrycode", "rgdpna"),
    ),
    "jst.xlsx": (
        {"columns": {"value": "rgdpmad"}},
        lambda p: by_country(excel(p), "iso", "rgdpmad"),
    ),
    "mpd2020.xlsx": (
        {"columns": {"value": "gdppc"}},
        lambda p: by_country(excel(p, "Full data"), "countrycode", "gdppc"),
    ),
    "gvar_country.xls": ({"series": ["y"]}, sheets),
    "gvar2019.rda": ({"series": ["y"], "sheet": "*country_data*"}, r_matrices),
    "ons_qna.csv": ({"series": ["ABMI", "ABJR", "NPQT"], "frequency": "quarterly"}, ons),
    "sqgdp1.csv": ({"filter": {"LineCode": 1}}, bea),
    "statcan.csv": (
        {"century": 2000},
        lambda p: months(pd.read_csv(p, sep="\t", index_col=0).T, "%b-%y"),
    ),
    "nyfed_2016-06-29.xls": (
        {"frequency": "monthly"},
        lambda p: months(excel(p, index_col=0)).drop(
            columns=["GDPC1", "ULCNFB", "A261RX1Q020SBEA"]
        ),
    ),
}


@pytest.mark.filterwarnings("ignore:Missing constructor")
@pytest.mark.parametrize("name", STANDARD)
def test_the_fields_standard_data_sets(read, exports, name):
    settings, by_hand = STANDARD[name]
    found = read(exports / name, **settings).rename(index=str).dropna(how="all")
    expected = by_hand(exports / name).astype(float).rename(index=str).dropna(how="all")
    assert (list(found.index), sorted(found)) == (list(expected.index), sorted(expected))
    np.testing.assert_allclose(found, expected[list(found)], rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "answer", "levels", "transform"),
    [
        ("french_30_industries.csv", "A2:", "french_30_industries", "none"),
        ("ecb_data_portal.csv", "exclude", "eu_household_credit", "growth"),
        ("estat_irt_lt_mcby_m.tsv", None, "eu_bond_yields", "difference"),
        ("bls_states.xlsx", "Unemployment rate", "us_states_unemployment", "difference"),
    ],
)
def test_one_answer_at_most_gives_the_published_panel(exports, name, answer, levels, transform):
    def load(**more):
        return load_panel(DataSettings(file=name, **more), Finder(exports, {}, [], exports))

    chosen = {}
    if answer:
        with pytest.raises(Doubt) as doubt:
            load()
        [chosen] = [own.settings for own in doubt.value.choices if answer in str(own.settings)]
    cleaned = load(**chosen)
    found = cleaned.levels.rename(
        index=str, columns=lambda own: re.sub(r".*Q\.N\.|\.W0.*", "", own)
    )
    expected = pd.read_csv(exports.parent / f"levels/{levels}.csv", index_col=0)
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected)
    assert {own.transform for own in cleaned.transforms.values()} == {transform}


@pytest.mark.parametrize(
    ("name", "answer", "series", "transform"),
    [
        ("fred_old_DGS10.csv", "difference", "DGS10", "difference"),
        ("nyfed_2016-06-29.xls", "mixed", "UNRATE", "difference"),
        ("statcan.csv", "2000", "Food", "growth"),
    ],
)
def test_one_answer_settles_the_transform_too(exports, name, answer, series, transform):
    finder = Finder(exports, {}, [], exports)
    with pytest.raises(Doubt) as doubt:
        load_panel(DataSettings(file=name), finder)
    [chosen] = [own.settings for own in doubt.value.choices if answer in str(own.settings)]
    cleaned = load_panel(DataSettings(file=name, **chosen), finder)
    assert cleaned.transforms[series].transform == transform
