"""Random panels, written in the forms that people save them in, come back exactly."""

import csv
import io

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

NAMES = ["USA", "NA", "Côte d'Ivoire", 'a "b"', "x/y", "<i>z</i>", "=1+1", "日本", "p, q; r", "Q1"]
LABELS = {
    "Y": ["%Y", "%Y [YR%Y]"],
    "Q": ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%Y:%q", "%Yq%q", "%Y-T%q"],
    "M": ["%YM%m", "%Y-%m", "%b %Y", "%Y:%m"],
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%Y", "%Y-%m-%d 00:00:00"]
shared_folder = settings(max_examples=150, suppress_health_check=list(HealthCheck))


@st.composite
def panels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    frequency = draw(st.sampled_from("YQM"))
    first = pd.Period(
        year=draw(st.integers(1860, 2000)), month=draw(st.integers(1, 12)), freq=frequency
    )
    index = pd.period_range(first, periods=draw(st.integers(14, 24)))
    centre, spread = draw(st.sampled_from([(0, 3), (1950, 40), (2e6, 1e5)]))
    values = rng.normal(centre, spread, (len(index), len(names))).round(2)
    values[1:-1][rng.random(values[1:-1].shape) < 0.15] = np.nan
    values[5] = np.nan
    return pd.DataFrame(values, index, names)


def arrange(draw, cells, stamps):
    """Rows of cells in one of the layouts. `stamps` has the columns that give the period."""
    order = list(range(len(cells)))
    order = draw(st.sampled_from([order, order[::-1]]) | st.permutations(order))
    order = [row for row in order if row != 5 or draw(st.booleans())]
    cells, stamps = cells.iloc[order], stamps.iloc[order].astype(object)
    layout = draw(st.sampled_from(["columns", "long", "rows"][: 3 if stamps.shape[1] == 1 else 2]))
    if layout == "long":
        rows = [[n, *stamps.iloc[t], cells[n].iloc[t]] for n in cells for t in range(len(cells))]
        return [["Country", *stamps, "Value"], *rows]
    rows = [[*stamps, *cells], *np.hstack([stamps, cells.astype(object)]).tolist()]
    return rows if layout == "columns" else [list(row) for row in zip(*rows, strict=True)]


def draw_stamps(draw, index, dates):
    frequency, how = index.freqstr[0], draw(st.sampled_from(["label", "date", "apart"]))
    if how == "apart" and frequency != "Y":
        part = {"Quarter": index.quarter} if frequency == "Q" else {"month": index.month}
        return pd.DataFrame({"YEAR": index.year} | part)
    if how == "date":
        days = index.to_timestamp(how=draw(st.sampled_from(["start", "end"]))).normalize()
        return pd.DataFrame({"Date": dates(days)})
    form = draw(st.sampled_from(LABELS[frequency]))
    return pd.DataFrame({draw(st.sampled_from(["period", "TIME", ""])): index.strftime(form)})


@shared_folder
@given(panels(), st.data())
def test_text(read, panel, data):
    draw = data.draw
    delimiter, comma = draw(st.sampled_from(",;\t")), draw(st.booleans())
    gap, blank = (
        draw(st.sampled_from(["", ",", " ", "'"])),
        draw(st.sampled_from(["", "NA", "..", ":"])),
    )

    def number(value):
        text = f"{value:,.2f}".replace(",", gap)
        text = text.translate(str.maketrans(",.", ".,")) if comma else text
        return blank if np.isnan(value) else text

    stamps = draw_stamps(
        draw, panel.index, lambda days: days.strftime(draw(st.sampled_from(DATES)))
    )
    rows = arrange(draw, panel.map(number), stamps)
    if draw(st.booleans()):
        rows = [["Table 3. Output, 1990"], [], *rows, [], ["Source: made up; see page 12."]]
    pad, end = draw(st.sampled_from(["", " "])), [""] * draw(st.integers(0, 2))
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=delimiter, lineterminator=draw(st.sampled_from(["\n", "\r\n"]))
    )
    writer.writerows([[f"{pad}{cell}{pad}" for cell in row] + end for row in rows])
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"] + ["cp1252"] * ("日本" not in panel)
    found = read(text.getvalue().encode(draw(st.sampled_from(encodings))))
    pd.testing.assert_frame_equal(found, panel, check_exact=True)


@settings(shared_folder, max_examples=60)
@given(panels(), st.data())
def test_excel_stata_and_parquet(read, tmp_path, panel, data):
    kind = data.draw(st.sampled_from(["xlsx", "dta", "parquet"]))
    path = tmp_path / f"data.{kind}"
    if kind != "parquet":  # Stata's names are identifiers, and openpyxl would write a formula
        panel.columns = [f"v{number}" for number in range(panel.shape[1])]
    assume(kind != "xlsx" or panel.index[0].year > 1900)  # Excel has no earlier dates
    stamps = draw_stamps(data.draw, panel.index, lambda days: days)
    head, *rows = arrange(data.draw, panel, stamps)
    frame = pd.DataFrame(rows, columns=[str(name) or "when" for name in head])
    if kind == "xlsx":
        pd.DataFrame([head, *rows]).to_excel(path, header=False, index=False)
    elif kind == "dta" and len(head) < 10:
        frame.to_stata(path, write_index=False, version=data.draw(st.sampled_from([114, 118])))
    else:
        frame.to_parquet(path)
    pd.testing.assert_frame_equal(read(path), panel, check_exact=True)
