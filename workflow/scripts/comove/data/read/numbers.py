"""Cells as numbers. One decimal mark holds for a whole file."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError
from comove.data.read.sheet import TYPED, Doubt, Sheet, shown
from comove.settings.files import Reading

MISSING = {"", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "−", "na", "n/a", "n.a."}
MISSING |= {"n.a", "nan", "null", "none", "nd", "n.d.", "<na>", "#n/a", "#na", "#nv", "#n/d"}
MISSING |= {"#n/a n/a", "1e-37"}  # Bloomberg's, and the NBER's
CODES = [float(f"{d * n}.{d * k}") for d in "789" for n in range(2, 13) for k in range(5)]
SIGNS = str.maketrans("−–’ ", "--' ", "$€£¥%")
FORMS = {
    mark: rf"[+-]?((\d+|[1-9]\d{{0,2}}(( \d{{3}})+|('\d{{3}})+|([{other}]\d{{3}})+)"
    rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}})"  # in lakhs and crores
    rf"([{mark}]\d*)?|[{mark}]\d+)([eE](-\d+|\+?0*[12]?\d?\d))?"
    for mark, other in (".,", ",.")
}
NUMBER = re.compile("|".join(FORMS.values()), re.ASCII)


def is_missing(cell: str, extra: Iterable[str]) -> bool:
    return shown(cell).casefold() in MISSING or shown(cell) in extra


def are_missing(cells: pd.Series, extra: list[str]) -> pd.Series:
    text = cells.str.removeprefix(TYPED)
    return text.str.lower().isin(MISSING) | text.isin(extra)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(_bare(cell)))


def _bare(cell: str) -> str:
    text = shown(cell).translate(SIGNS).strip()
    bracketed = text.startswith("(") and text.endswith(")")  # an accountant's minus
    return "-" + text[1:-1] if bracketed else text


def parse_numbers(cells: pd.DataFrame, reading: Reading, sheet: Sheet) -> pd.Series:
    """The value of each cell that is `known`, or NaN."""

    def where(faults: pd.Series) -> str:
        cell = cells.loc[faults.idxmax()]
        said = f"{cell['series']} is '{shown(cell['text'])}' in {shown(cell['label'])}"
        return f"{sheet.at(cell['line'])}: {said}"

    given = cells["text"][cells["known"]]
    typed, text = given.str.startswith(TYPED), given.str.removeprefix(TYPED)
    if (dressed := text.str.contains(r"[^-\d.,]")).any():
        text[dressed] = text[dressed].map(_bare)
    point = text.str.fullmatch(FORMS["."])
    comma = text.str.fullmatch(FORMS[","]) | (typed & point)
    if (faults := ~(point | comma)).any():
        marks = [mark for mark in given[faults].unique()[:8] if not re.search(r"\d", mark)]
        raise Doubt(
            f"{where(faults)}, which is not a number. Correct it, or list it under missing if it "
            "means that there is no value.",
            {"missing": list(map(shown, marks))},
        )
    decimal, cause = reading.decimal, "decimal says otherwise"
    if not decimal and (deciding := point != comma).any():
        decimal = "point" if point[deciding.idxmax()] else "comma"
        cause = f"another cell is '{given[deciding.idxmax()]}'"
    if (faults := ~(comma if decimal == "comma" else point)).any():
        raise ComoveError(f"{where(faults)}, but {cause}. Use one decimal mark throughout.")
    # Where commas part the cells, a bare point is a decimal point.
    marked = "," if sheet.delimiter == "," else "[.,]"
    if not decimal and (faults := ~typed & text.str.contains(marked)).any():
        cell = text[faults.idxmax()]
        raise Doubt(
            f"{where(faults)}, which could be {re.sub('[.,]', '', cell)} or "
            f"{cell.replace(',', '.')}. Set decimal to point or to comma.",
            {"decimal": "comma" if sheet.delimiter == ";" else "point"},
        )
    ungrouped = text.str.replace("[ '.]" if decimal == "comma" else "[ ',]", "", regex=True)
    text = text.where(typed, ungrouped.str.replace(",", "."))
    values = text.astype("float64[pyarrow]").astype(float)
    listed = pd.to_numeric(pd.Series(reading.missing, dtype=str).str.replace(",", "."), "coerce")
    values = values[~values.isin(listed)]
    if (faults := _codes(values, text, cells["series"])).any():
        raise Doubt(
            f"{where(faults)}, which looks like a code for no value. List it under missing, or "
            "alter it by 0.001 if it is real.",
            {"missing": [shown(given[faults.idxmax()])]},
        )
    return values.reindex(cells.index)


def _codes(values: pd.Series, text: pd.Series, series: pd.Series) -> pd.Series:
    """Numbers such as -999 or 99.99 that lie far outside their series, or often below it."""
    suspect = values.abs().isin(CODES)
    codes = values[suspect][~text[values.index[suspect]].str.contains("[eE]")]
    if codes.empty:
        return codes
    rest = values[~suspect].groupby(series).agg(["min", "max", "count"])
    low, high, count = rest.reindex(series[codes.index]).to_numpy().T
    beyond = np.maximum(low - codes, codes - high)
    far = (beyond > np.maximum(high - low, codes.abs() / 4)) & (count >= 5)
    often = (codes < low) & (codes < 0) & (codes.groupby(codes).transform("size") >= 3)
    nines = codes.astype(str).str.startswith("-999") & ~(codes >= 3 * rest["min"].min())
    return far | often | nines
