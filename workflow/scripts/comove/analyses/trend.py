"""Each series' drifting level: for growth rates, its trend growth."""

import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject, series_by_series
from comove.base.periods import periods_in
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import chance_below, summarise
from comove.report.panels import SHADED, series_panels, with_gaps
from comove.report.style import GREY, Canvas, Figure, colour, draw_band, time_axis
from comove.report.words import LEVEL, in_band, size

SMOOTHED_YEARS = 5


def trend_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    return series.over_time(series.model.level(series.draws, series.index))


def change_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """From a series' first period with data to its last."""
    path = series.model.level(series.draws, series.index)[..., series.covered]
    first, last = path[..., :1], path[..., -1:]
    span = "-".join(subject.panel.index[series.covered][[0, -1]])
    table = summarise(last - first, [span], "span", series=series.name)
    return table.assign(p_below_first=chance_below(last, first))


def data_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """A moving median, which one wild period does not bend."""
    window = periods_in(SMOOTHED_YEARS, subject.panel.index)
    smooth = subject.panel[series.name].rolling(window, center=True, min_periods=window // 2 + 1)
    columns = {"series": series.name, "period": subject.panel.index}
    return pd.DataFrame(columns | {"median": smooth.median().to_numpy()})[series.covered]


def trend_figure(canvas: Canvas, table: pd.DataFrame, data: pd.DataFrame) -> Figure:
    figure, panels, note = series_panels(canvas, table)
    for axes, own in panels:
        seen = with_gaps(data[data["series"] == own["series"].iloc[0]])
        axes.plot(time_axis(axes, seen["period"]), seen["median"], color=GREY, linewidth=0.9)
        draw_band(axes, with_gaps(own), colour(0))
    figure.supylabel(canvas.unit.capitalize())
    explained = f"{SHADED} Grey is the data's moving median over {SMOOTHED_YEARS} years."
    return canvas.finish(figure, "Trends", explained + note)


def findings(changes: pd.DataFrame) -> list[str]:
    below = changes["p_below_first"]
    text = (
        f"With a probability of at least {1 - LEVEL:.0%}, the trend ends lower than it began in "
        f"{(below >= 1 - LEVEL).sum()} of the {len(changes)} series, and higher in "
        f"{(below <= LEVEL).sum()}."
    )
    clearest = changes.loc[
        (changes["median"].abs() / (changes["upper"] - changes["lower"])).idxmax()
    ]
    if not LEVEL < clearest["p_below_first"] < 1 - LEVEL:
        text += f" The clearest change is that of {clearest['series']}: {in_band(clearest, size)}."
    return [text]


ANALYSIS = Analysis(
    "Trends",
    {Offer.TRENDS},
    tables={
        "trend": series_by_series(trend_rows),
        "trend_changes": series_by_series(change_rows),
        "moving_medians": series_by_series(data_rows),
    },
    figures={"trend": show(trend_figure, "trend moving_medians", "Each series' drifting level.")},
    findings=show(findings, "trend_changes"),
)
