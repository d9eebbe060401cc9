"""The figures of a drifting regression."""

import pandas as pd
from matplotlib.figure import Figure

from comove.present.estimates import chosen_series, factor_panels
from comove.report.style import Canvas, colour, draw_band, short, time_axis, zero_line

TITLES = {"total": "S: the data", "common": "Common parts", "idiosyncratic": "Own parts"}


def component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    note = "Principal components of the standardised series, which the regressions take as known."
    return factor_panels(canvas, table, "Standard deviations of the component", note)


def loading_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first = table[table["factor"] == table["factor"].iloc[0]]
    first = first.assign(lower=first["lower_68"], upper=first["upper_68"]).drop(columns="lower_68")
    series, note = chosen_series(first, canvas)
    figure, panels = canvas.panels(len(series), 4, 1.4)
    for axes, name in zip(panels, series, strict=True):
        path = first[first["series"] == name]
        draw_band(axes, path, colour(0))
        axes.plot(time_axis(axes, path["period"]), path["mean"], ":", color="black", lw=0.9)
        axes.axhline(path["constant"].iloc[0], color=colour(5), linestyle="--", linewidth=0.9)
        axes.set_title(short(name))
    figure.supylabel(f"Loading, in {canvas.unit}")
    explained = (
        "Solid: the posterior median, inside its 68% band. Dotted: the mean. Dashed: least squares "
        "with constant loadings."
    )
    return canvas.finish(figure, "Loadings on the first principal component", explained + note)


def synchronisation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(len(TITLES), 3, 2.2, share_y=True)
    for index, (axes, (component, title)) in enumerate(zip(panels, TITLES.items(), strict=True)):
        draw_band(axes, table[table["component"] == component], colour(index))
        zero_line(axes)
        axes.set_title(title)
    figure.supylabel(canvas.unit.capitalize())
    note = (
        "Minus the absolute difference between two series, averaged over the pairs: nearer zero is "
        "more in step. Lines are posterior medians, inside 90% bands."
    )
    return canvas.finish(figure, "Synchronisation", note)
