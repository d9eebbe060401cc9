"""The components as they were realised, and their sample variances (Del Negro and Otrok 2005).

A variance is taken over the periods in which the series is observed, with n - 1 as the divisor.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject, series_by_series
from comove.base.arrays import Array
from comove.base.periods import decimal_year
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import Grid, banded, decimals_for, number, pivot
from comove.report.limits import CUT, FENCE, cut_axis, far_out
from comove.report.panels import (
    MOST_FACTORS,
    chosen_series,
    cut_band,
    left_out,
    series_panels,
    stacks,
    with_gaps,
)
from comove.report.style import (
    COLOURS,
    Canvas,
    Figure,
    add_legend,
    colour,
    draw_band,
    short,
    time_axis,
    zero_line,
)
from comove.report.words import joined, outsized
from comove.settings.analysis import FEWEST_PERIODS

PARTS = {"data": "The data, less their means", "common": "Common", "idiosyncratic": "Own"}


def span_variances(draws: Array, seen: Array, starts: Array, stops: Array) -> Array:
    """Of draws [chain, ..., period] over each span. NaN if too few periods are seen."""

    def sums(values: Array) -> Array:
        running = np.zeros((*values.shape[:-1], len(seen) + 1))
        np.cumsum(values, axis=-1, out=running[..., 1:])
        return running[..., stops] - running[..., starts]

    count = np.where(sums(seen) < FEWEST_PERIODS, np.nan, sums(seen))
    found = np.empty((*draws.shape[:-1], len(stops)))
    for chain, own in enumerate(draws):
        values = np.where(seen, own - own[..., seen].mean(axis=-1, keepdims=True), 0.0)
        found[chain] = np.maximum(sums(values**2) - sums(values) ** 2 / count, 0) / (count - 1)
    return found


def known(path: Array) -> Array:
    """Two equal draws stand for a series that is known."""
    return np.broadcast_to(path, (1, 2, len(path)))


def _variances(series: SeriesDraws, starts: Array, stops: Array) -> Iterator[tuple[str, Array]]:
    """The data's, its components', and the `covariance` among those, with which they add up."""
    left = span_variances(series.values, series.seen, starts, stops)
    yield "data", left
    if not series.model.tied[series.index].any():
        left = left[:, :1]  # a known series has two equal draws
    parts = series.realised
    if "trend" in series.draws:
        parts = parts | {"trend": series.model.level(series.draws, series.index)}
    for name, draws in parts.items():
        variance = span_variances(draws, series.seen, starts, stops)
        left = left - variance
        yield name, variance
    yield "covariance", left


def _rows(
    parts: Iterable[tuple[str, Array]], items: pd.Index, axis: str, series: str
) -> pd.DataFrame:
    tables = []
    for component, draws in parts:
        tables.append(summarise(draws, items, axis, series=series, component=component))
        tables[-1].insert(3, "mean", draws.mean(axis=(0, 1)))
    return pd.concat(tables).dropna()


def _by_span(subject: Subject[Posterior], series: SeriesDraws) -> dict[str, Array]:
    starts, stops = np.array([(span.start, span.stop) for span in subject.spans.values()]).T
    return dict(_variances(series, starts, stops))


def variance_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Table 1: the variance of the data and of each component, by sub-period."""
    return _rows(_by_span(subject, series).items(), pd.Index(subject.spans), "span", series.name)


def share_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Table 2: shares of the components' summed variances, which is not quite the data's."""
    parts = _by_span(subject, series)
    del parts["data"], parts["covariance"]
    total = sum(parts.values())
    shares = {name: draws / total for name, draws in parts.items()}
    return _rows(shares.items(), pd.Index(subject.spans), "span", series.name)


def rolling_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Figure 4, and Figure 1 of 2008: the same over windows that end in each period."""
    window = subject.window
    stops = np.arange(window, len(subject.panel) + 1)
    stops = stops[series.covered[stops - 1]]
    if not len(stops):
        return pd.DataFrame()
    parts = _variances(series, stops - window, stops)
    return _rows(parts, subject.panel.index[stops - 1], "period", series.name).assign(window=window)


