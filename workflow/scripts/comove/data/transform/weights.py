"""The weights of the series in an aggregate, such as GDP or shares of spending."""

import numpy as np
import pandas as pd

from comove.base.errors import ComoveError, listing
from comove.base.periods import decimal_year
from comove.data.read.formats import read_sheets
from comove.data.read.numbers import parse_numbers, with_flags
from comove.data.read.sheet import Log, Sheet, shown
from comove.data.read.sources import Finder
from comove.data.read.table import read_files
from comove.settings.files import Files


def load_weights(files: Files, finder: Finder, panel: pd.DataFrame) -> pd.DataFrame:
    """In the panel's shape. A series that `series` or `exclude` leaves out has a weight of 0.

    Weights by period are interpolated between the middles of their periods, and stay level beyond.
    """
    names = [name for name in files.series or panel if name not in files.exclude]
    if strangers := [name for name in [*names, *files.exclude] if name not in panel]:
        raise ComoveError(f"weights: the panel has no {listing(strangers, 6)}. Check the names.")
    given = _by_series(files, finder, names)
    if given is None:
        wanted = files.model_copy(update={"series": names, "exclude": []})
        given = read_files(wanted, finder, Log()).values
    weights = pd.DataFrame(0.0, panel.index, panel.columns)
    for name in names:
        known = given[name].dropna() if name in given else pd.Series()
        if known.empty or (known < 0).any():
            fault = "no weight" if known.empty else f"a weight of {known.min():g}"
            raise ComoveError(
                f"weights: {name} has {fault}. Give it one of 0 or more, or list it in "
                "weights.exclude."
            )
        weights[name] = np.interp(_middles(panel.index), _middles(known.index), known)
    if not (weights * panel.notna()).any(axis=None):
        raise ComoveError("weights: all are 0. Give some series a weight.")
    return weights


def _middles(periods: pd.Index) -> list[float]:
    return [decimal_year(str(period), 0.5) for period in periods]


def _by_series(files: Files, finder: Finder, names: list[str]) -> pd.DataFrame | None:
    """If the file is two columns or two rows, of names and their weights: those, for any period."""
    part = files.parts[0]
    sheet = next(iter(read_sheets(finder.path(part), part, lambda own: own, Log()).values()))
    if not isinstance(sheet, Sheet):
        return None
    table = sheet.cells.replace("", None)
    table = table.dropna(how="all").dropna(axis=1, how="all").fillna("")
    if len(table) == 2 and len(table.columns) > 2:
        table = table.T.set_axis([table.index[1]] * len(table.columns))
    if len(table.columns) != 2:
        return None
    cells = table.set_axis(["series", "text"], axis=1).reset_index(names="line")
    cells = cells.assign(series=cells["series"].map(shown), label="the weights")
    if (cells := cells[cells["series"].isin(names)]).empty:
        return None
    if (twice := cells[cells["series"].duplicated()]).size:
        line, name = twice[["line", "series"]].iloc[0]
        raise ComoveError(f"{sheet.at(line)}: {name} is listed twice. Keep one.")
    values = parse_numbers(with_flags(cells.astype({"text": str}), part.missing), sheet)
    return pd.DataFrame([values.to_numpy()], ["2000"], cells["series"])
