"""A random panel, in a random layout with extra columns and odd names, is never misread."""

from itertools import cycle

import numpy as np
import pandas as pd
import pytest

from comove.base.errors import ComoveError

NAMES = ["Time", "MON", "Year", "Date", "Quarter", "m", "t", "Q1", "M1", "M2", "H1", "id", "index"]
NAMES += ["Value", "status", "state", "code", "Total", "NA", "May", "USA", "Côte", "unit", "n"]
HEADINGS = ["regime", "Region", "name", "note", "unit", "source", "state", "group", "id", "title"]
KEYS = ["country", "firm", "iso", "ifscode", "status", "Series ID", "land"]
SCALES = [(0, 3, 2), (1950, 40, 2), (1950, 9, 0), (25000, 900, 0), (80, 4, 0), (2e6, 1e5, 1)]


def random_panel(rng):
    frequency, length = rng.choice(list("YQM")), rng.integers(14, 30)
    first = pd.Period(year=rng.integers(1950, 1990), month=rng.integers(1, 13), freq=frequency)
    columns = {}
    for name in rng.choice(NAMES, rng.integers(2, 6), replace=False):
        centre, spread, digits = SCALES[rng.integers(len(SCALES))]
        values = rng.normal(centre, spread, length).round(digits)
        values[3:-3][rng.random(length - 6) < 0.1] = np.nan
        columns[str(name)] = values
    return pd.DataFrame(columns, pd.period_range(first, periods=length))


def period_columns(rng, index):
    """The columns that give the period, then perhaps others that speak of time."""
    form, frequency = rng.integers(3), index.freqstr[0]
    if form == 0 and frequency != "Y":
        part = {"quarter": index.quarter} if frequency == "Q" else {"month": index.month}
        own = {"year": index.year} | part
    else:
        labels = index.astype(str) if form == 1 else index.to_timestamp().astype(str)
        own = {str(rng.choice(["date", "period", "Reference", ""])): labels}
    released = (index + 1).to_timestamp() + pd.to_timedelta(rng.integers(16, 26, len(index)), "D")
    extras = [
        {str(rng.choice(["Published", "Stand", "day"])): released.astype(str)},
        {"yr": index.year} if "year" not in own else {},
        {},
    ]
    extra = extras[rng.integers(3)]
    return pd.DataFrame(extra | own if "yr" not in extra and rng.random() < 0.5 else own | extra)


def attributes(rng, names):
    """For rows with these names: columns that are constant, by the series, or by the row."""
    found, count = {}, len(names)
    for heading in rng.choice(HEADINGS, rng.integers(0, 4), replace=False):
        # One that told all the series apart would be as good a name as their own.
        groups = dict(zip(dict.fromkeys(names), cycle(["north", "north", "south"])))
        found[str(heading)] = [
            ["all"] * count,
            [groups[name] for name in names],
            rng.choice(["fixed", "floating", ""], count),
        ][rng.integers(3)]
    return pd.DataFrame(found, range(count))


def written(rng, panel):
    """The table, and the settings that its reader would know to give."""
    stamps, values = period_columns(rng, panel.index), panel.reset_index(drop=True)
    layout, key = rng.choice(["columns", "long", "rows"]), str(rng.choice(KEYS))
    if layout == "columns":
        return pd.concat([stamps, values, attributes(rng, [""] * len(panel))], axis=1), {}
    if layout == "rows":
        table = pd.DataFrame(values.T.to_numpy(), columns=panel.index.astype(str))
        return pd.concat([pd.Series(panel.columns, name=key), table], axis=1), {}
    names = np.repeat(panel.columns, len(panel))
    heading, settings = str(rng.choice(["value", "gdp", "OBS_VALUE"])), {}
    numbers = {heading: values.to_numpy().T.ravel()}
    if rng.random() < 0.3:
        numbers["people"] = rng.normal(9, 1, len(names)).round(2)
        settings = {"columns": {"value": heading}}
    pieces = [
        pd.Series(names, name=key),
        pd.concat([stamps] * panel.shape[1], ignore_index=True),
        attributes(rng, names),
        pd.DataFrame(numbers),
    ]
    table = pd.concat([pieces[n] for n in rng.permutation(4)], axis=1)
    return table.sample(frac=1, random_state=rng) if rng.random() < 0.3 else table, settings


def as_text(table):
    return table.to_csv(index=False, float_format="%.10g")


@pytest.mark.parametrize("seed", range(4))
def test_a_panel_is_read_exactly_or_refused(read, seed):
    refusals = 0
    for number in range(20):
        rng = np.random.default_rng([seed, number])
        table, settings = written(rng, panel := random_panel(rng))
        try:
            found = read(as_text(table), **settings)
        except ComoveError:
            refusals += 1
            continue
        pd.testing.assert_frame_equal(found, panel, check_exact=True, check_like=True)
    assert refusals <= 2
