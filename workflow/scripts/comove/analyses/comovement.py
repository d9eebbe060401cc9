"""The common share over time: its mean across the series, whether that changed, and each one's."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.periods import decimal_year
from comove.base.sums import Sum
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.shares import both_shares
from comove.models.mcmc.summaries import chance_below, quantiles, summarise
from comove.report.panels import heat_map, with_gaps
from comove.report.style import Canvas, Figure, colour, draw_band, time_axis
from comove.report.words import LASTING
from comove.settings.study import Study

SPLITS = np.linspace(0.15, 0.85, 15)  # of the sample, as in Andrews (1993)
CHANGE_COLUMNS = ["measure", "span", "median", "lower", "upper", "members", "p_below_first"]
VISIBLE_STEPS = 0.03  # in the mean share, from changes in who is averaged


def path_table(subject: Subject[Posterior]) -> EachSeries:
    """The implied common share, averaged over the series that have data in each period.

    Clusters, weak ties and leads take the same fraction of a series' error throughout.
    """
    total, members = Sum(), np.zeros(len(subject.panel), int)
    while series := (yield):
        own = (1 - series.further_fraction) * series.implied["idiosyncratic", "share"]
        total.add((1 - own) * series.covered)
        members += series.covered
    total, members = yield total, members
    table = summarise(total.take() / np.maximum(members, 1), subject.panel.index, measure="share")
    return table.assign(members=members)[members > 0]


def change_table(subject: Subject[Posterior]) -> EachSeries:
    """The first pair of spans that are compared, for the series with data in both.

    The measure `share` is that which the factors' parameters imply, and `realised` is the common
    share that came about.
    """
    spans, count, total = next(iter(subject.compared.values())), 0, np.zeros(())
    while series := (yield):
        if np.isfinite(own := both_shares(series, spans)).all():
            count, total = count + 1, total + own
    count, total = yield count, total
    if not count:
        return pd.DataFrame(columns=CHANGE_COLUMNS)
    periods, tables = subject.panel.index, []
    names = [f"{periods[span][0]} to {periods[span][-1]}" for span in spans]
    for measure, draws in ("share", total[1] / count), ("realised", total[0] / count):
        table = summarise(draws, names, "span", measure=measure)
        tables.append(
            table.assign(members=count, p_below_first=chance_below(draws, draws[..., :1]))
        )
    return pd.concat(tables)


def split_table(subject: Subject[Posterior]) -> EachSeries:
    """The change in the common share at each of several dates that could split the sample.

    `size` is the change over its usual spread at such a date. It is `clear` if the underlying share
    moved the same way, by a band that holds for all the dates at once.
    """
    start, stop = subject.well_covered.start, subject.well_covered.stop
    cuts = np.unique((start + SPLITS * (stop - start)).round().astype(int))
    cuts = cuts[(start < cuts) & (cuts < stop)]
    spans = [span for cut in cuts for span in (slice(start, cut), slice(cut, stop))]
    total, counts = np.zeros(()), np.zeros(len(cuts))
    while series := (yield):
        both = both_shares(series, spans)
        change = both[..., 1::2] - both[..., ::2]
        total, counts = total + np.nan_to_num(change), counts + np.isfinite(change[0, 0, 0])
    total, counts = yield total, counts
    if not counts.any():
        return pd.DataFrame(columns=["period", "median", "lower", "upper", "size", "clear"])
    cuts, (realised, underlying) = cuts[counts > 0], total[..., counts > 0] / counts[counts > 0]
    mean, spread = underlying.mean(axis=(0, 1)), underlying.std(axis=(0, 1)).clip(min=1e-9)
    reach = np.quantile((np.abs(underlying - mean) / spread).max(axis=2), 2 * LASTING - 1)
    table = pd.DataFrame({"period": subject.panel.index[cuts], **quantiles(realised)})
    return table.assign(
        size=table["median"].abs() * 2 * np.sqrt((cuts - start) * (stop - cuts)) / (stop - start),
        clear=np.sign(table["median"]) * mean > reach * spread,
    )


def common_shares(variance: pd.DataFrame, ranking: pd.DataFrame | None = None) -> pd.DataFrame:
    """By series and period: what the error's share leaves, less the ranking's `further` of it."""
    own = variance.query("component == 'idiosyncratic' and measure == 'share'")
    left = 1 if ranking is None else 1 - own["series"].map(ranking.set_index("series")["further"])
    ends = {"median": "median", "lower": "upper", "upper": "lower"}
    return own.assign(**{end: 1 - left * own[opposite] for end, opposite in ends.items()})


def in_per_cent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{key: 100 * table[key] for key in ("median", "lower", "upper")})


def linked(table: pd.DataFrame, each: pd.DataFrame) -> pd.Series:
    """The mean share less its steps where series enter or leave, level with the fullest period."""
    shares = each.pivot(index="period", columns="series", values="median")
    shares = shares.loc[table["period"]].set_axis(table.index)
    steps = (shares.mean(axis=1).diff() - shares.diff().mean(axis=1)).fillna(0).cumsum()
    return table["median"] - steps + steps.iloc[table["members"].argmax()]


def path_figure(
    canvas: Canvas,
    table: pd.DataFrame,
    change: pd.DataFrame,
    variance: pd.DataFrame,
    ranking: pd.DataFrame,
) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 2.7)
    table = table[2 * table["members"] >= table["members"].max()]
    draw_band(axes, in_per_cent(table), colour(0))
    note = (
        "The line is the share that the model implies at each date, with any common trend: the "
        "posterior median of its mean over the series, inside a 90% band."
    )
    change = change[change["measure"] == "realised"]
    if table["members"].nunique() > 1:
        fewest, most = table["members"].agg(["min", "max"])
        note += (
            f" Each period has only the series with data, of which there are {fewest} to {most}."
        )
        path = linked(table, common_shares(variance, ranking))
        if (path - table["median"]).abs().max() > VISIBLE_STEPS:
            time = time_axis(axes, table["period"])
            axes.plot(time, 100 * path, color=colour(5), linewidth=0.9, zorder=1.5)
            note += " The orange line leaves out the steps where series enter or leave."
    for span, share in zip(change["span"], change["median"], strict=True):
        first, last = span.split(" to ")
        ends = decimal_year(first, 0.5), decimal_year(last, 0.5)
        axes.plot(ends, [100 * share] * 2, "--", color="black", linewidth=0.9)
    if len(change):
        note += " Dashes are the shares that came about in the two spans."
    axes.set(ylim=(0, None), ylabel="Common share of the variance, per cent")
    canvas.shade_spans(axes)
    note += canvas.caveat
    return canvas.finish(figure, "How much the series move together", note)


def map_figure(canvas: Canvas, variance: pd.DataFrame, ranking: pd.DataFrame) -> Figure:
    shares = in_per_cent(common_shares(variance, ranking))
    wide = shares.pivot(index="period", columns="series", values="median")
    order = wide.mean().sort_values(ascending=False, kind="stable").index
    wide = with_gaps(wide[order].reset_index(names="period")).set_index("period")
    figure = heat_map(canvas, wide.T, "Common share of the variance, per cent")
    note = "Posterior medians of the implied share, with the series in order of its mean."
    if wide.isna().any(axis=None):
        note += " Grey is where a series has no data."
    return canvas.finish(figure, "Each series' common share, over time", note + canvas.caveat)


def ANALYSIS(study: Study) -> Analysis:  # noqa: N802
    tables = {"comovement": path_table, "comovement_change": change_table}
    return Analysis(
        "Comovement over time",
        {Offer.CHANGING_VARIANCES},
        settings=("analysis",),
        tables=tables if study.analysis.periods else tables | {"splits": split_table},
        figures={
            "comovement": show(
                path_figure,
                "comovement comovement_change variance ranking",
                "The share of a series' variance that is common.",
            ),
            "share_map": show(
                map_figure, "variance ranking", "Who was tied to the rest, and when."
            ),
        },
        lead="comovement",
        of_factors=True,
    )
