"""The components as they were realised, and their sample variances (Del Negro and Otrok 2005).

A variance is taken over the periods in which the series is observed, with n - 1 as the divisor.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.means import Parts, group_means, with_means
from comove.analyses.subject import Subject, series_by_series
from comove.base.arrays import Array
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import Grid, banded, decimals_for, pivot
from comove.report.panels import (
    FENCE,
    Panels,
    cut_axis,
    factor_panels,
    far_out,
    series_panels,
    stacks,
)
from comove.report.style import (
    COLOURS,
    Canvas,
    Figure,
    colour,
    draw_line,
    time_axis,
    zero_line,
)
from comove.settings.analysis import FEWEST_PERIODS

PARTS = {"data": "The data, less their means", "common": "Common", "idiosyncratic": "Own"}


def span_variances(draws: Array, seen: Array, spans: Iterable[slice]) -> Array:
    """Of draws [chain, draw, period] over each span. NaN if too few periods are seen."""
    found = []
    for span in spans:
        values = draws[..., span] if seen[span].all() else draws[..., span][..., seen[span]]
        few = values.shape[2] < FEWEST_PERIODS
        found.append(np.full(draws.shape[:2], np.nan) if few else values.var(axis=2, ddof=1))
    return np.stack(found, axis=2)


def rolling_variances(draws: Array, seen: Array, window: int) -> Array:
    """The same over each window of so many periods, from running sums."""

    def sums(values: Array) -> Array:
        running = np.zeros((*values.shape[:-1], len(seen) + 1))
        np.cumsum(values, axis=-1, out=running[..., 1:])
        return running[..., window:] - running[..., :-window]

    count = np.where(sums(seen) < FEWEST_PERIODS, np.nan, sums(seen))
    found = np.empty((*draws.shape[:2], len(count)))
    for chain, own in enumerate(draws):
        values = np.where(seen, own - own[:, [seen.argmax()]], 0.0)  # or a high level costs digits
        found[chain] = np.maximum(sums(values**2) - sums(values) ** 2 / count, 0) / (count - 1)
    return found


def known(path: Array) -> Array:
    """Two equal draws stand for a series that is known."""
    return np.broadcast_to(path, (1, 2, len(path)))


def _variances(
    series: SeriesDraws, measure: Callable[[Array, Array], Array]
) -> Iterator[tuple[str, Array]]:
    """The data's, its components', and the `covariance` among those, with which they add up."""
    left = measure(series.values, series.seen)
    yield "data", left
    if not series.model.tied[series.index].any():
        left = left[:, :1]  # a known series has two equal draws
    parts = series.realised
    if "trend" in series.draws:
        parts = parts | {"trend": series.model.level(series.draws, series.index)}
    for name, draws in parts.items():
        variance = measure(draws, series.seen)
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


def span_parts(subject: Subject[Posterior], series: SeriesDraws) -> Parts:
    """Table 1: the variance of the data and of each component, by sub-period."""
    return dict(_variances(series, partial(span_variances, spans=subject.spans.values())))


def span_shares(subject: Subject[Posterior], series: SeriesDraws) -> Parts:
    """Table 2: shares of the components' summed variances, which is not quite the data's."""
    parts = span_parts(subject, series)
    del parts["data"], parts["covariance"]
    total = sum(parts.values())
    return {name: draws / total for name, draws in parts.items()}


def span_rows(subject: Subject[Posterior], parts: Parts, name: str) -> pd.DataFrame:
    return _rows(parts.items(), pd.Index(subject.spans), "span", name)


def variance_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    return span_rows(subject, span_parts(subject, series), series.name)


def share_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    return span_rows(subject, span_shares(subject, series), series.name)


def rolling_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """Figure 4, and Figure 1 of 2008: the same over windows that end in each period."""
    window = subject.window
    ends, covered = subject.panel.index[window - 1 :], series.covered[window - 1 :]
    parts = _variances(series, partial(rolling_variances, window=window))
    table = _rows(parts, ends, "period", series.name).assign(window=window)
    return table[table["period"].isin(ends[covered])]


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
    figure = factor_panels(canvas, table, "members_mean")
    note = (
        "Black is the mean of a factor's members. Colour is the factor's posterior median and 90% "
        "band, after each draw is given the mean and the standard deviation of the black line."
    )
    title = "Factors and the means of their members"
    return canvas.finish(figure, title, note, canvas.unit.capitalize())


def _far_periods(data: pd.DataFrame) -> Array:
    """Those in which the typical series of [period, series] is far out: 2020, but not 2008."""
    return far_out(data.median(axis=1), 2 * FENCE)


def component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(len(PARTS), 1, 1.7, share_y=True)
    names = table["series"].unique()
    few = len(names) <= len(COLOURS)
    shades = {name: colour(index if few else 0) for index, name in enumerate(names)}
    wide = table.pivot(index="period", columns=["component", "series"], values="median")
    ordinary = wide[~_far_periods(wide["data"])].mask(wide.apply(far_out))
    for axes, (component, title) in zip(panels, PARTS.items(), strict=True):
        time, paths = time_axis(axes, wide.index), wide[component][names].to_numpy()
        axes.set_title(title)
        axes.set_prop_cycle(color=list(shades.values()))
        axes.plot(time, paths, linewidth=0.6, alpha=1 if few else len(names) ** -0.25)
        zero_line(axes)
        cut_axis(axes, time, paths.T, ordinary)
    if few:
        figure.name_colours(shades)
    note = f"A line for each of the {len(names)} series. The two parts are posterior medians."
    title = "The data, split into common and own parts"
    return canvas.finish(figure, title, note, canvas.unit.capitalize())


def _window(table: pd.DataFrame) -> str:
    return f"Each point is for the {table['window'].iloc[0]} periods that end there."


def _cut_windows(panels: Panels, parts: pd.DataFrame) -> None:
    """Fit each panel to the windows that hold no far-out period."""
    data = parts[parts["component"] == "data"]
    data = data.pivot(index="period", columns="series", values="median")
    far = pd.Series(_far_periods(data), data.index)
    for axes, own in panels:
        spoilt = far.rolling(own["window"].iloc[0], min_periods=1).max().astype(bool)
        path = own.groupby("period")["mean"].sum()
        cut_axis(axes, time_axis(axes, path.index), path, path[~spoilt[path.index]], from_zero=True)


def rolling_variance_figure(canvas: Canvas, table: pd.DataFrame, parts: pd.DataFrame) -> Figure:
    figure, panels = series_panels(canvas, table[table["component"] == "data"])
    for axes, own in panels:
        draw_line(axes, own, "mean", colour(0))
        axes.set_ylim(0, None)
    _cut_windows(panels, parts)
    unit = f"Variance, in ({canvas.unit})²"
    return canvas.finish(figure, "Rolling variances of the data", _window(table), unit)


def rolling_component_figure(
    canvas: Canvas, table: pd.DataFrame, parts: pd.DataFrame, factors: pd.DataFrame
) -> Figure:
    data = table[table["component"] == "data"].groupby("series")
    table = table[~table["component"].isin(["data", "covariance"])]
    figure, panels = stacks(canvas, table.assign(median=table["mean"]), factors)
    for axes, own in panels:
        path = data.get_group(own["series"].iloc[0])
        draw_line(axes, path, "mean", "black", linewidth=0.5)
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * path["mean"].max()))
    _cut_windows(panels, parts)
    note = (
        f"{_window(table)} Each layer is the posterior mean of a sample variance. The line is the "
        "data's, and its distance from their sum is their covariance."
    )
    unit = f"Variance, in ({canvas.unit})²"
    return canvas.finish(figure, "Rolling variances by component", note, unit)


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


ANALYSIS = Analysis(
    "The components as they were realised",
    {Offer.FACTOR_DRAWS},
    optional="realised",
    settings=("analysis", "groups"),
    tables={
        "factor_means": factor_mean_table,
        "components": series_by_series(component_rows),
        "rolling": series_by_series(rolling_rows),
        "realised_variance": series_by_series(variance_rows),
        "realised_shares": series_by_series(share_rows),
        "realised_variance_groups": group_means(span_parts, span_rows),
        "realised_shares_groups": group_means(span_shares, span_rows),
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
            with_means(variance_grid),
            "realised_variance realised_variance_groups",
            "Sample variances by sub-period",
        ),
        "realised_shares": show(
            with_means(share_grid),
            "realised_shares realised_shares_groups",
            "Shares by sub-period, per cent",
        ),
    },
    of_factors=True,
)
