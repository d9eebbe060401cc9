"""Figures of the realised components: 1 and 6 of Del Negro and Otrok (2008), 1 and 4 of 2005."""

import pandas as pd
from matplotlib.figure import Figure

from comove.present.estimates import MOST_FACTORS, chosen_series, left_out, stacks
from comove.report.style import (
    COLOURS,
    Canvas,
    add_legend,
    colour,
    draw_band,
    short,
    time_axis,
    zero_line,
)

PARTS = {"data": "The data, less their means", "common": "Common", "idiosyncratic": "Own"}


def factor_mean_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    factors = list(table.groupby("factor", sort=False))
    shown = factors[:MOST_FACTORS]
    figure, panels = canvas.panels(len(shown), 1 + (len(shown) > 3), 1.8 + 0.8 * (len(shown) == 1))
    for index, (axes, (name, path)) in enumerate(zip(panels, shown, strict=True)):
        draw_band(axes, path, colour(index), 6)
        axes.plot(time_axis(axes, path["period"], 6), path["members_mean"], color="black", lw=0.6)
        axes.set_title(short(str(name), 40))
    figure.supylabel(canvas.unit.capitalize())
    note = (
        "Black is the mean of a factor's members. Colour is the factor's posterior median and 90% "
        "band, after each draw is given the mean and the standard deviation of the black line."
    )
    note += left_out(len(shown), len(factors), "factors")
    return canvas.finish(figure, "Factors and the means of their members", note)


def component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(len(PARTS), 1, 1.7, share_y=True)
    names = table["series"].unique()
    few = len(names) <= len(COLOURS)
    for axes, (component, title) in zip(panels, PARTS.items(), strict=True):
        paths = table[table["component"] == component].groupby("series", sort=False)
        for index, (_, path) in enumerate(paths):
            style = {"color": colour(index * few), "alpha": 1 if few else len(names) ** -0.25}
            axes.plot(time_axis(axes, path["period"], 8), path["median"], lw=0.6, **style)  # type: ignore[arg-type]
        zero_line(axes)
        axes.set_title(title)
    if few:
        add_legend(figure, {name: colour(index) for index, name in enumerate(names)})
    figure.supylabel(canvas.unit.capitalize())
    note = f"A line for each of the {len(names)} series. The two parts are posterior medians."
    return canvas.finish(figure, "The data, split into common and own parts", note)


def _window(table: pd.DataFrame) -> str:
    return f"Each point is for the {table['window'].iloc[0]} periods that end there."


def rolling_variance_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    data = table[table["component"] == "data"]
    series, note = chosen_series(data, canvas)
    figure, panels = canvas.panels(len(series), 4, 1.4)
    for axes, name in zip(panels, series, strict=True):
        path = data[data["series"] == name]
        axes.plot(time_axis(axes, path["period"]), path["mean"], color=colour(0))
        axes.set(title=short(name), ylim=(0, None))
    figure.supylabel(f"Variance, in ({canvas.unit})²")
    return canvas.finish(figure, "Rolling variances of the data", _window(table) + note)


def rolling_component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    parts = table[table["component"] != "data"]
    figure, note = stacks(parts.assign(median=parts["mean"]), canvas, to_hundred=False)
    figure.supylabel(f"Variance, in ({canvas.unit})²")
    explained = f"{_window(table)} Each layer is the posterior mean of a sample variance."
    return canvas.finish(figure, "Rolling variances by component", explained + note)
