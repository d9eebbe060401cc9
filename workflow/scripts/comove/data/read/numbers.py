"""Cells as numbers. One decimal mark holds for a whole file."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from comove.base.errors import listing
from comove.data.doubt import Choice, Doubt, either
from comove.data.read.sheet import TYPED, Sheet, shown

MISSING = {"", ".", "..", "...", "…", ":", "-", "--", "---", "–", "—", "−", "na", "n/a", "n.a."}
MISSING |= {"n.a", "nan", "null", "none", "nd", "n.d.", "<na>", "#n/a", "#na", "#nv", "#n/d"}
MISSING |= {"#n/a n/a", "1e-37"}  # Bloomberg's, and the NBER's
CODES = [float(f"{d * n}.{d * k}") for d in "789" for n in range(2, 13) for k in range(5)]
SIGNS = str.maketrans("−–’ －．，０１２３４５６７８９", "--' -.,0123456789", "$€£¥%")
FORMS = {
    mark: rf"[+-]?((\d+|[1-9]\d{{0,2}}(( \d{{3}})+|('\d{{3}})+|([{other}]\d{{3}})+)"
    rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}})"  # in lakhs and crores
    rf"([{mark}]\d*)?|[{mark}]\d+)([eE](-\d+|\+?0*[12]?\d?\d))?".replace(r"\d", "[0-9]")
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


def with_flags(cells: pd.DataFrame, missing: list[str]) -> pd.DataFrame:
    """With each `text` apart from its `flag`, and whether it is `known`."""
    text, flag = cells["text"].copy(), pd.Series("", cells.index, "category")
    if (worded := text.str.contains(r"[\d:].*[^\d.]$") & ~text.isin(missing)).any():
        apart = {cell: _unflagged(cell) for cell in text[worded].unique()}
        flag = text[worded].map(lambda cell: apart[cell][1]).reindex(cells.index, fill_value="")
        text[worded] = text[worded].map(lambda cell: apart[cell][0])
    bare = text.str.removeprefix(TYPED)
    known = ~(bare.str.lower().isin(MISSING) | bare.isin(missing))
    return cells.assign(text=text, flag=flag, known=known)


def parse_numbers(cells: pd.DataFrame, sheet: Sheet) -> pd.Series:
    """The value of each cell that is `known`, or NaN."""

    def refuse(faults: pd.Series, why: str, *choices: Choice, gaps: bool = True) -> None:
        if len(own := cells.loc[faults.index[faults]]):
            line, name, text, label = own[["line", "series", "text", "label"]].iloc[0]
            missing = Choice({"missing": list(map(shown, own["text"].unique()))}, "makes gaps")
            choices = choices or (Choice({"exclude": list(own["series"].unique())}),)
            fault = f"{sheet.at(line)}: {name} is '{shown(text)}' in {shown(label)}, {why}."
            raise Doubt(fault, *([missing] if gaps else []), *choices)

    _say_flags(cells[cells["known"] & (cells["flag"] != "")].astype(str), sheet)
    reading, given = sheet.reading, cells["text"][cells["known"]]
    typed, text = given.str.startswith(TYPED), given.str.removeprefix(TYPED)
    if (dressed := text.str.contains(r"[^-0-9.,]")).any():
        text[dressed] = text[dressed].map(_bare)
    point = text.str.fullmatch(FORMS["."])
    comma = text.str.fullmatch(FORMS[","]) | (typed & point)
    lost = "as a spreadsheet has turned values into dates. Best download it again, and not open it"
    refuse(text[~(point | comma)].map(DATE.match).notna(), lost)
    refuse(~(point | comma), "which is not a number")
    decimal, cause = reading.decimal, "decimal says otherwise"
    if not decimal and (deciding := point != comma).any():
        decimal = "point" if point[deciding.idxmax()] else "comma"
        cause = f"another cell is '{given[deciding.idxmax()]}'"
    refuse(~(comma if decimal == "comma" else point), f"but {cause}")
    if not decimal:  # but where commas part the cells, a bare point is a decimal point
        marked = ~typed & text.str.contains("," if sheet.delimiter == "," else "[.,]")
        marks = either("decimal", {"point": "1,234 is 1234", "comma": "1.234 is 1234"})
        refuse(marked, "which could be a thousand times larger or smaller", *marks, gaps=False)
    ungrouped = text.str.replace("[ '.]" if decimal == "comma" else "[ ',]", "", regex=True)
    values = text.where(typed, ungrouped.str.replace(",", ".")).astype("float64[pyarrow]")
    values, bracketed = values.astype(float), given.str.contains(r"^\W?\(")
    if bracketed.any() and not reading.brackets and _steady(values, bracketed, cells["series"]):
        meanings = either("brackets", ["provisional", "negative"])
        refuse(bracketed, "and brackets may mean negative or provisional", *meanings, gaps=False)
    values = values.mask(bracketed & (reading.brackets != "provisional"), -values)
    listed = pd.to_numeric(pd.Series(reading.missing, dtype=str).str.replace(",", "."), "coerce")
    values = values[~values.isin(listed)]
    if "none" not in reading.missing:
        real = Choice({"missing": ["none"]}, "it is a real value")
        refuse(_codes(values, text, cells["series"]), "which looks like a code for no value", real)
    return values.reindex(cells.index)


def _say_flags(flagged: pd.DataFrame, sheet: Sheet) -> None:
    if flags := listing(flagged["flag"].unique(), 12):
        sheet.log.notes.append(f"Took the flags {flags} off the values.")
    for letter, sentence in WARNED.items():
        periods = flagged[flagged["flag"].str.contains(letter)].groupby("label")["series"]
        if found := [f"{shown(str(at))} ({listing(names, 4)})" for at, names in periods]:
            sheet.log.warnings.append(f"{sheet.place} flags {sentence.format(listing(found, 8))}")


def _steady(values: pd.Series, bracketed: pd.Series, series: pd.Series) -> bool:
    """Whether values stay of much the same size where their brackets start or stop."""
    before, edges = values.groupby(series).shift(), bracketed != bracketed.groupby(series).shift()
    return bool(((values - before) / (values + before)).abs()[edges].median() < 0.15)


def _codes(values: pd.Series, text: pd.Series, series: pd.Series) -> pd.Series:
    """Numbers such as -999 or 99.99 that lie far outside their series, or often below it."""
    suspect = values.abs().isin(CODES)
    codes = values[suspect][~text[values.index[suspect]].str.contains("[eE]")]
    if codes.empty:
        return suspect[:0]
    rest = values[~suspect].groupby(series).agg(["min", "max", "count"])
    low, high, count = rest.reindex(series[codes.index]).to_numpy().T
    beyond = np.maximum(low - codes, codes - high)
    far = (beyond > np.maximum(high - low, codes.abs() / 4)) & (count >= 5)
    often = (codes < low) & (codes < 0) & (codes.groupby(codes).transform("size") >= 3)
    return far | often | ((codes <= -999) & ~(codes >= 3 * rest["min"].min()))
