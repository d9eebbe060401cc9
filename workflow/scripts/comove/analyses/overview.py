"""The whole panel at a glance: the series ranked by their common share, and their correlations."""

from collections import defaultdict

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.comovement import in_per_cent
from comove.analyses.subject import EachSeries, Subject, evenly, series_by_series
from comove.base.arrays import Array
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.shares import realised_shares
from comove.models.mcmc.summaries import summarise
from comove.models.regression.model import Regression
from comove.report.grid import Cell, Grid, number
from comove.report.overviews import matrices, ranked_bands
from comove.report.style import Canvas, Figure

WHOLE = "whole sample"


def _share_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    regression = isinstance(series.model, Regression)
    share = series.implied_share()[..., None] if regression else realised_shares(series)["common"]
    return summarise(share, [WHOLE], "span", series=series.name)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("median", ascending=False, kind="stable")


def ranking_table(subject: Subject[Posterior]) -> EachSeries:
    """Each series' common share, over the periods that its data cover."""
    return ranked((yield from series_by_series(_share_rows)(subject)))


def fitted_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Posterior medians of the `trend`, and of the `fit`, which adds the factors' part to it."""
    level = series.model.level(series.draws, series.index)
    if isinstance(series.model, Regression):
        parts = map(np.multiply, series.slopes.values(), series.model.basis.components.T)
    else:
        parts = map(series.realised.__getitem__, series.factors)
    fit = sum(parts, level)
    medians = {
        key: series.over_time(draws)["median"] for key, draws in (("trend", level), ("fit", fit))
    }
    return pd.DataFrame(
        {"series": series.name, "period": subject.panel.index[series.covered]} | medians
    )


def pair_rows(correlations: Array, names: pd.Index, period: str) -> pd.DataFrame:
    """From a matrix, in which NaN is a series with no data."""
    first, second = np.triu_indices(len(names), 1)
    columns = {"first": names[first], "second": names[second], "period": period}
    return pd.DataFrame(columns | {"correlation": correlations[first, second]}).dropna()


def _roots(series: SeriesDraws, factor: str, dates: list[int]) -> Array:
    share, loading = np.broadcast_arrays(series.implied[factor, "share"], series.exposures[factor])
    return np.copysign(np.sqrt(share[..., dates]), loading[..., dates]).reshape(-1, len(dates)).T


def correlation_table(subject: Subject[Posterior]) -> EachSeries:
    """The posterior mean of each pair's implied correlation, at the study's dates.

    With z the root of a factor's share, signed like the loading, that is the sum over the factors
    of the mean of z z'.
    """
    names, dates = subject.panel.columns, subject.dates
    if not subject.study.analysis.dates:  # a ragged panel's very ends may have few series
        dates = evenly(subject.well_covered)
    roots: dict[str, dict[int, Array]] = defaultdict(dict)  # by factor and series, [date, draw]
    while series := (yield):
        varies = series.implied["total", "variance"].shape[2] > 1
        at = dates if varies else [0]
        for factor in series.exposures:
            roots[factor][series.index] = _roots(series, factor, at)
    tables = []
    for place, date in enumerate(at):
        matrix = np.zeros((len(names), len(names)))
        for members in roots.values():
            draws = np.array([root[place] for root in members.values()])
            matrix[np.ix_(list(members), list(members))] += draws @ draws.T / draws.shape[1]
        if varies:
            absent = ~subject.fit.model.covered[:, date]
            matrix[absent] = matrix[:, absent] = np.nan
        tables.append(pair_rows(matrix, names, subject.panel.index[date] if varies else WHOLE))
    return pd.concat(tables)


def ranking_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure = ranked_bands(canvas, in_per_cent(table), "Common share, per cent")
    note = (
        "The share of each series' variance that is common, over the whole sample. "
        "Dots are the estimates, and lines their 90% bands."
    )
    return canvas.finish(figure, "Who is most tied to the rest", note)


def correlation_figure(canvas: Canvas, table: pd.DataFrame, ranking: pd.DataFrame) -> Figure:
    order, tables = pd.Index(ranking["series"]), {}
    for period, pairs in table.groupby("period", sort=False):
        first, second = (order.get_indexer(pairs[key]) for key in ("first", "second"))
        matrix = np.full((len(order), len(order)), np.nan)
        matrix[first, second] = matrix[second, first] = pairs["correlation"]
        tables[str(period).replace(WHOLE, "The whole sample")] = pd.DataFrame(matrix, order, order)
    blank = {"No two series have data at the chosen dates": pd.DataFrame(np.nan, order, order)}
    figure = matrices(canvas, tables or blank, "Correlation")
    note = (
        "The correlation of each pair that the model implies, with the series from the most tied "
        "to the least. Grey is the diagonal, and any series with no data."
    )
    return canvas.finish(figure, "Implied correlations", note + canvas.caveat)


def ranking_grid(table: pd.DataFrame) -> Grid:
    rows = []
    for rank, row in enumerate(in_per_cent(table).itertuples(), start=1):
        median, lower, upper = (number(value, 0) for value in (row.median, row.lower, row.upper))
        cells = [Cell(str(rank)), Cell(median), Cell(f"{lower} to {upper}")]
        rows.append(([str(row.series)], cells))
    return Grid(["Series"], ["Rank", "Share, %", "90% band"], rows)


ANALYSIS = Analysis(
    "The whole panel",
    {Offer.CHAINS},
    settings=("analysis",),
    tables={
        "ranking": ranking_table,
        "implied_correlations": correlation_table,
        "fitted": series_by_series(fitted_rows),
    },
    figures={
        "ranking": show(ranking_figure, "ranking", "The series, ranked by their common share."),
        "implied_correlations": show(
            correlation_figure, "implied_correlations ranking", "Which pairs move together."
        ),
    },
    printed={"ranking": show(ranking_grid, "ranking", "Each series' common share")},
    lead="ranking",
    of_factors=True,
)
