"""The figures of Ritschl, Sarferaz and Uebele, for any factor and reference."""

import pandas as pd
from matplotlib.figure import Figure

from comove.present.estimates import chosen_series
from comove.report.style import Canvas, add_legend, colour, draw_band, short, time_axis, zero_line
from comove.settings.analysis import overlap

REFERENCES = ("black", colour(5), colour(2), colour(3), colour(1))


def cycle_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    (_, factor), *references = table.groupby("series", sort=False)
    references = [(name, path) for name, path in references if path["median"].count()]
    shown = dict(zip(REFERENCES, references, strict=False))
    periods = pd.Index(factor["period"])
    spans = [slice(None), *filter(None, (overlap(span, periods) for span in canvas.settings.zoom))]
    figure, panels = canvas.panels(len(spans), 1, 2.8 if len(spans) == 1 else 2.0)
    for axes, span in zip(panels, spans, strict=True):
        draw_band(axes, factor.iloc[span], colour(0), 10)
        for shade, (_, path) in shown.items():
            time = time_axis(axes, periods[span], 10)
            axes.plot(time, path["median"].iloc[span], color=shade, linewidth=0.8)
        zero_line(axes)
        axes.set_title(f"{periods[span][0]} to {periods[span][-1]}")
        marks = canvas.shade_spans(axes)
    add_legend(figure, {"factor": colour(0)} | {str(n): shade for shade, (n, _) in shown.items()})
    figure.supylabel("The reference's units")
    note = (
        "The factor's posterior median and 90% band. Each draw is scaled to the standard deviation "
        f"of {short(str(references[0][0]), 40)} in the study's reference window."
    )
    return canvas.finish(figure, "The factor and the references", note + marks)


def overlay_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    series, note = chosen_series(table, canvas)
    shades = {run: colour(index) for index, run in enumerate(table["run"].unique())}
    figure, panels = canvas.panels(len(series), 4, 1.4)
    for axes, name in zip(panels, series, strict=True):
        own = table[table["series"] == name]
        for run, path in own[own["factor"] == own["factor"].iloc[0]].groupby("run", sort=False):
            draw_band(axes, path, shades[run])
        zero_line(axes)
        axes.set_title(short(name))
    add_legend(figure, shades)
    figure.supylabel("Loading on the series' first factor")
    if failed := ", ".join(table["run"][~table["converged"]].unique()):
        note += f" NOT CONVERGED: {failed}."
    explained = "Lines are posterior medians, and shading is the 90% band."
    return canvas.finish(figure, "Loadings by variant", explained + note)
