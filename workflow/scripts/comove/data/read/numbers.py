"""Cells as numbers. One decimal mark holds for a whole file."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.data.doubt import Choice, Doubt
from comove.data.read.sheet import TYPED, Log, Sheet, shown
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
# Eurostat's letters, which many others use too. 5 bn has a unit, and 5b may be a code.
FLAGGED = re.compile(
    r"(?i)(:|.*\d%?(?=[ (\[*†])|.*[.,]\d+)"
    r" ?[(\[]?(?!bn)([bcdefinprsuz]{1,3}|@[a-z]+|[*†ᵖᵉʳ]+|(?<=: )m)[)\]]?"
)
DATE = re.compile(r"\d+([-/.])\d\d?\1\d\d(\d\d)?\b|\d\d?[-. ]+[^\W\d]{3}\b|[^\W\d]{3}[-. ]\d\d$")
WARNED = {
    "f": "as forecasts: {}. To leave them out, end the sample before them.",
    "b": "a break in the series: {}. If it makes a jump, list it under outliers.",
}


def is_missing(cell: str, extra: Iterable[str] = ()) -> bool:
    return _unflagged(cell)[0].casefold() in MISSING or shown(cell) in extra


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(_bare(_unflagged(cell)[0])))


def _unflagged(cell: str) -> tuple[str, str]:
    found = FLAGGED.fullmatch(cell := shown(cell))
    return (found[1], found[2].lower()) if found else (cell, "")


def _bare(text: str) -> str:
    text = text.translate(SIGNS).strip()
    return text[1:-1] if text[:1] + text[-1:] in ("()", "[]") else text


def with_flags(cells: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """With each `text` apart from its `flag`, and whether it is `known`."""
    text, flag = cells["text"].copy(), pd.Series("", cells.index, "category")
    if (worded := text.str.contains(r"[\d:].*[^\d.]$") & ~text.isin(reading.missing)).any():
        apart = {cell: _unflagged(cell) for cell in text[worded].unique()}
        flag = text[worded].map(lambda cell: apart[cell][1]).reindex(cells.index, fill_value="")
        text[worded] = text[worded].map(lambda cell: apart[cell][0])
    bare = text.str.removeprefix(TYPED)
    known = ~(bare.str.lower().isin(MISSING) | bare.isin(reading.missing))
    return cells.assign(text=text, flag=flag, known=known)


def parse_numbers(cells: pd.DataFrame, reading: Reading, sheet: Sheet, log: Log) -> pd.Series:
    """The value of each cell that is `known`, or NaN."""

    def where(faults: pd.Series) -> str:
        cell = cells.loc[faults.idxmax()]
        said = f"{cell['series']} is '{shown(cell['text'])}' in {shown(cell['label'])}"
        return f"{sheet.at(cell['line'])}: {said}"

    _say_flags(cells[cells["known"] & (cells["flag"] != "")], sheet.place, log)
    given = cells["text"][cells["known"]]
    typed, text = given.str.startswith(TYPED), given.str.removeprefix(TYPED)
    if (dressed := text.str.contains(r"[^-\d.,]")).any():
        text[dressed] = text[dressed].map(_bare)
    point = text.str.fullmatch(FORMS["."])
    comma = text.str.fullmatch(FORMS[","]) | (typed & point)
    if (faults := ~(point | comma)).any():
        marks = list(map(shown, given[faults].unique()[:20]))
        without = Choice({"exclude": list(cells["series"][faults.index[faults]].unique())})
        if DATE.match(marks[0]):
            raise Doubt(
                f"{where(faults)}. A spreadsheet has turned some of its values into dates, and "
                "they are lost. Download the file again, and give it to comove unopened.",
                without,
            )
        marks = [mark for mark in marks if re.fullmatch(r"#.*|\D*", mark)]
        gaps = [Choice({"missing": marks}, "these stand for no value")] * bool(marks)
        raise Doubt(f"{where(faults)}, which is not a number.", *gaps, without)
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
            f"{where(faults)}, which could be a thousand times larger or smaller.",
            Choice({"decimal": "point"}, f"it is {cell.replace(',', '')}"),
            Choice({"decimal": "comma"}, f"it is {cell.replace('.', '').replace(',', '.')}"),
        )
    ungrouped = text.str.replace("[ '.]" if decimal == "comma" else "[ ',]", "", regex=True)
    text = text.where(typed, ungrouped.str.replace(",", "."))
    values = text.astype("float64[pyarrow]").astype(float)
    if (bracketed := given.str.contains(r"^\W?\(")).any() and reading.brackets != "provisional":
        values = values.mask(bracketed, -values)
        if not reading.brackets and _level_holds(values, bracketed, cells["series"]):
            raise Doubt(
                f"{where(bracketed)}. Brackets may mean negative, or provisional.",
                *(Choice({"brackets": own}) for own in ("provisional", "negative")),
            )
    listed = pd.to_numeric(pd.Series(reading.missing, dtype=str).str.replace(",", "."), "coerce")
    values = values[~values.isin(listed)]
    if (faults := _codes(values, text, cells["series"])).any():
        raise Doubt(
            f"{where(faults)}, which looks like a code for no value. If it is real, alter it by "
            "0.001.",
            Choice({"missing": list(map(shown, given[faults.index[faults]].unique()))}),
        )
    return values.reindex(cells.index)


def _say_flags(flagged: pd.DataFrame, place: str, log: Log) -> None:
    if flagged.empty:
        return
    log.notes.append(f"Took the flags {listing(flagged['flag'].unique(), 12)} off the values.")
    for letter, sentence in WARNED.items():
        own = flagged[flagged["flag"].astype(str).str.contains(letter)][["series", "label"]]
        periods = own.astype(str).groupby("label")["series"]
        if found := [f"{shown(str(at))} ({listing(names, 4)})" for at, names in periods]:
            log.warnings.append(f"{place} flags {sentence.format(listing(found, 8))}")


def _level_holds(values: pd.Series, bracketed: pd.Series, series: pd.Series) -> bool:
    """Whether values stay of much the same size where their brackets start or stop."""
    before = values.groupby(series).shift()
    edges = before.notna() & (bracketed != bracketed.groupby(series).shift())
    return bool(((values.abs() - before.abs()) / (values - before)).abs()[edges].median() < 0.15)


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
