"""From a sheet to its values, each with a period's label and the keys that say what it is.

There are three shapes. With series in columns, the keys are the rows of headings. With series in
rows, the sheet is turned over first. In a long table, they are the columns of text.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from comove.data.read.axis import find_axis, period_labels
from comove.data.read.body import check_widths, column_kinds, data_rows, is_time, without_flags
from comove.data.read.keys import VALUE_WORDS, data_columns, heading_keys, long_keys
from comove.data.read.naming import NAME_WORDS
from comove.data.read.sheet import Log, NoTable, Sheet, plain, shown
from comove.settings.files import Reading


class Values(NamedTuple):
    sheet: Sheet
    keys: pd.DataFrame  # a row for each column, row or combination that holds values
    cells: pd.DataFrame  # key (a position in `keys`), label, text, line, and perhaps broken
    long: bool
    codes: dict[int, str]  # by key, where the file has a row of transform codes


def find_values(sheet: Sheet, reading: Reading, log: Log) -> Values:
    axis, along = find_axis(sheet, reading)
    grid, lines = sheet.cells, np.broadcast_to(sheet.lines[:, None], sheet.cells.shape)
    if along:  # titles go, but a row of quarters or of years beside the axis stays
        top = axis.column - (axis.column > 0 and (grid[axis.column - 1] != "").sum() > 2)
        grid, lines, axis = grid[top:].T, lines[top:].T, axis._replace(column=axis.column - top)
    axis, labels, used = period_labels(grid, axis, reading)
    grid, breaks = without_flags(grid, axis, log)
    body = data_rows(grid, axis, labels, used, lines, sheet, log)
    kinds = column_kinds(grid[body], reading)
    others = [
        c for c in range(grid.shape[1]) if c not in used and not is_time(grid, axis, body, c, sheet)
    ]
    if not any(kinds[c] == "numbers" for c in others):
        raise NoTable(f"{sheet.place}: found periods, but no numbers beside them. Check the file.")
    check_widths(sheet, axis, along, body, lines, [c for c in others if kinds[c] != "empty"])

    headings = list(map(shown, grid[axis.first - 1])) if axis.first else [""] * grid.shape[1]
    texts = [c for c in others if kinds[c] == "text" or plain(headings[c]) in NAME_WORDS]
    repeats = len({labels[row] for row in body}) < 0.75 * len(body)
    # A long table of one series repeats no period, but only its column of values varies.
    varied = [c for c in others if kinds[c] == "numbers" and len(set(grid[body, c])) > 1]
    valued = any(plain(headings[c]) in VALUE_WORDS and set(varied) <= {c} for c in others)
    long = reading.layout == "long" or reading.columns.value or (texts and (repeats or valued))
    frame = pd.DataFrame({"label": [labels[row] for row in body]}, dtype=object)
    if long and not along and reading.layout != "columns":
        keys, columns = long_keys(grid[body], headings, others, texts, kinds, reading, sheet)
        numbers = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        pieces = (
            frame.assign(key=numbers * len(columns) + n, text=grid[body, c], line=lines[body, c])
            for n, c in enumerate(columns)
        )
        keys = keys.drop_duplicates(ignore_index=True)
        if len(columns) > 1:
            keys = keys.merge(pd.DataFrame({"variable": [headings[c] for c in columns]}), "cross")
        return Values(sheet, keys, pd.concat(pieces, ignore_index=True), True, {})

    columns = data_columns(grid, axis, body, others, kinds, along, reading, log)
    keys, codes = heading_keys(grid, axis, columns, along, sheet, lines)
    cells = pd.DataFrame(
        {
            "label": np.tile(frame["label"].to_numpy(), len(columns)),
            "key": np.repeat(np.arange(len(columns)), len(body)),
            "text": grid[np.ix_(body, columns)].T.ravel(),
            "broken": breaks[np.ix_(body, columns)].T.ravel(),
            "line": lines[np.ix_(body, columns)].T.ravel(),
        }
    )
    return Values(sheet, keys, cells, False, codes)
