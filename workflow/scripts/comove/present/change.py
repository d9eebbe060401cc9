"""Figures 3 to 5 of Del Negro and Otrok (2008), for any groups and series."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from comove.present.layouts import LEVEL
from comove.report.style import Canvas, colour, draw_band, short, time_axis, zero_line

TESTED = (
    "Lines are posterior medians, inside 90% bands. A line is solid where it is below its first "
    f"value in at least {1 - LEVEL:.0%} of the draws, and dotted elsewhere."
)


def _tested_band(axes: Axes, path: pd.DataFrame, shade: str) -> None:
    draw_band(axes, path, shade, linestyle=":")
    fallen = np.where(path["p_below_first"] >= 1 - LEVEL, path["median"], np.nan)
    axes.plot(time_axis(axes, path["period"]), fallen, color=shade, linewidth=1.6)


def correlation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    groups = table.groupby("group", sort=False)
    figure, panels = canvas.panels(len(groups), 2 if len(groups) < 5 else 3, 1.9, share_y=True)
    for axes, (name, path) in zip(panels, groups, strict=True):
        _tested_band(axes, path, colour(0))
        zero_line(axes)
        axes.set_title(short(str(name), 30))
    figure.supylabel("Mean over the pairs")
    return canvas.finish(figure, "Implied correlations within groups", TESTED + canvas.caveat)


def dispersion_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    paths = table.groupby(["group", "component"], sort=False)
    figure, panels = canvas.panels(len(paths), 3, 1.6 if len(paths) > 3 else 2.2)
    for index, (axes, ((group, component), path)) in enumerate(zip(panels, paths, strict=True)):
        _tested_band(axes, path, colour(index % 3))
        axes.set(title=f"{short(str(group), 22)}: {component}", ylim=(0, None))
    figure.supylabel("Standard deviation of the variances")
    return canvas.finish(figure, "Dispersion of the series' variances", TESTED + canvas.caveat)


def close_up_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    paths, across = table.groupby(["series", "measure"], sort=False), table["measure"].nunique()
    figure, panels = canvas.panels(len(paths), 2, 1.8)
    for axes, ((name, measure), path) in zip(panels, paths, strict=True):
        loading = measure == "loading"
        draw_band(axes, path, colour(0 if loading else 2), 6)
        axes.axhline(0 if loading else 1, color="#666666", linewidth=0.5, zorder=0)
        what = f"loading on {short(path['component'].iloc[0])}" if loading else "own volatility"
        axes.set_title(f"{short(str(name))}: {what}")
    note = "Lines are posterior medians, inside 68% and 90% bands."
    if across > 1:
        note += (
            " Volatility is the standard deviation of a series' own shocks, over its first value."
        )
    return canvas.finish(figure, "Loadings and volatility" if across > 1 else "Loadings", note)
