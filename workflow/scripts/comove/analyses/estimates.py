"""The factors, the loadings, the variance decomposition and the trends, period by period."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject, series_by_series
from comove.base.errors import listing
from comove.base.periods import periods_in
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import chance_below, summarise
from comove.report.grid import BANDS, Cell, Grid, banded, decimals_for, pivot
from comove.report.panels import (
    SHADED,
    factor_panels,
    part_colours,
    part_legend,
    series_panels,
    stacks,
)
from comove.report.style import GREY, Canvas, Figure, colour, draw_band, draw_line, zero_line
from comove.report.words import LEVEL, in_band, per_cent, size
from comove.settings.analysis import span_name
from comove.settings.model import RESERVED

SIGNED = "The factors, signed to rise with their members unless the study names a series."
BY_SOURCE = "Each series' variance, by its source."
SHARE_AXIS = "Share of the variance, per cent"
SPANS = ["whole sample", "first period", "last period", "change"]
# A few series decide a factor if they have this part of its members' signal-to-noise ratios, and
# each one's ratio is at least this.
ONE_SERIES_PART, ONE_SERIES_SIGNAL = 0.8, 4.0
SMOOTHED_YEARS = 5  # of the data, beside a trend

FIT_TABLES = {
    "variance": series_by_series(lambda subject, series: series.variances()),
    "factors": lambda subject: subject.fit.factors(),
    "loadings": series_by_series(lambda subject, series: series.loadings()),
}
"""Those that every fit has."""


def summary_table(subject: Subject[Posterior]) -> EachSeries:
    """Means over the series: for all that each one's data cover and, if they vary, at its two ends.

    A factor's share is the mean over its members.
    """
    membership = subject.fit.model.membership
    keys = [("total", "variance"), common := ("common", "share")]
    if membership.shape[1] > 1:
        keys += [(factor, "share") for factor in membership.columns]
    sums: dict[tuple[str, str], Any] = dict.fromkeys(keys, 0)

    def add(series: SeriesDraws) -> None:
        implied = series.implied
        for key in sums.keys() & {*implied, common}:
            draws = 1 - implied["idiosyncratic", "share"] if key == common else implied[key]
            if draws.shape[2] > 1 and not series.covered.all():
                draws = draws[..., series.covered]
            first, last = draws[..., 0], draws[..., -1]
            sums[key] += np.stack([draws.mean(axis=2), first, last, last - first], axis=2)

    while series := (yield):
        add(series)
    sums = yield sums
    sizes, tables = membership.sum(), []
    for (component, measure), total in sums.items():
        draws = total / sizes.get(component, len(membership))
        used = len(SPANS) if draws[..., -1].any() else 1
        tables.append(
            summarise(draws[..., :used], SPANS[:used], "span", component=component, measure=measure)
        )
    return pd.concat(tables)


def factor_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    unit = "Standard deviations of the factor's initial shock"
    return canvas.finish(factor_panels(canvas, table), "Factors", SHADED, unit)


def loading_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    figure, panels = series_panels(canvas, table)
    shades = part_colours((name for _, own in panels for name in own["factor"].unique()), factors)
    for axes, own in panels:
        for factor, path in own.groupby("factor", sort=False):
            draw_band(axes, path, shades[str(factor)])
        zero_line(axes)
    part_legend(figure, shades)
    return canvas.finish(figure, "Loadings", SHADED, f"Loading, in {canvas.unit}")


def variance_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    figure, _ = stacks(
        canvas, table.query("measure == 'variance' and component != 'total'"), factors
    )
    note = "Each layer is a component's posterior median; each panel has its own scale."
    unit = f"Variance, in ({canvas.unit})²"
    return canvas.finish(figure, "Variance by component", note + canvas.caveat, unit)


def share_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    figure, _ = stacks(canvas, table[table["measure"] == "share"], factors, to_hundred=True)
    note = "Each layer is a share's posterior median, rescaled so that the layers add to 100."
    return canvas.finish(figure, "Variance shares", note + canvas.caveat, SHARE_AXIS)


def summary_grid(table: pd.DataFrame, labels: tuple[str, ...] = ()) -> Grid:
    decimals = decimals_for(table["median"][table["measure"] == "variance"])

    def cell(row: Any) -> Cell:
        return banded(row, 0, 100) if row["measure"] == "share" else banded(row, decimals)

    note = f"{BANDS} A factor's share is the mean over its members; common is all factors together."
    if table["span"].nunique() > 1:
        note += " First and last are each series' own first and last periods with data."
    units = table["measure"].map({"share": " share, %", "variance": " variance"})
    named = table.assign(quantity=table["component"] + units)
    return pivot(named, ["quantity", *labels], "span", cell, note)


def strongest_factors(shares: pd.Series) -> list[str]:
    """From each factor's mean share among its members. The opening has said it of a single one."""
    if len(shares) < 2:
        return []
    strongest, weakest = shares.sort_values(ascending=False, kind="stable").index[[0, -1]]
    return [
        f"Of the {len(shares)} factors, {strongest} matters most to its members, with "
        f"{per_cent(shares[strongest])} of their variance on average, and {weakest} least, with "
        f"{per_cent(shares[weakest])}."
    ]


