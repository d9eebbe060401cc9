"""Cells as numbers. One decimal mark holds for a whole file."""

import math
import re
from collections.abc import Callable, Iterable

from comove.base.errors import ComoveError
from comove.data.read.sheet import TYPED, shown
from comove.settings.files import Reading

MISSING = {
    "",
    ".",
    "..",
    "...",
    "…",
    ":",
    "-",
    "--",
    "---",
    "–",
    "—",
    "−",
    "na",
    "n/a",
    "n.a.",
    "n.a",
}
MISSING |= {"nan", "null", "none", "nd", "n.d.", "<na>", "#n/a", "#na", "#nv", "#n/d", "#n/a n/a"}
MISSING |= {"1e-37"}  # the NBER's
SENTINEL = re.compile(r"-9{3,}([.,][09]+)?")
SIGNS = str.maketrans("−–’ ", "--' ", "$€£¥%")
FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<gap>[ '{other}])(\d{{3}}(?P=gap))*\d{{3}}"
        rf"|[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}})"  # in lakhs and crores
        rf"([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def is_missing(cell: str, extra: Iterable[str] = ()) -> bool:
    return shown(cell).casefold() in MISSING or shown(cell) in extra


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a finite number."""
    if cell.startswith(TYPED):
        return dict.fromkeys(FORMS, value) if math.isfinite(value := float(cell[1:])) else {}
    text = cell.translate(SIGNS).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    found = {}
    for mark, form in FORMS.items():
        if form.fullmatch(text):
            found[mark] = float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def parse_numbers(
    cells: Iterable[str], reading: Reading, delimiter: str | None, where: Callable[[str], str]
) -> dict[str, float]:
    """The value of each distinct cell. `where` says where a cell is, and what it holds."""
    options, values = {}, {}
    for cell in cells:
        if is_missing(cell, reading.missing):
            values[cell] = math.nan
        elif found := readings(cell):
            options[cell] = found
        else:
            raise ComoveError(
                f"{where(cell)}, which is not a number. Correct it, or list it under missing if it "
                "means that there is no value."
            )
    mark = {"point": ".", "comma": ",", None: ""}[reading.decimal]
    deciding = next((cell for cell, found in options.items() if len(found) == 1), None)
    if not mark and deciding:
        (mark,) = options[deciding]
    for cell, found in options.items():
        if mark and mark not in found:
            cause = "decimal says otherwise" if reading.decimal else f"another cell is '{deciding}'"
            raise ComoveError(f"{where(cell)}, but {cause}. Use one decimal mark throughout.")
        # Where commas part the cells, a bare point is a decimal point.
        if not mark and found["."] != found[","] and (delimiter != "," or "," in cell):
            raise ComoveError(
                f"{where(cell)}, which could be {found['.']:g} or {found[',']:g}. Set decimal to "
                "point or to comma."
            )
        values[cell] = found[mark or "."]
    codes = [cell for cell in options if SENTINEL.fullmatch(shown(cell))]
    least = min((values[cell] for cell in options.keys() - codes), default=0)
    if code := next((cell for cell in codes if values[cell] < 3 * least), None):
        raise ComoveError(
            f"{where(code)}, which looks like a code for no value. List it under missing, or write "
            f"it as {values[code]:e} if it is real."
        )
    return values
