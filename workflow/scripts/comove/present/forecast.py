"""Fan charts, and the figures of outliers and of the evaluation."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from comove.base.periods import decimal_year
from comove.present.estimates import chosen_series
from comove.report.style import Canvas, add_legend, colour, draw_band, short, time_axis, zero_line

HISTORY = 16  # periods before the forecasts, at the least
MOST_ROWS = 60


def fan_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    series, note = chosen_series(table, canvas)
    figure, panels = canvas.panels(len(series), 4 if len(series) > 6 else 2, 1.4)
    for axes, name in zip(panels, series, strict=True):
        path = table[table["series"] == name]
        ahead = int((path["kind"] == "forecast").sum())
        path = path[-ahead - max(HISTORY, 2 * ahead) :]
        seen = path["kind"] == "observed"
        draw_band(axes, path, colour(0), 3)
        time = time_axis(axes, path["period"], 3)
        axes.plot(time, path["median"].where(seen), ".-", color="black", markersize=2)
        if ahead:
            axes.axvline(time[-ahead - 1], color="#666666", linewidth=0.5, linestyle=":")
        axes.set_title(short(name))
    figure.supylabel(canvas.unit.capitalize())
    explained = (
        "Black is observed. Blue is the predictive median, inside 68% and 90% bands: for missing "
        "cells, and after the dotted line for the periods to come."
    )
    return canvas.finish(figure, "Forecasts", explained + note)


def outlier_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    table = table.assign(
        name=table["series"].where(table["shock"] == "error", table["series"] + " (factor)")
    )
    names, periods = table["name"].unique(), table["period"].unique()
    wide = table.pivot(index="name", columns="period", values="probability").loc[names, periods]
    figure, (axes,) = canvas.panels(1, 1, 0.8 + 0.14 * min(len(names), MOST_ROWS))
    edges = [*map(decimal_year, periods), decimal_year(periods[-1], 1)]
    mesh = axes.pcolormesh(edges, np.arange(len(names) + 1), wide, cmap="Blues", vmin=0, vmax=1)
    time_axis(axes, periods, 8)
    step = -(-len(names) // MOST_ROWS)
    axes.set_yticks(np.arange(len(names))[::step] + 0.5, [short(name) for name in names[::step]])
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Posterior probability", fraction=0.03, pad=0.01)
    note = "A row for each factor's shocks, then for each series' own. Missing cells are white."
    return canvas.finish(figure, "Which shocks are outliers", note)


def revision_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    series, note = chosen_series(table, canvas)
    pairs = table[table["series"].isin(series)].groupby("run", sort=False)
    figure, panels = canvas.panels(2, 1, 1.9)
    labels = {"variance": "Total variance, % (log scale)", "share": "The factors' share, points"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        width = 0.8 / len(pairs)
        for index, (run, own) in enumerate(pairs):
            place = own["series"].map(series.index) - 0.4 + (index + 0.5) * width
            axes.bar(place, own[column], width, color=colour(index), label=run)
        axes.set_xticks(range(len(series)), [short(name, 12) for name in series], rotation=90)
        axes.set(ylabel=label, xlim=(-0.6, len(series) - 0.4))
    panels[0].set_yscale("symlog", linthresh=10)
    panels[0].yaxis.set_major_formatter("{x:,.0f}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", fontsize=7)
    if failed := ", ".join(table["run"][~table["converged"]].unique()):
        note += f" NOT CONVERGED: {failed}."
    explained = f"Absolute changes in the posterior medians, averaged over {table['span'].iloc[0]}."
    return canvas.finish(figure, "How far the estimates move", explained + note)


def evaluation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first, *others = table["run"].unique()
    cells = table.query("measure != 'coverage'").groupby(["span", "horizon", "measure"], sort=False)
    figure, panels = canvas.panels(len(cells), 3, 1.6)
    for axes, ((span, horizon, measure), own) in zip(panels, cells, strict=True):
        for index, row in enumerate(own[own["run"] != first].itertuples()):
            axes.plot([index] * 2, [row.lower, row.upper], color=colour(index))
            axes.plot(index, row.difference, "o", color=colour(index), markersize=4)
        zero_line(axes)
        axes.set(xticks=[], xlim=(-0.7, len(others) - 0.3))
        label = measure if measure == "log score" else str(measure).upper()
        axes.set_title(f"{short(str(span), 12)}, {horizon} ahead\n{label}")
    add_legend(figure, {name: colour(index) for index, name in enumerate(others)})
    figure.supylabel(f"Difference from the {first}")
    note = "Lines are 90% bands. A lower RMSE or CRPS is better, and a higher log score."
    if table["lower"].isna().any():
        note += " A point with no line has too few origins for a band."
    return canvas.finish(figure, "Forecasts out of sample", note)