def findings(summary: pd.DataFrame) -> list[str]:
    whole = summary.query("span == 'whole sample' and measure == 'share'").set_index("component")
    return strongest_factors(whole["median"].drop("common"))


def _dominant(signal: pd.Series) -> list[str]:
    """The one, two or three of a factor's members that all but decide it, if there are such."""
    strong = signal[signal > ONE_SERIES_SIGNAL].nlargest(np.clip(signal.count() // 5, 1, 3))
    enough = np.flatnonzero(strong.cumsum() > ONE_SERIES_PART * signal.sum())
    return list(strong.index[: enough[0] + 1]) if len(enough) else []


def one_series_factors(variance: pd.DataFrame) -> list[str]:
    """A series weighs in a factor's estimate by its ratio of that factor's share to its own."""
    rows = variance.query("measure == 'share'")
    shares = rows.groupby(["series", "component"], sort=False)["median"].mean().unstack(sort=False)
    signals = shares.drop(columns=RESERVED, errors="ignore").div(shares["idiosyncratic"], axis=0)
    dominant = {factor: _dominant(signal) for factor, signal in signals.items()}
    lone = [
        f"{factor} is {own[0]} ({per_cent(shares.loc[own[0], factor])} of its variance)"
        for factor, own in dominant.items()
        if len(own) == 1
    ]
    few = [f"{factor} on {', '.join(own)}" for factor, own in dominant.items() if len(own) > 1]
    warnings = []
    if lone:
        warnings.append(
            f"A factor is in effect one series: {listing(lone, 8)}. The other series' shares then "
            "say how they move with that series, and not what they all have in common. Add series, "
            "or raise model.priors.error_variance.scale so that each keeps some noise of its own."
        )
    if few:
        warnings.append(
            f"A factor rests on a few close series: {'; '.join(few[:8])}. The other series' shares "
            "then say how they move with those. For a broader factor, keep one of them and list "
            "the rest under data.exclude, or give them a factor of their own."
        )
    return warnings


SUMMARY = show(summary_grid, "summary", "Variances and shares, averaged over the series")
ANALYSIS = Analysis(
    "The factors, and the variances that they imply",
    {Offer.FACTOR_DRAWS},
    tables=FIT_TABLES | {"summary": summary_table},
    figures={"factors": show(factor_figure, "factors", SIGNED)},
    printed={"summary": SUMMARY},
    findings=show(findings, "summary"),
    warnings=show(one_series_factors, "variance"),
    of_factors=True,
    folded=True,
)
BY_SERIES = Analysis(
    "Variances and loadings, series by series",
    {Offer.FACTOR_DRAWS},
    optional="by_series",
    figures={
        "variance": show(variance_figure, "variance factors", BY_SOURCE),
        "shares": show(share_figure, "variance factors", "The same, as shares."),
        "loadings": show(
            loading_figure, "loadings factors", "How each series responds to its factors."
        ),
    },
    of_factors=True,
)


def trend_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """A series' drifting level: for growth rates, its trend growth."""
    return series.over_time(series.model.level(series.draws, series.index))


def trend_change_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """From a series' first period with data to its last."""
    path = series.model.level(series.draws, series.index)[..., series.covered]
    first, last = path[..., :1], path[..., -1:]
    span = span_name(*subject.panel.index[series.covered][[0, -1]])
    table = summarise(last - first, [span], "span", series=series.name)
    return table.assign(p_below_first=chance_below(last, first))


def moving_median_rows(subject: Subject[Posterior], series: SeriesDraws) -> pd.DataFrame:
    """A moving median, which one wild period does not bend."""
    window = periods_in(SMOOTHED_YEARS, subject.panel.index)
    smooth = subject.panel[series.name].rolling(window, center=True, min_periods=window // 2 + 1)
    columns = {"series": series.name, "period": subject.panel.index}
    return pd.DataFrame(columns | {"median": smooth.median().to_numpy()})[series.covered]


def trend_figure(canvas: Canvas, table: pd.DataFrame, data: pd.DataFrame) -> Figure:
    figure, panels = series_panels(canvas, table.assign(data=data["median"]))
    for axes, own in panels:
        draw_line(axes, own, "data", GREY, linewidth=0.9)
        draw_band(axes, own, colour(0))
    note = f"{SHADED} Grey is the data's moving median over {SMOOTHED_YEARS} years."
    return canvas.finish(figure, "Trends", note, canvas.unit.capitalize())


def trend_findings(changes: pd.DataFrame) -> list[str]:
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


TRENDS = Analysis(
    "Trends",
    {Offer.TRENDS},
    tables={
        "trend": series_by_series(trend_rows),
        "trend_changes": series_by_series(trend_change_rows),
    },
    findings=show(trend_findings, "trend_changes"),
    folded=True,
)
TREND_PATHS = Analysis(
    "Trends, series by series",
    {Offer.TRENDS},
    optional="by_series",
    tables={"moving_medians": series_by_series(moving_median_rows)},
    figures={"trend": show(trend_figure, "trend moving_medians", "Each series' drifting level.")},
)
