"""A known panel, in a random layout, spelling and dialect, comes back exactly or is refused."""

import csv
import io
from itertools import cycle

import numpy as np
import pandas as pd
import pytest

from comove.base.errors import ComoveError
from comove.data.read.labels import read_label

NAMES = ["USA", "NA", "Côte d'Ivoire", 'a "b"', "x/y", "<i>z</i>", "=1+1", "p, q; r", "España"]
NAMES += ["Time", "MON", "Year", "Date", "Quarter", "m", "t", "Q1", "M1", "M2", "H1", "id", "index"]
NAMES += ["Value", "status", "state", "code", "Total", "May", "unit", "n", "Russell 2000"]
LABELS = {
    "Y": ["%Y", "%Y [YR%Y]", "%Y年", "%YJJ00", "X%Y", "%Y-A1"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y:%q", "%Y.%q", "%Y-T%q", "%YKW0%q", "%q. kvartal %Y", "%Y%q"],
    "M": ["%YM%m", "%Y-%m", "%b %Y", "%Y:%m", "%Y%m", "%Y.%m", "%m/%Y", "%Y tháng %m", "%Y年%m月"],
}
LABELS["Q"] += ["%Y年第%q四半期"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y", "%Y-%m-%d 00:00:00", "%Y%m%d"]
ATTRIBUTES = ["regime", "Region", "name", "note", "source", "state", "group", "id", "title"]
KEYS = ["country", "firm", "iso", "ifscode", "status", "Series ID", "land"]
SCALES = [(0, 3, 2), (1950, 40, 2), (1950, 9, 0), (25000, 900, 0), (80, 4, 0), (2e6, 1e5, 1)]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def random_panel(rng):
    frequency, length = pick(rng, *"YQM"), rng.integers(14, 30)
    first = pd.Period(year=rng.integers(1901, 1990), month=rng.integers(1, 13), freq=frequency)
    columns = {}
    for name in rng.choice(NAMES, rng.integers(2, 6), replace=False):
        centre, spread, digits = pick(rng, *SCALES)
        values = rng.normal(centre, spread, length).round(digits)
        values[3:-3][rng.random(length - 6) < 0.1] = np.nan
        columns[str(name)] = values
    return pd.DataFrame(columns, pd.period_range(first, periods=length))


def period_columns(rng, index, typed):
    frequency, heading = index.freqstr[0], pick(rng, "date", "period", "Reference", "")
    days = index.to_timestamp(how=pick(rng, "start", "end")).normalize()
    form = pick(rng, "label", "label", "date", "decimal", "apart")
    if form == "apart" and frequency != "Y":
        part = {"quarter": index.quarter} if frequency == "Q" else {"month": index.month}
        return pd.DataFrame({"year": index.year} | part)
    if form == "date":
        return pd.DataFrame({heading: days if typed else days.strftime(pick(rng, *DATES))})
    if form == "decimal":
        years = 1970 + index.asi8 / {"Y": 1, "Q": 4, "M": 12}[frequency]
        return pd.DataFrame({heading: list(map(str, years.round(pick(rng, 2, 3, 9))))})
    labels = list(index.strftime(pick(rng, *LABELS[frequency])))
    labels[-1] += pick(rng, "", "", " (p)", "*")
    return pd.DataFrame({heading: labels})


def with_other_times(rng, stamps, index):
    released = (index + 1).to_timestamp() + pd.to_timedelta(rng.integers(16, 25, len(index)), "D")
    release = {pick(rng, "Published", "Stand", "day"): released.astype(str)}
    extra = pick(rng, release, {} if "year" in stamps else {"yr": index.year}, {}, {})
    return pd.concat([stamps, pd.DataFrame(extra)][:: pick(rng, 1, -1)], axis=1)


def attributes(rng, names):
    """For rows with these names: columns that are constant, by the series, or by the row."""
    # One that told all the series apart would be as good a name as their own.
    groups = dict(zip(dict.fromkeys(names), cycle(["north", "north", "south"])))
    kinds = ["all"] * len(names), [groups[name] for name in names]
    found = {
        str(heading): pick(rng, *kinds, rng.choice(["fixed", "floating", ""], len(names)))
        for heading in rng.choice(ATTRIBUTES, rng.integers(0, 3), replace=False)
    }
    return pd.DataFrame(found, range(len(names)))


def arranged(rng, cells, typed=False):
    """Rows of cells, the headings first, and the settings that their reader would know to give."""
    stamps, layout = period_columns(rng, cells.index, typed), pick(rng, "columns", "long", "rows")
    key, values, settings = pick(rng, *KEYS), cells.reset_index(drop=True), {}
    if layout == "rows":
        order = slice(None, None, pick(rng, 1, -1))
        heads = [[key, *stamps[name][order]] for name in stamps]
        return heads + [[name, *values[name][order]] for name in values], settings
    stamps = with_other_times(rng, stamps, cells.index)
    table = pd.concat([stamps, values, attributes(rng, [""] * len(cells))], axis=1)
    if layout == "long":
        names, heading = np.repeat(cells.columns, len(cells)), pick(rng, "value", "gdp")
        numbers = {heading: values.to_numpy().T.ravel()}
        if rng.random() < 0.3:
            numbers["people"] = rng.integers(100, 10**6, len(names))
            settings = {"columns": {"value": heading}}
        stamps = pd.concat([stamps] * cells.shape[1], ignore_index=True)
        pieces = [pd.Series(names, name=key), stamps, attributes(rng, names), pd.DataFrame(numbers)]
        table = pd.concat([pieces[n] for n in rng.permutation(4)], axis=1)
    table = pick(rng, table, table, table[::-1], table.sample(frac=1, random_state=rng))
    return [list(table), *table.astype(object).to_numpy().tolist()], settings


def as_text(rng, panel):
    gap, blank = pick(rng, "", ",", " ", "'"), pick(rng, "", "NA", "..", ":")
    marks = pick(rng, {}, str.maketrans(",.", ".,"))

    def number(value):
        text = f"{value:,.2f}".replace(",", gap).translate(marks)
        return blank if np.isnan(value) else text + " p" * (rng.random() < 0.02)

    rows, settings = arranged(rng, panel.map(number))
    if rng.random() < 0.5:
        rows = [["Table 3. Output, 1990"], [], *rows, [], ["Source: made up; see page 12."]]
    pad, end, text = pick(rng, "", " "), [""] * rng.integers(3), io.StringIO()
    writer = csv.writer(text, delimiter=pick(rng, *",;\t|"), lineterminator=pick(rng, "\n", "\r\n"))
    writer.writerows([[f"{pad}{cell}{pad}" for cell in row] + end for row in rows])
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"] + ["cp1252"] * (
        "年" not in text.getvalue()
    )
    return text.getvalue().encode(pick(rng, *encodings)), settings


def as_typed(rng, panel):
    """As Excel, Stata or Parquet keeps it."""
    (head, *rows), settings = arranged(rng, panel, typed=True)
    kind, file = pick(rng, "xlsx", "dta", "parquet"), io.BytesIO()
    frame = pd.DataFrame(rows, columns=[str(name) or "when" for name in head])
    plain = frame.columns.is_unique and not any(frame.dtypes == "object")
    if kind == "dta" and plain and all(name.isidentifier() for name in frame):
        frame.to_stata(file, write_index=False, version=118)
    elif kind == "parquet" and plain:
        frame.to_parquet(file)
    else:
        pd.DataFrame([head, *rows]).to_excel(file, header=False, index=False)
    return file.getvalue(), settings


@pytest.mark.parametrize(("write", "count"), [(as_text, 150), (as_typed, 40)])
def test_a_panel_is_read_exactly_or_refused(read, write, count):
    refusals = 0
    for seed in range(count):
        panel = random_panel(rng := np.random.default_rng(seed))
        if write is as_typed:  # openpyxl would write a formula
            panel = panel.rename(columns={"=1+1": "sum"})
        data, settings = write(rng, panel)
        try:
            found = read(data, **settings)
        except ComoveError:
            refusals += 1
            continue
        pd.testing.assert_frame_equal(found, panel, check_exact=True, check_like=True, obj=seed)
    assert refusals <= count / 10


@pytest.mark.parametrize("form", LABELS["Q"])
def test_each_spelling_of_a_quarter_gives_its_year_and_number(form):
    assert read_label(pd.Period("2008Q3").strftime(form))[:2] == (2008, (3,))
