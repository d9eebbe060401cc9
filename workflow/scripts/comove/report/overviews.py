"""Figures that hold a whole panel, of up to some hundreds of series."""

import math

import numpy as np
import pandas as pd

from comove.base.periods import decimal_year
from comove.report.plotting import seaborn
from comove.report.style import Axes, Canvas, Figure, MaxNLocator, colour, short

ROWS_IN_COLUMN, MOST_COLUMNS = 50, 3
ROW, TIGHT_ROW, TALLEST = 0.16, 0.095, 8.0  # inches
MOST_NAMED = 40  # series along the side of a matrix
NO_DATA = "#D9D9D9"


def _columns(canvas: Canvas, names: list[str]) -> tuple[Figure, list[tuple[Axes, list[str]]], int]:
    """Panels side by side, with a row for each name. Also returns the rows in a panel."""
    count = min(math.ceil(len(names) / ROWS_IN_COLUMN), MOST_COLUMNS)
    rows = math.ceil(len(names) / count)
    height = max(min(ROW * rows, TALLEST), TIGHT_ROW * rows) + 0.4
    figure, panels = canvas.panels(count, count, height)
    parts = [names[first : first + rows] for first in range(0, len(names), rows)]
    return figure, list(zip(panels, parts, strict=True)), rows


def _name_rows(axes: Axes, names: list[str], rows: int, first: float, columns: int) -> None:
    """`first` is the middle of the top row."""
    labels = [short(name, 40 if columns == 1 else 18) for name in names]
    axes.set_yticks(first + np.arange(len(names)), labels, fontsize=7 if columns == 1 else 5.5)
    axes.set(ylim=(first + rows - 0.5, first - 0.5), xlabel="", ylabel="")


def ranked_bands(canvas: Canvas, table: pd.DataFrame, label: str) -> Figure:
    """Each `series` at its `median`, on a line from `lower` to `upper`, in the table's order."""
    figure, panels, rows = _columns(canvas, list(table["series"]))
    for axes, names in panels:
        own = table[table["series"].isin(names)].assign(place=range(len(names)))
        axes.hlines(own["place"], own["lower"], own["upper"], colour(0), alpha=0.45, linewidth=2)
        area = 22 if len(panels) == 1 else 9
        seaborn().scatterplot(
            own, x="median", y="place", color=colour(0), s=area, linewidth=0, ax=axes, clip_on=False
        )
        for line in range(25, 101, 25):
            axes.axvline(line, color="#E4E4E4", linewidth=0.5, zorder=0)
        _name_rows(axes, names, rows, 0, len(panels))
        axes.set_xticks(range(0, 101, 25))
        axes.set(xlim=(0, 100), xlabel=label)
    return figure


def _heat(axes: Axes, values: pd.DataFrame, palette: str, low: float, high: float) -> None:
    """Cells with no value are grey."""
    unlabelled = {"xticklabels": False, "yticklabels": False, "cbar": False}
    seaborn().heatmap(
        values, vmin=low, vmax=high, cmap=palette, ax=axes, rasterized=True, **unlabelled
    )
    axes.fill_between([0, values.shape[1]], 0, len(values), color=NO_DATA, linewidth=0, zorder=0)
    axes.set(xlabel="", ylabel="")


def _colour_bar(figure: Figure, axes: Axes, label: str) -> None:
    bar = figure.add_axes((0.9, 0.1, 0.02, 0.8))  # the layout moves it
    figure.colorbar(axes.collections[0], cax=bar, label=label)


def heat_map(canvas: Canvas, values: pd.DataFrame, label: str) -> Figure:
    """Of per cents, [series, period]."""
    figure, panels, rows = _columns(canvas, list(values.index))
    first, last = decimal_year(values.columns[0]), decimal_year(values.columns[-1], 1)
    locator = MaxNLocator(8 if len(panels) == 1 else 3, steps=[1, 2, 5, 10], integer=True)
    years = np.array([year for year in locator.tick_values(first, last) if first <= year <= last])
    places = (years - first) / (last - first) * values.shape[1]
    for axes, names in panels:
        _heat(axes, values.loc[names], "mako_r", 0, 100)
        _name_rows(axes, names, rows, 0.5, len(panels))
        axes.set_xticks(places, [f"{year:.0f}" for year in years])
    _colour_bar(figure, panels[0][0], label)
    return figure


def matrices(canvas: Canvas, tables: dict[str, pd.DataFrame], label: str) -> Figure:
    """Correlations by title, each [series, series] with the same series."""
    names = list(next(iter(tables.values())).index)
    columns = min(len(tables), 2 if 12 < len(names) <= MOST_NAMED else 3)
    side = min((canvas.settings.width - 1) / columns, 1.5 + 0.25 * len(names))
    figure, panels = canvas.panels(len(tables), columns, side + 0.1)
    for index, (axes, (title, values)) in enumerate(zip(panels, tables.items(), strict=True)):
        _heat(axes, values, "RdBu_r", -1, 1)
        axes.set_title(title)
        if len(names) <= MOST_NAMED:
            places, labels = np.arange(len(names)) + 0.5, [short(name, 16) for name in names]
            fontsize = min(7, max(4, round(55 * side / len(names), 1)))
            if index % columns == 0:
                axes.set_yticks(places, labels, fontsize=fontsize)
            if index >= len(tables) - columns:
                axes.set_xticks(places, labels, rotation=90, fontsize=fontsize)
        else:
            ranks = [1, *range(0, len(names) + 1, 50 if len(names) > 120 else 20)[1:]]
            for ticks in axes.set_xticks, axes.set_yticks:
                ticks(np.array(ranks) - 0.5, list(map(str, ranks)))
    if len(names) > MOST_NAMED:
        figure.supylabel("Series, by rank")
    _colour_bar(figure, panels[0], label)
    return figure
