"""The common share over time: its mean across the series, whether that changed, and each one's."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.periods import decimal_year
from comove.base.sums import Sum
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.shares import realised_shares
from comove.models.mcmc.summaries import chance_below, summarise
from comove.report.overviews import heat_map
from comove.report.panels import with_gaps
from comove.report.style import Canvas, Figure, colour, draw_band, time_axis

CHANGE_COLUMNS = ["measure", "span", "median", "lower", "upper", "members", "p_below_first"]
VISIBLE_STEPS = 0.03  # in the mean share, from changes in who is averaged


def path_table(subject: Subject[Posterior]) -> EachSeries:
    """The factors' share, averaged over the series that have data in each period."""
    total, members = Sum(), np.zeros(len(subject.panel), int)
    while series := (yield):
        total.add((1 - series.implied["idiosyncratic", "share"]) * series.covered)
        members += series.covered
    table = summarise(total.take() / np.maximum(members, 1), subject.panel.index, measure="share")
    return table.assign(members=members)[members > 0]


def _cycle_share(series: SeriesDraws, span: slice) -> Array:
    """The factors' share of the implied variance that a common trend leaves."""
    own = series.implied["idiosyncratic", "variance"]
    common = sum(series.implied[factor, "variance"] for factor in series.factors)
    counted = series.covered & ~series.model.set_apart
    return (common / (common + own))[..., span][..., counted[span]].mean(axis=2)


def change_table(subject: Subject[Posterior]) -> EachSeries:
    """The first and the last third of the sample, for the series with data in both.

    The thirds are of the well-covered periods, so that a few long series do not speak for the
    panel. Single periods at the ends would be too uncertain to compare. The measure `share` is that
    which the factors' parameters imply, and `realised` is the common share that came about.
    """
    start, stop = subject.well_covered.start, subject.well_covered.stop
    third = max((stop - start) // 3, 1)
    spans, implied, realised = (slice(start, start + third), slice(stop - third, stop)), [], []
    while series := (yield):
        if np.isfinite(own := realised_shares(series, spans)["common"]).all():
            realised.append(own)
            implied.append(np.stack([_cycle_share(series, span) for span in spans], axis=2))
    if not realised:
        return pd.DataFrame(columns=CHANGE_COLUMNS)
    periods, tables = subject.panel.index, []
    names = [f"{periods[span][0]} to {periods[span][-1]}" for span in spans]
    for measure, each in ("share", implied), ("realised", realised):
        table = summarise(draws := np.mean(each, axis=0), names, "span", measure=measure)
        below = chance_below(draws, draws[..., :1])
        tables.append(table.assign(members=len(each), p_below_first=below))
    return pd.concat(tables)


def common_shares(variance: pd.DataFrame) -> pd.DataFrame:
    """All the factors' share together, by series and period, which is what the own share leaves."""
    own = variance.query("component == 'idiosyncratic' and measure == 'share'")
    return own.assign(median=1 - own["median"], lower=1 - own["upper"], upper=1 - own["lower"])


def in_per_cent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{key: 100 * table[key] for key in ("median", "lower", "upper")})


def linked(table: pd.DataFrame, variance: pd.DataFrame) -> pd.Series:
    """The mean share less its steps where series enter or leave, level with the fullest period."""
    shares = common_shares(variance).pivot(index="period", columns="series", values="median")
    shares = shares.loc[table["period"]].set_axis(table.index)
    steps = (shares.mean(axis=1).diff() - shares.diff().mean(axis=1)).fillna(0).cumsum()
    return table["median"] - steps + steps.iloc[table["members"].argmax()]


def path_figure(
    canvas: Canvas, table: pd.DataFrame, change: pd.DataFrame, variance: pd.DataFrame
) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 2.7)
    table = table[2 * table["members"] >= table["members"].max()]
    draw_band(axes, with_gaps(in_per_cent(table)), colour(0))
    note = (
        "The line is the underlying share, which the model's parameters imply at each date: the "
        "posterior median of its mean over the series, inside a 90% band."
    )
    change = change[change["measure"] == "realised"]
    if table["members"].nunique() > 1:
        fewest, most = table["members"].agg(["min", "max"])
        note += (
            f" Each period has only the series with data, of which there are {fewest} to {most}."
        )
        path = linked(table, variance)
        if (path - table["median"]).abs().max() > VISIBLE_STEPS:
            time = time_axis(axes, table["period"])
            axes.plot(time, 100 * path, color=colour(5), linewidth=0.9, zorder=1.5)
            note += " The orange line leaves out the steps where series enter or leave."
    for span, share in zip(change["span"], change["median"], strict=True):
        first, last = span.split(" to ")
        ends = decimal_year(first, 0.5), decimal_year(last, 0.5)
        axes.plot(ends, [100 * share] * 2, "--", color="black", linewidth=0.9)
    if len(change):
        note += " Dashes are the shares that came about in the early and the late years."
    axes.set(ylim=(0, None), ylabel="Common share of the variance, per cent")
    canvas.shade_spans(axes)
    note += canvas.caveat
    return canvas.finish(figure, "How much the series move together", note)


def map_figure(canvas: Canvas, variance: pd.DataFrame, ranking: pd.DataFrame) -> Figure:
    shares = in_per_cent(common_shares(variance))
    wide = shares.pivot(index="period", columns="series", values="median")
    wide = with_gaps(wide[ranking["series"]].reset_index(names="period")).set_index("period")
    figure = heat_map(canvas, wide.T, "Common share of the variance, per cent")
    note = "Posterior medians, with the series from the most tied to the least."
    if wide.isna().any(axis=None):
        note += " Grey is where a series has no data."
    return canvas.finish(figure, "Each series' common share, over time", note + canvas.caveat)


ANALYSIS = Analysis(
    "Comovement over time",
    {Offer.CHANGING_VARIANCES},
    tables={"comovement": path_table, "comovement_change": change_table},
    figures={
        "comovement": show(
            path_figure,
            "comovement comovement_change variance",
            "The share of a series' variance that is common.",
        ),
        "share_map": show(map_figure, "variance ranking", "Who was tied to the rest, and when."),
    },
    lead="comovement",
    of_factors=True,
)