def component_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Figure 6 of 2008: the demeaned data, and their common and own parts."""
    common = sum((series.realised[factor] for factor in series.factors), np.zeros((1, 1, 1)))
    parts = {
        "data": series.values - np.nanmean(series.values, axis=2, keepdims=True),
        "common": np.where(series.covered, common, np.nan),
        "idiosyncratic": series.realised["idiosyncratic"],
    }
    return pd.concat(
        summarise(draws, subject.panel.index, series=series.name, component=component)
        for component, draws in parts.items()
    )


def factor_mean_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """Figure 1: each factor, given the mean and the spread of the average of its members."""
    model, tables = subject.fit.model, []
    for index, name in enumerate(model.membership.columns):
        average = model.evened.loc[:, model.membership[name]].mean(axis=1)
        draws = subject.fit.draws["factors"][:, :, index]
        seen = draws[..., average.notna()]
        scores = (draws - seen.mean(axis=2)[..., None]) / seen.std(axis=2, ddof=1)[..., None]
        table = summarise(average.mean() + average.std() * scores, average.index, factor=name)
        tables.append(table.assign(members_mean=average.to_numpy()))
    return pd.concat(tables)


def factor_mean_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    factors = list(table.groupby("factor", sort=False))
    shown = factors[:MOST_FACTORS]
    columns = 1 if len(shown) <= 3 else 2
    figure, panels = canvas.panels(len(shown), columns, 1.8 if len(shown) > 1 else 2.6)
    cut = False
    for index, (axes, (name, path)) in enumerate(zip(panels, shown, strict=True)):
        draw_band(axes, path, colour(index), 6)
        axes.plot(time_axis(axes, path["period"], 6), path["members_mean"], color="black", lw=0.6)
        axes.set_title(short(str(name), 40))
        cut |= cut_band(axes, path, "members_mean")
    figure.supylabel(canvas.unit.capitalize())
    note = (
        "Black is the mean of a factor's members. Colour is the factor's posterior median and 90% "
        "band, after each draw is given the mean and the standard deviation of the black line."
    )
    if cut:
        note += CUT
    note += left_out(len(shown), len(factors), "factors")
    return canvas.finish(figure, "Factors and the means of their members", note)


def _far_periods(data: pd.DataFrame) -> Array:
    """Those in which the typical series of [period, series] is far out: 2020, but not 2008."""
    return far_out(data.median(axis=1), 2 * FENCE)


def component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(len(PARTS), 1, 1.7, share_y=True)
    names = table["series"].unique()
    few, cut = len(names) <= len(COLOURS), False
    wide = table.pivot(index="period", columns=["component", "series"], values="median")
    ordinary = wide[~_far_periods(wide["data"])].mask(wide.apply(far_out))
    for axes, (component, title) in zip(panels, PARTS.items(), strict=True):
        paths = table[table["component"] == component].groupby("series", sort=False)
        for index, (_, path) in enumerate(paths):
            shade, alpha = (colour(index), 1.0) if few else (colour(0), len(names) ** -0.25)
            time = time_axis(axes, path["period"], 8)
            axes.plot(time, path["median"], linewidth=0.6, color=shade, alpha=alpha)
        zero_line(axes)
        axes.set_title(title)
        cut |= cut_axis(axes, time_axis(axes, wide.index, 8), wide[component].T, ordinary)
    if few:
        add_legend(figure, {name: colour(index) for index, name in enumerate(names)})
    figure.supylabel(canvas.unit.capitalize())
    note = f"A line for each of the {len(names)} series. The two parts are posterior medians."
    if cut:
        note += CUT
    return canvas.finish(figure, "The data, split into common and own parts", note)


def _window(table: pd.DataFrame) -> str:
    return f"Each point is for the {table['window'].iloc[0]} periods that end there."


def _cut_windows(figure: Figure, shown: list[str], table: pd.DataFrame, parts: pd.DataFrame) -> str:
    """Fit each panel to the windows that hold no far-out period. Returns the note on any cuts."""
    data = parts[parts["component"] == "data"]
    data = data.pivot(index="period", columns="series", values="median")
    far = pd.Series(_far_periods(data), data.index)
    spoilt = far.rolling(table["window"].iloc[0], min_periods=1).max().astype(bool)
    heights, cut = table.groupby(["series", "period"])["mean"].sum(), False
    for axes, name in zip(figure.axes, shown, strict=True):
        path = heights[name]
        time = [decimal_year(period, 0.5) for period in path.index]
        cut |= cut_axis(axes, time, path, path[~spoilt[path.index]], from_zero=True)
    return CUT if cut else ""


def rolling_variance_figure(canvas: Canvas, table: pd.DataFrame, parts: pd.DataFrame) -> Figure:
    table = table[table["component"] == "data"]
    figure, panels, note = series_panels(canvas, table)
    for axes, own in panels:
        path = with_gaps(own)
        axes.plot(time_axis(axes, path["period"]), path["mean"], color=colour(0))
        axes.set_ylim(0, None)
    figure.supylabel(f"Variance, in ({canvas.unit})²")
    cuts = _cut_windows(figure, chosen_series(table, canvas)[0], table, parts)
    return canvas.finish(figure, "Rolling variances of the data", _window(table) + cuts + note)


def rolling_component_figure(
    canvas: Canvas, table: pd.DataFrame, parts: pd.DataFrame, factors: pd.DataFrame
) -> Figure:
    data = table[table["component"] == "data"].groupby("series")
    table = table[~table["component"].isin(["data", "covariance"])]
    figure, note = stacks(table.assign(median=table["mean"]), factors, canvas, to_hundred=False)
    for axes, name in zip(figure.axes, chosen_series(table, canvas)[0], strict=True):
        path = with_gaps(data.get_group(name))
        axes.plot(time_axis(axes, path["period"]), path["mean"], color="black", linewidth=0.5)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * path["mean"].max()))
    figure.supylabel(f"Variance, in ({canvas.unit})²")
    explained = (
        f"{_window(table)} Each layer is the posterior mean of a sample variance. The line is the "
        "data's, and its distance from their sum is their covariance."
    )
    cuts = _cut_windows(figure, chosen_series(table, canvas)[0], table, parts)
    return canvas.finish(figure, "Rolling variances by component", explained + cuts + note)


def variance_grid(table: pd.DataFrame) -> Grid:
    decimals = decimals_for(table["mean"][table["component"] == "data"])
    note = (
        "Posterior means, over 90% bands. In a sample the components are not quite uncorrelated, "
        "so their variances add up to the data's only with their covariance."
    )
    labels = ["series", "component"]
    return pivot(table, labels, "span", lambda row: banded(row, decimals, 1, "mean"), note)


def share_grid(table: pd.DataFrame) -> Grid:
    note = "Posterior means, over 90% bands, of shares in the sum of the components' variances."
    labels = ["series", "component"]
    return pivot(table, labels, "span", lambda row: banded(row, 0, 100, "mean"), note)


def findings(table: pd.DataFrame) -> list[str]:
    spans = max((own.unique() for _, own in table.groupby("series")["span"]), key=len)
    wide = table.pivot(index=["component", "series"], columns="span", values="mean")
    ends = wide[[spans[0], spans[-1]]].dropna()
    if len(spans) < 2 or ends.empty:
        return []
    data = ends.loc["data"]
    means = ends.groupby("component").sum() / len(data)
    others = {
        "trend": "the trends' part",
        "idiosyncratic": "the idiosyncratic part",
        "covariance": "their covariance",
    }
    common = means.drop(["data", *others], errors="ignore").sum()

    decimals = decimals_for(means.loc["data"].nsmallest(1))

    def move(pair: Any) -> str:
        return f"from {number(pair.iloc[0], decimals)} to {number(pair.iloc[1], decimals)}"

    count = (
        f"The sample variance is lower in {spans[-1]} than in {spans[0]} for "
        f"{(data.iloc[:, 1] < data.iloc[:, 0]).sum()} of {len(data)} series."
    )
    if outsized(data.mean(axis=1)):
        return [count]
    parts = [f"the factors' part {move(common)}"]
    parts += [
        f"{name} {move(means.loc[key])}" for key, name in others.items() if key in means.index
    ]
    return [f"{count} Its mean goes {move(means.loc['data'])}: {joined(parts)}."]


ANALYSIS = Analysis(
    "The components as they were realised",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: "realised" not in scope.study.analysis.skip,
    settings=("analysis",),
    tables={
        "factor_means": factor_mean_table,
        "components": series_by_series(component_rows),
        "rolling": series_by_series(rolling_rows),
        "realised_variance": series_by_series(variance_rows),
        "realised_shares": series_by_series(share_rows),
    },
    figures={
        "factor_means": show(factor_mean_figure, "factor_means", "Factors against plain averages."),
        "components": show(component_figure, "components", "The data, in common and own parts."),
        "rolling_variance": show(
            rolling_variance_figure, "rolling components", "The data's own rolling variances."
        ),
        "rolling_components": show(
            rolling_component_figure, "rolling components factors", "The same, by source."
        ),
    },
    printed={
        "realised_variance": show(
            variance_grid, "realised_variance", "Sample variances by sub-period"
        ),
        "realised_shares": show(share_grid, "realised_shares", "Shares by sub-period, per cent"),
    },
    findings=show(findings, "realised_variance"),
    of_factors=True,
)
