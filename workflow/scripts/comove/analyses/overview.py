"""The whole panel at a glance: each series' common share and fit, and their correlations."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.common import ALL, of_groups
from comove.analyses.comovement import common_shares, in_per_cent
from comove.analyses.means import mean_of
from comove.analyses.outcome import Outcome
from comove.analyses.subject import EachSeries, Subject, series_by_series
from comove.base.arrays import Array
from comove.base.periods import decimal_year
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.shares import realised_shares
from comove.models.mcmc.summaries import summarise
from comove.models.regression.model import Regression
from comove.report.grid import Cell, Grid, decimals_for, number
from comove.report.pages import Block, Explorer
from comove.report.panels import far_out, matrices, ordinary_limits, ranked_bands
from comove.report.style import Canvas, Figure
from comove.settings.model import RESERVED

if TYPE_CHECKING:
    from comove.models.ml.estimates import Estimates

WHOLE = "whole sample"


def _share_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    if isinstance(series.model, Regression):
        share, further = series.implied_share()[..., None], 0.0
    else:
        share, further = realised_shares(series)["common"], float(series.further_fraction.mean())
    return summarise(share, [WHOLE], "span", series=series.name).assign(further=further)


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
    roots: dict[str, dict[int, Array]] = defaultdict(dict)  # by factor and series, [date, draw]
    varies = False
    while series := (yield):
        varies = series.implied["total", "variance"].shape[2] > 1
        for factor in series.exposures:
            roots[factor][series.index] = _roots(series, factor, dates if varies else [0])
    roots, varies = yield roots, varies
    tables = []
    for place, date in enumerate(dates if varies else [0]):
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


def group_shares(run: Outcome) -> pd.DataFrame:
    """Each group's mean share. It has a band only where it was taken draw by draw."""
    if run.has("common_share"):
        rows = of_groups(run.table("common_share"), len(run.series))
        return rows.query(f"span == {ALL!r} and part == 'common'")
    shares = run.table("ranking").set_index("series")["median"]
    groups = {ALL: run.series} | run.study.groups
    means = {name: shares[shares.index.isin(own)].mean() for name, own in groups.items()}
    columns = {"of": list(means), "median": list(means.values()), "lower": np.nan, "upper": np.nan}
    return pd.DataFrame(columns).dropna(subset="median")


def ranking_grid(run: Outcome, table: pd.DataFrame) -> Grid:
    def cells(rank: str, row: Any) -> list[Cell]:
        median, lower, upper = (number(value, 0) for value in (row.median, row.lower, row.upper))
        return [Cell(rank), Cell(median), Cell(f"{lower} to {upper}" * pd.notna(row.lower))]

    means = in_per_cent(run.names.table(group_shares(run))).itertuples()
    rows = [([mean_of(str(row.of))], cells("", row)) for row in means]
    for rank, row in enumerate(in_per_cent(table).itertuples(), start=1):
        rows.append(([str(row.series)], cells(str(rank), row)))
    return Grid(["Series"], ["Rank", "Share, %", "90% band"], rows)


ANALYSIS = Analysis(
    "The whole panel",
    {Offer.CHAINS},
    tables={"ranking": ranking_table, "fitted": series_by_series(fitted_rows)},
    figures={
        "ranking": show(ranking_figure, "ranking", "The series, ranked by their common share.")
    },
    printed={"ranking": show(ranking_grid, "run ranking", "Each series' common share")},
    lead="ranking",
    of_factors=True,
)
CORRELATIONS = Analysis(
    "Which pairs move together",
    {Offer.CHAINS},
    optional="correlations",
    settings=("analysis",),
    tables={"implied_correlations": correlation_table},
    figures={
        "implied_correlations": show(
            correlation_figure, "implied_correlations ranking", "Which pairs move together."
        )
    },
    of_factors=True,
)


def point_ranking_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    shares = common_shares(subject.fit.decomposition.rename(columns={"estimate": "median"}))
    columns = ["series", "span", "median", "lower", "upper", "further"]
    return ranked(shares.assign(span=WHOLE, further=0.0)[columns])


def point_correlation_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    found = subject.fit.estimates
    common = found.loadings @ found.covariance @ found.loadings.T
    spread = np.sqrt(common.diagonal() + found.variance)
    correlations = common / np.outer(spread, spread)
    return pair_rows(correlations, subject.panel.columns, WHOLE)


def point_fitted_table(subject: "Subject[Estimates]") -> pd.DataFrame:
    fit, panel = subject.fit, subject.panel
    common = fit.smoothed.factors @ fit.estimates.loadings.T * fit.model.scale
    trend = pd.DataFrame(np.tile(fit.model.centre, (len(panel), 1)), panel.index, panel.columns)
    table = pd.DataFrame({"trend": trend.unstack(), "fit": (trend + common).unstack()})
    return table.rename_axis(["series", "period"]).reset_index()


# The same figures, from a maximum-likelihood fit.
POINT_ESTIMATES = ANALYSIS._replace(
    needs={Offer.POINT_ESTIMATE},
    figures=ANALYSIS.figures | CORRELATIONS.figures,
    tables={
        "ranking": point_ranking_table,
        "implied_correlations": point_correlation_table,
        "fitted": point_fitted_table,
    },
)


def _rounded(path: pd.Series, decimals: int) -> list[float | None]:
    return [None if np.isnan(value) else value for value in path.round(decimals).tolist()]


def explorer(
    run: Outcome,
    data: pd.DataFrame,
    fitted: pd.DataFrame,
    variance: pd.DataFrame,
    ranking: pd.DataFrame,
) -> list[Block]:
    """What the page needs to show any one series: its data, its fit, its trend and its shares."""
    periods = pd.Index(data["period"].unique())

    def wide(table: pd.DataFrame, column: str, by: Any = "series") -> pd.DataFrame:
        return table.pivot(index="period", columns=by, values=column).reindex(periods)

    paths = {"data": wide(data, "value")} | {key: wide(fitted, key) for key in ("fit", "trend")}
    common = in_per_cent(common_shares(variance, ranking))
    shares = {key: wide(common, key) for key in ("median", "lower", "upper")}
    of_factors = variance[(variance["measure"] == "share") & ~variance["component"].isin(RESERVED)]
    parts = wide(in_per_cent(of_factors), "median", ["series", "component"])
    entries = []
    keys = run.table("ranking")["series"]
    for key, row in zip(keys, in_per_cent(ranking).to_dict("records"), strict=True):
        name = row["series"]
        values = paths["data"][name]
        decimals = decimals_for(values - values.median())
        factors = parts[name].items() if name in parts and parts[name].shape[1] > 1 else []
        entries.append(
            {"name": name, "key": key, "decimals": decimals}
            | {"whole": [round(row[end]) for end in shares]}
            | {"limits": ordinary_limits(values, values.mask(far_out(values)))}
            | {what: _rounded(table[name], decimals) for what, table in paths.items()}
            | {end: _rounded(table[name], 1) for end, table in shares.items()}
            | {"factors": [[factor, _rounded(path, 1)] for factor, path in factors]}
        )
    content = {
        "periods": list(periods),
        "times": [round(decimal_year(period, 0.5), 3) for period in periods],
        "unit": run.document("data.json")["unit"],
        "series": entries,
    }
    return [Explorer(content)]


EXPLORER = Analysis(
    "Look up a series",
    text=show(explorer, "run data fitted variance ranking"),
    of_factors=True,
)
