"""Each series' drifting level: for growth rates, its trend growth."""

from typing import cast

import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject, series_by_series
from comove.base.periods import periods_in
from comove.models.bayes.model import Model
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import chance_below, summarise
from comove.report.panels import SHADED, series_panels, with_gaps
from comove.report.style import GREY, Canvas, Figure, colour, draw_band, time_axis
from comove.report.words import LEVEL, in_band, per_cent, size

SMOOTHED_YEARS = 5
MUCH = 0.2  # of the variance, for a shared trend to be worth a caution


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


def shared_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The common trends' part of the median series' sample variance, in ordinary periods."""
    model = cast(Model, subject.fit.model)
    paths = subject.fit.draws["common_trend"][...].mean(axis=(0, 1))
    data = model.direct.mask(model.priors.spells.periods[:, None] & model.direct.notna())
    rest = data - (model.priors.trend.weights @ paths).T
    rows = [
        (
            f"{data.index[span][0]} to {data.index[span][-1]}",
            1 - (rest.iloc[span].var() / data.iloc[span].var()).median(),
        )
        for span in (slice(None), *subject.spans.values())
    ]
    return pd.DataFrame(rows, columns=["span", "share"]).dropna().drop_duplicates("span")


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
    return [f"{text} Trends are no part of the shares."]


def cautions(shared: pd.DataFrame) -> list[str]:
    if not (shared["share"] > MUCH).any():
        return []
    most = shared.loc[shared["share"].idxmax()]
    return [
        "The series also move together through a slow common trend, which no share counts. From "
        f"{most['span']}, it accounts for {per_cent(most['share'])} of the median series' "
        "variance. To count those swings as moving together, set model.trend: constant."
    ]


ANALYSIS = Analysis(
    "Trends",
    {Offer.TRENDS},
    settings=("analysis",),
    tables={
        "shared_trend": shared_table,
        "trend": series_by_series(trend_rows),
        "trend_changes": series_by_series(change_rows),
        "moving_medians": series_by_series(data_rows),
    },
    figures={"trend": show(trend_figure, "trend moving_medians", "Each series' drifting level.")},
    findings=show(findings, "trend_changes"),
    warnings=show(cautions, "shared_trend"),
)
