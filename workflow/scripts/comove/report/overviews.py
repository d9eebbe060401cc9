"""Figures that hold a whole panel, of up to some hundreds of series."""

import math
from types import ModuleType

import numpy as np
import pandas as pd

from comove.base.periods import decimal_year
from comove.report.style import Axes, Canvas, Figure, colour, short, time_axis, zero_line

ROWS_IN_COLUMN, MOST_COLUMNS = 50, 3
ROW, TIGHT_ROW, TALLEST = 0.16, 0.095, 8.0  # inches
MOST_NAMED = 40  # series along the side of a matrix
NO_DATA = "#D9D9D9"


def _seaborn() -> ModuleType:
    """It is slow to import, so only a figure that draws with it asks for it."""
    import seaborn

    return seaborn


def _named_rows(canvas: Canvas, names: list[str]) -> tuple[Figure, list[tuple[Axes, slice]]]:
    """Panels side by side, each for a slice of the names. Row n, from the top, is at height n."""
    count = min(math.ceil(len(names) / ROWS_IN_COLUMN), MOST_COLUMNS)
    rows = math.ceil(len(names) / count)
    height = max(min(ROW * rows, TALLEST), TIGHT_ROW * rows) + 0.4
    figure, panels = canvas.panels(count, count, height)
    parts = [slice(first, first + rows) for first in range(0, len(names), rows)]
    for axes, part in zip(panels, parts, strict=True):
        labels = [short(name, 40 if count == 1 else 18) for name in names[part]]
        axes.set_yticks(range(len(labels)), labels, fontsize=7 if count == 1 else 5.5)
        axes.set_ylim(rows - 0.5, -0.5)
    return figure, list(zip(panels, parts, strict=True))


def name_bars(axes: Axes, names: list[str]) -> None:
    """Of bars at 0, 1, 2 and so on, across the figure."""
    size = min(7.0, 35 * axes.figure.bbox.width / axes.figure.dpi / len(names))
    labels = [short(name, 12) for name in names]
    axes.set_xticks(range(len(names)), labels, rotation=90, fontsize=size)
    axes.set_xlim(-0.7, len(names) - 0.3)
    zero_line(axes)


def ranked_bands(canvas: Canvas, table: pd.DataFrame, label: str) -> Figure:
    """Each `series` at its `median`, on a line from `lower` to `upper`, in the table's order."""
    figure, panels = _named_rows(canvas, list(table["series"]))
    dots = {"color": colour(0), "s": 22 if len(panels) == 1 else 9, "linewidth": 0}
    for axes, part in panels:
        own = table.iloc[part]
        rows = np.arange(len(own))
        axes.hlines(rows, own["lower"], own["upper"], colour(0), alpha=0.45, linewidth=2)
        _seaborn().scatterplot(x=own["median"].to_numpy(), y=rows, ax=axes, clip_on=False, **dots)
        axes.grid(axis="x", color="#E4E4E4", linewidth=0.5)
        axes.set(xlim=(0, 100), xticks=range(0, 101, 25), xlabel=label, axisbelow=True)
    return figure


def _heat(
    axes: Axes, values: pd.DataFrame, ends: tuple[float, float], palette: str, low: int, high: int
) -> None:
    """The columns run between `ends`, and row n is at height n. Cells with no value are grey."""
    shades = _seaborn().color_palette(palette, as_cmap=True).with_extremes(bad=NO_DATA)
    extent = (*ends, len(values) - 0.5, -0.5)
    axes.imshow(
        values, shades, vmin=low, vmax=high, extent=extent, aspect="auto", interpolation="nearest"
    )


def _colour_bar(figure: Figure, label: str) -> None:
    aspect = 7 * figure.get_figheight()  # so that it is as wide in every figure
    figure.colorbar(figure.axes[0].images[0], ax=figure.axes, label=label, aspect=aspect, pad=0.01)


def heat_map(canvas: Canvas, values: pd.DataFrame, label: str) -> Figure:
    """Of per cents, [series, period], with no period left out."""
    figure, panels = _named_rows(canvas, list(values.index))
    ends = decimal_year(values.columns[0]), decimal_year(values.columns[-1], 1)
    for axes, part in panels:
        _heat(axes, values.iloc[part], ends, "mako_r", 0, 100)
        time_axis(axes, [])
    _colour_bar(figure, label)
    return figure


def matrices(canvas: Canvas, tables: dict[str, pd.DataFrame], label: str) -> Figure:
    """Correlations by title, each [series, series] with the same series."""
    names = list(next(iter(tables.values())).index)
    named = len(names) <= MOST_NAMED
    columns = min(len(tables), 2 if named and len(names) > 12 else 3)
    side = min((canvas.settings.width - 1) / columns, 1.5 + 0.25 * len(names))
    figure, panels = canvas.panels(len(tables), columns, side + 0.1)
    places, labels = np.arange(len(names)), [short(name, 16) for name in names]
    size = min(7, max(4, round(55 * side / len(names), 1)))
    if not named:
        ranks = np.array([1, *range(0, len(names) + 1, 50 if len(names) > 120 else 20)[1:]])
        places, labels, size = ranks - 1, list(map(str, ranks)), 7
        figure.notes.append("The axes give each series' rank.")
    for index, (axes, (title, values)) in enumerate(zip(panels, tables.items(), strict=True)):
        _heat(axes, values, (-0.5, len(names) - 0.5), "RdBu_r", -1, 1)
        axes.set(title=title, xticks=[], yticks=[])
        if index % columns == 0:
            axes.set_yticks(places, labels, fontsize=size)
        if index >= len(tables) - columns:
            axes.set_xticks(places, labels, rotation=90 * named, fontsize=size)
    _colour_bar(figure, label)
    return figure
