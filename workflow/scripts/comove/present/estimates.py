"""Figures of the factors, the loadings and the variance decomposition, drawn from their tables."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from comove.report.style import (
    COLOURS,
    GREY,
    Canvas,
    add_legend,
    colour,
    draw_band,
    short,
    time_axis,
    zero_line,
)

MOST_SERIES = 24
MOST_FACTORS = 8
BANDS = "Lines are posterior medians, and shading is the 90% band."


def factor_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    return factor_panels(canvas, table, "Standard deviations of the factor's initial shock", BANDS)


def factor_panels(canvas: Canvas, table: pd.DataFrame, unit: str, note: str) -> Figure:
    names = table["factor"].unique()
    shown = names[:MOST_FACTORS]
    columns = 1 if len(shown) <= 3 else 2
    figure, panels = canvas.panels(len(shown), columns, 1.8 if len(shown) > 1 else 2.6)
    for index, (axes, name) in enumerate(zip(panels, shown, strict=True)):
        draw_band(axes, table[table["factor"] == name], colour(index), 8 if columns == 1 else 6)
        zero_line(axes)
        axes.set_title(short(name, 40))
        marks = canvas.shade_spans(axes)
    figure.supylabel(unit)
    return canvas.finish(
        figure, "Factors", note + marks + left_out(len(shown), len(names), "factors")
    )


def loading_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    series, note = chosen_series(table, canvas)
    shades, key = factor_shades(table, "factor", series)
    figure, panels = canvas.panels(len(series), 4, 1.4)
    for axes, name in zip(panels, series, strict=True):
        for factor, path in table[table["series"] == name].groupby("factor", sort=False):
            draw_band(axes, path, shades[str(factor)])
        zero_line(axes)
        axes.set_title(short(name))
    figure.supylabel(f"Loading, in {canvas.unit}")
    add_legend(figure, key)
    return canvas.finish(figure, "Loadings", BANDS + note)


def variance_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    parts = table[(table["measure"] == "variance") & (table["component"] != "total")]
    figure, note = stacks(parts, canvas, to_hundred=False)
    figure.supylabel(f"Variance, in ({canvas.unit})²")
    explained = "Each layer is a component's posterior median; each panel has its own scale."
    return canvas.finish(figure, "Variance by component", explained + canvas.caveat + note)


def share_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, note = stacks(table[table["measure"] == "share"], canvas, to_hundred=True)
    figure.supylabel("Share of the variance, per cent")
    explained = "Each layer is a share's posterior median, rescaled so that the layers add to 100."
    return canvas.finish(figure, "Variance shares", explained + canvas.caveat + note)


def stacks(table: pd.DataFrame, canvas: Canvas, to_hundred: bool) -> tuple[Figure, str]:
    series, note = chosen_series(table, canvas)
    shades, key = factor_shades(table[table["component"] != "idiosyncratic"], "component", series)
    shades["idiosyncratic"] = key["idiosyncratic"] = GREY
    figure, panels = canvas.panels(len(series), 4, 1.4)
    for axes, name in zip(panels, series, strict=True):
        layers = dict(list(table[table["series"] == name].groupby("component", sort=False)))
        heights = np.array([layer["median"] for layer in layers.values()])
        if to_hundred:
            heights *= 100 / heights.sum(axis=0)
        time = time_axis(axes, layers["idiosyncratic"]["period"])
        axes.stackplot(time, heights, colors=[shades[str(part)] for part in layers], linewidth=0)
        axes.set_ylim(0, 100 if to_hundred else None)
        axes.set_title(short(name))
    add_legend(figure, key)
    return figure, note


def chosen_series(table: pd.DataFrame, canvas: Canvas) -> tuple[list[str], str]:
    names = list(table["series"].unique())
    shown = [name for name in canvas.settings.series or [] if name in names] or names[:MOST_SERIES]
    return shown, left_out(len(shown), len(names), "series")


def left_out(shown: int, count: int, what: str) -> str:
    return f" Shown: {shown} of the {count} {what}; the table has all." if shown < count else ""


def factor_shades(
    table: pd.DataFrame, column: str, series: list[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """A colour for each factor, and the legend's entries.

    Where there are more factors than colours, those of one tier, such as all regions, share one.
    """
    pairs = table[["series", column]].drop_duplicates()
    shown = set(pairs[column][pairs["series"].isin(series)])
    if pairs[column].nunique() <= len(COLOURS):
        shades = {name: colour(index) for index, name in enumerate(pairs[column].unique())}
        return shades, {name: shade for name, shade in shades.items() if name in shown}
    tiers = pairs.groupby("series").cumcount().groupby(pairs[column], sort=False).max()
    shades, key = {str(name): colour(tier) for name, tier in tiers.items()}, {}
    for tier, factors in tiers[tiers.index.isin(shown)].groupby(tiers):
        label = factors.index[0] + (" etc." if len(factors) > 1 else "")
        key[label] = colour(int(str(tier)))
    return shades, key
