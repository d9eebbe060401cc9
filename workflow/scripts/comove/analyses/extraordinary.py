"""The periods that have a scale of their own, and the shares with and without them."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.errors import listing
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import BANDS, Grid, banded, number, pivot
from comove.report.style import Canvas, Figure, colour, time_axis
from comove.report.words import in_band, per_cent

MEAN = "mean over the series"
MEASURES = ("ordinary times", "as realised")


def scale_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """w, which is 1 outside the spells."""
    scale = subject.fit.model.scale(subject.fit.draws)
    table = summarise(scale, subject.panel.index, measure="scale").drop(columns="measure")
    return table.assign(in_spell=table["median"] > 1, set_apart=subject.fit.model.set_apart)


def _shares(series: SeriesDraws) -> Array:
    seen = series.seen
    own = series.realised["idiosyncratic"]
    common = sum((series.realised[factor] for factor in series.factors), np.zeros_like(own))
    parts = [path[..., seen].var(axis=2) for path in (common, own)]
    return np.stack([series.implied_share(), parts[0] / sum(parts)], axis=2)


def share_table(subject: Subject[Posterior]) -> EachSeries:
    """The factors' share of the implied variance, and of the variance that came about.

    The second is over all the periods with data, with their outliers and without the trend.
    """
    tables, total = [], np.zeros(1)
    while series := (yield):
        shares = _shares(series)
        tables.append(summarise(shares, MEASURES, "measure", series=series.name))
        total = total + shares
    return pd.concat([summarise(total / len(tables), MEASURES, "measure", series=MEAN), *tables])


def scale_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 2.0)
    time, inside = np.array(time_axis(axes, table["period"], 8)), table["in_spell"].to_numpy()
    axes.plot(time, np.where(inside, np.nan, 1), color=colour(0))
    axes.vlines(time[inside], table["lower"][inside], table["upper"][inside], colour(0), alpha=0.4)
    axes.plot(time[inside], table["median"][inside], "o", color=colour(0), markersize=2.5)
    axes.set(
        ylabel="Times the ordinary size",
        ylim=(0, max(2, 1.05 * table["upper"].max())),
        xmargin=0.01,
    )
    note = "The scale of all that the factors and the errors add to a period."
    if inside.any():
        note += " Dots are posterior medians, inside 90% bands."
    else:
        note += " No period of these data is extraordinary."
    return canvas.finish(figure, "Extraordinary periods", note)


def share_grid(table: pd.DataFrame) -> Grid:
    note = (
        f"{BANDS} Ordinary times leave out the scale of extraordinary periods and each series' "
        "outliers. The realised variance has both, and a few periods can make up most of it."
    )
    return pivot(table, ["series"], "measure", lambda row: banded(row, 0, 100), note)


def spells(scales: pd.DataFrame, column: str) -> list[str]:
    """The stretches in which a column is true, as in 2020Q1 to 2021Q3."""
    inside = scales[column]
    runs = scales[inside].groupby((~inside).cumsum())["period"]
    return [" to ".join(dict.fromkeys(own.iloc[[0, -1]])) for _, own in runs]


def findings(scales: pd.DataFrame, shares: pd.DataFrame) -> list[str]:
    if not scales["in_spell"].any():
        return []
    text = (
        f"Extraordinary periods, up to {number(scales['median'].max(), 0)} times the ordinary "
        f"size: {listing(spells(scales, 'in_spell'), 8)}."
    )
    if not scales["set_apart"].any():
        return [f"{text} They count in the common share."]
    return [
        f"{text} With every period counted, the factors account for "
        f"{in_band(shares.iloc[1], per_cent)} of the variance around the trends."
    ]


ANALYSIS = Analysis(
    "Extraordinary periods",
    {Offer.EXTRAORDINARY_PERIODS},
    tables={"extraordinary": scale_table, "ordinary_shares": share_table},
    figures={
        "extraordinary": show(scale_figure, "extraordinary", "When they fall, and their size.")
    },
    printed={
        "ordinary_shares": show(share_grid, "ordinary_shares", "The factors' share, per cent")
    },
    findings=show(findings, "extraordinary ordinary_shares"),
)
