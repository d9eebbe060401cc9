"""The slower series of a mixed panel, at its fastest frequency."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject, series_by_series
from comove.base.periods import frequency_of
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.limits import CUT
from comove.report.pages import Block
from comove.report.panels import SHADED, cut_band, left_out, with_gaps
from comove.report.style import Canvas, Figure, colour, draw_band, short, time_axis

MOST_SERIES, MOST_PERIODS = 12, 96  # in the figure


def _where(series: SeriesDraws) -> np.ndarray:
    return series.seen & (series.name in series.model.ties)


def band_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    where = _where(series)
    return summarise(series.values[..., where], subject.panel.index[where], series=series.name)


def mean_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Unlike medians, means add up to the slower values. `evened` spreads those evenly."""
    columns = {"series": series.name, "period": subject.panel.index}
    table = pd.DataFrame(columns | {"mean": series.values.mean(axis=(0, 1))})
    return table.assign(evened=subject.panel[series.name].to_numpy())[_where(series)]


def interpolated_figure(canvas: Canvas, table: pd.DataFrame, means: pd.DataFrame) -> Figure:
    paths = dict(list(table.assign(evened=means["evened"]).groupby("series", sort=False)))
    names = [name for name in canvas.settings.series or [] if name in paths] or list(paths)
    names, cut = names[:MOST_SERIES], False
    figure, panels = canvas.panels(max(len(names), 1), 1 if len(names) <= 3 else 2, 1.6)
    for axes, name in zip(panels, names, strict=False):
        path = with_gaps(paths[name]).reset_index(drop=True)
        last = (path["lower"] < path["upper"])[::-1].idxmax()
        path = path[: last + 1 + MOST_PERIODS // 8][-MOST_PERIODS:]
        draw_band(axes, path, colour(0), 6)
        time = time_axis(axes, path["period"], 6)
        axes.step(time, path["evened"], where="mid", color="black", linewidth=0.6)
        axes.set_title(short(str(name), 40))
        cut |= cut_band(axes, path, "evened")
    figure.supylabel(canvas.unit.capitalize())
    note = (
        f"{SHADED} Black is what was observed, spread evenly. Each panel shows the last "
        f"{MOST_PERIODS} periods or so in which its series is slower."
    )
    if not names:
        note = "No series is slower than the rest."
    note += (CUT if cut else "") + left_out(len(names), len(paths), "slower series")
    return canvas.finish(figure, "The slower series, at the fastest frequency", note)


def text(table: pd.DataFrame) -> list[Block]:
    if table.empty:
        return ["All the series have the same frequency."]
    frequency = frequency_of(pd.Index(table["period"]))
    return [
        f"Each draw of these {frequency} values adds up to the slower "
        "ones that were observed, with the weights that the section on the data gives. How they "
        "move within a slower period comes from the faster series, through the factors. How much "
        "else they move is partly the prior's, and so are these series' shares."
    ]


ANALYSIS = Analysis(
    "The slower series",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.data.mixed,
    tables={
        "interpolated": series_by_series(band_rows),
        "interpolated_means": series_by_series(mean_rows),
    },
    figures={
        "interpolated": show(
            interpolated_figure, "interpolated interpolated_means", "Filled in by the model."
        )
    },
    text=show(text, "interpolated"),
)
