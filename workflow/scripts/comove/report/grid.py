"""A table laid out for print, which the report shows as HTML and `as_latex` writes for a paper."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

PAGE_WIDTH = 100  # in letters of a table, between margins of an inch
BANDS = "Posterior medians, over equal-tailed 90% bands."
SPECIAL = {
    **{sign: "\\" + sign for sign in "{}$&#_%"},
    **dict.fromkeys("\n\r\t\x0c\x0b", " "),
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "²": "$^2$",
}


class Cell(NamedTuple):
    text: str = ""
    below: str = ""  # a band or a standard error
    bold: bool = False
    underlined: bool = False


class Grid(NamedTuple):
    labels: list[str]  # the headings of the columns that name a row
    columns: list[str]
    rows: list[tuple[list[str], list[Cell]]]  # a label that repeats the one above is blank
    note: str = ""


def number(value: Any, decimals: int = 2) -> str:
    if pd.isna(value):
        return "–"
    return f"{value:z,.{decimals}f}".replace("-", "−")


def decimals_for(values: pd.Series, digits: int = 3) -> int:
    """Enough decimals to show the typical value with this many digits."""
    size = values[values != 0].abs().median()
    return max(0, digits - 1 - math.floor(math.log10(size))) if size > 0 else 0


def banded(row: Any, decimals: int, factor: float = 1, centre: str = "median") -> Cell:
    """A row's estimate over its band. A known value has no band."""
    value, lower, upper = (number(factor * row[k], decimals) for k in (centre, "lower", "upper"))
    return Cell(value, f"({lower}, {upper})" if row["lower"] < row["upper"] else "")


def pivot(
    table: pd.DataFrame, labels: list[str], across: str, cell: Callable[[Any], Cell], note: str
) -> Grid:
    """A row for each combination of the labels, and a column for each value of `across`."""
    columns = list(table[across].unique())
    if across == "period":
        columns.sort()
    found: dict[tuple[str, ...], dict[str, Cell]] = {}
    for row in table.to_dict("records"):
        found.setdefault(tuple(row[label] for label in labels), {})[row[across]] = cell(row)
    rows = []
    above: tuple[str, ...] = ()
    for key, cells in found.items():
        names = ["" if key[: n + 1] == above[: n + 1] else name for n, name in enumerate(key)]
        rows.append((names, [cells.get(column, Cell()) for column in columns]))
        above = key
    return Grid([label.capitalize() for label in labels], columns, rows, note)


def plain(table: pd.DataFrame) -> Grid:
    """A table as it is, with its leading columns of text as labels."""
    count = len(table.columns) if table.empty else int((table.dtypes == "str").cumprod().sum())
    headings = [name.replace("_", " ") for name in table.columns]

    def text(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return (
            value if isinstance(value, str) else number(value, 2 if isinstance(value, float) else 0)
        )

    rows = [[text(value) for value in row.values()] for row in table.to_dict("records")]
    cells = [(row[:count], [Cell(value) for value in row[count:]]) for row in rows]
    return Grid(headings[:count], headings[count:], cells)


def escape(text: str) -> str:
    """Text that LaTeX prints as it is. The braces keep a leading [ or * from a line break."""
    return "{" + re.sub("-(?=-)", "-{}", text.translate(str.maketrans(SPECIAL))) + "}"


def as_latex(grid: Grid, caption: str, failed: bool = False) -> str:
    """One longtable, or several if the columns would not fit across a page."""
    if failed:
        caption = f"NOT CONVERGED: {caption}"
    lines = [
        r"% Needs \usepackage{booktabs,longtable} and two runs. Other scripts need LuaLaTeX.",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}",
    ]
    blocks = max(1, math.ceil(len(grid.columns) / _columns_that_fit(grid)))
    size = math.ceil(len(grid.columns) / blocks)
    for block in range(blocks):
        own = slice(block * size, (block + 1) * size)
        head = " & ".join(map(escape, grid.labels + grid.columns[own])) + r" \\ \midrule"
        lines += [
            rf"\begin{{longtable}}{{{'l' * len(grid.labels)}{'c' * len(grid.columns[own])}}}",
            rf"\caption{escape(f'{caption}, continued' if block else caption)} \\",
            rf"\toprule {head} \endfirsthead",
            rf"\toprule {head} \endhead",
            r"\bottomrule \endfoot",
        ]
        for names, cells in grid.rows:
            lines += _latex_row(names, cells[own])
        lines.append(r"\end{longtable}")
    return "\n".join([*lines, rf"\noindent{escape(grid.note)}\par\endgroup", ""])


def _columns_that_fit(grid: Grid) -> int:
    """Beside the labels, if each is as wide as the widest. Bands are in smaller type."""
    labels = zip(grid.labels, *(names for names, _ in grid.rows), strict=True)
    room = PAGE_WIDTH - sum(max(map(len, column)) + 1.5 for column in labels)
    cells = (max(len(cell.text), 0.75 * len(cell.below)) for _, row in grid.rows for cell in row)
    return max(1, int(room / (max([0, *cells, *map(len, grid.columns)]) + 1.5)))


def _latex_row(names: list[str], cells: list[Cell]) -> list[str]:
    def marked(cell: Cell) -> str:
        text = rf"{{\textbf{escape(cell.text)}}}" if cell.bold else escape(cell.text)
        return rf"\underline{text}" if cell.underlined else text

    first = " & ".join([*map(escape, names), *map(marked, cells)])
    if not any(cell.below for cell in cells):
        return [first + r" \\"]
    below = ["{}"] * len(names) + [rf"{{\scriptsize{escape(cell.below)}}}" for cell in cells]
    return [first + r" \\*", " & ".join(below) + r" \\[2pt]"]
