"""Figures with a panel for each series or factor, which several analyses draw."""

import numpy as np
import pandas as pd

from comove.base.periods import decimal_year, periods_between
from comove.report.limits import CUT, cut_axis, far_out
from comove.report.style import (
    COLOURS,
    GREY,
    Axes,
    Canvas,
    Figure,
    add_legend,
    colour,
    draw_band,
    short,
    time_axis,
    zero_line,
)

MOST_SERIES = 24
MOST_FACTORS = 8
SHADED = "Lines are posterior medians, and shading is the 90% band."
BLANK = " A panel is blank where its series has no data."


def series_panels(
    canvas: Canvas, table: pd.DataFrame
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]], str]:
    """A panel for each chosen series, with its rows, on one span of time, and the note's end."""
    series, note = chosen_series(table, canvas)
    figure, panels = canvas.panels(len(series), 4, 1.4)
    rows = dict(list(table[table["series"].isin(series)].groupby("series")))
    periods = table["period"].unique()
    for axes, name in zip(panels, series, strict=True):
        axes.set_title(short(name))
        axes.set_xlim(decimal_year(min(periods), 0.5), decimal_year(max(periods), 0.5))
    if any(own["period"].nunique() < len(periods) for own in rows.values()):
        note = BLANK + note
    return figure, [(axes, rows[name]) for axes, name in zip(panels, series, strict=True)], note


def with_gaps(path: pd.DataFrame) -> pd.DataFrame:
    """With empty rows for the periods that it skips, so that no line is drawn across them."""
    periods = periods_between(*path["period"].iloc[[0, -1]])
    if len(periods) <= len(path):
        return path
    return path.set_index("period").reindex(periods).reset_index()


def cut_band(axes: Axes, path: pd.DataFrame, *others: str) -> bool:
    """Keep in view a band's ordinary periods, and those of some other columns."""
    time = [decimal_year(period, 0.5) for period in path["period"]]
    ordinary = path[~far_out(path["median"])][["lower", "upper", *others]]
    return cut_axis(axes, time, path[["median", *others]].T, ordinary)


def factor_panels(canvas: Canvas, table: pd.DataFrame, unit: str, note: str) -> Figure:
    names = table["factor"].unique()
    shown = names[:MOST_FACTORS]
    columns = 1 if len(shown) <= 3 else 2
    figure, panels = canvas.panels(len(shown), columns, 1.8 if len(shown) > 1 else 2.6)
    cut = False
    for index, (axes, name) in enumerate(zip(panels, shown, strict=True)):
        path = table[table["factor"] == name]
        draw_band(axes, path, colour(index), 8 if columns == 1 else 6)
        zero_line(axes)
        cut |= cut_band(axes, path)
        axes.set_title(short(name, 40))
        marks = canvas.shade_spans(axes)
    figure.supylabel(unit)
    if cut:
        note += CUT
    return canvas.finish(
        figure, "Factors", note + marks + left_out(len(shown), len(names), "factors")
    )


def stacks(
    table: pd.DataFrame, factors: pd.DataFrame, canvas: Canvas, to_hundred: bool
) -> tuple[Figure, str]:
    """Each series' components, one on top of another."""
    figure, panels, note = series_panels(canvas, table)
    series = [own["series"].iloc[0] for _, own in panels]
    common = table[table["component"] != "idiosyncratic"]
    shades, key = factor_shades(common, "component", series, factors)
    shades["idiosyncratic"] = key["idiosyncratic"] = GREY
    for axes, own in panels:
        layers = {str(k): with_gaps(rows) for k, rows in own.groupby("component", sort=False)}
        heights = np.array([layer["median"] for layer in layers.values()])
        if to_hundred:
            heights *= 100 / heights.sum(axis=0)
        time = time_axis(axes, layers["idiosyncratic"]["period"])
        axes.stackplot(time, heights, colors=[shades[part] for part in layers], linewidth=0)
        axes.set_ylim(0, 100 if to_hundred else None)
    add_legend(figure, key)
    return figure, note


def chosen_series(table: pd.DataFrame, canvas: Canvas) -> tuple[list[str], str]:
    names = list(table["series"].unique())
    shown = [name for name in canvas.settings.series or [] if name in names] or names[:MOST_SERIES]
    return shown, left_out(len(shown), len(names), "series")


def left_out(shown: int, count: int, what: str) -> str:
    return f" Shown: {shown} of the {count} {what}; the table has all." if shown < count else ""


def factor_shades(
    table: pd.DataFrame, column: str, series: list[str], factors: pd.DataFrame
) -> tuple[dict[str, str], dict[str, str]]:
    """A colour for each factor, as in the figure of `factors`, and the legend's entries.

    Where there are more factors than colours, those of one tier, such as all regions, share one.
    """
    pairs = table[["series", column]].drop_duplicates()
    shown = set(pairs[column][pairs["series"].isin(series)])
    if pairs[column].nunique() <= len(COLOURS):
        order = dict.fromkeys([*factors["factor"].unique(), *pairs[column]])
        shades = {name: colour(index) for index, name in enumerate(order)}
        return shades, {name: shade for name, shade in shades.items() if name in shown}
    tiers = pairs.groupby("series").cumcount().groupby(pairs[column], sort=False).max()
    shades, key = {str(name): colour(tier) for name, tier in tiers.items()}, {}
    for tier, alike in tiers[tiers.index.isin(shown)].groupby(tiers):
        label = alike.index[0] + (" etc." if len(alike) > 1 else "")
        key[label] = colour(int(str(tier)))
    return shades, key
