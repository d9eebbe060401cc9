"""The cleaned data, with the fixes marked."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from comove.present.estimates import MOST_SERIES, left_out
from comove.report.style import ALARM, Canvas, colour, short, time_axis


def data_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    paths = dict(list(table.groupby("series", sort=False)))
    fixed = list(table["series"][table["fixed"]].unique())
    wanted = list(dict.fromkeys([*fixed, *(canvas.settings.series or paths)]))[: 2 * MOST_SERIES]
    shown = [name for name in paths if name in wanted]
    figure, panels = canvas.panels(len(shown), 4 if len(shown) > 6 else 2, 1.2)
    for axes, name in zip(panels, shown, strict=True):
        path = paths[name]
        time, at = np.array(time_axis(axes, path["period"])), path["fixed"].to_numpy()
        if name in fixed:
            axes.plot(time, path["unfixed"], color=ALARM, linewidth=0.5, linestyle=":")
            axes.plot(time[at], path["unfixed"][at], "x", color=ALARM, markersize=4, clip_on=False)
            axes.plot(time[at], path["value"][at], "o", color="black", markersize=2.5, zorder=3)
        value = path["value"]
        lone = (value.shift().isna() & value.shift(-1).isna()).to_numpy()
        axes.plot(time, value, color=colour(0), linewidth=0.7, marker=".", ms=2, markevery=lone)
        axes.set(title=short(str(name), 20 if len(shown) > 6 else 44), xlim=time[[0, -1]])
    figure.supylabel(canvas.unit.capitalize())
    note = "The series as the model sees them. A break in a line is a gap."
    if fixed:
        note += " A red cross is a value before its fix, and a black dot is the value after."
    return canvas.finish(figure, "The data", note + left_out(len(shown), len(paths), "series"))
