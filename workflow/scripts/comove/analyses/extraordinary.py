"""What is out of the ordinary: periods with a scale of their own, and single outlying shocks."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.errors import listing
from comove.base.periods import periods_between
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import summarise
from comove.report.grid import BANDS, Grid, banded, number, pivot, plain
from comove.report.panels import heat_map
from comove.report.style import Canvas, Figure, colour, time_axis
from comove.report.words import in_band, per_cent

MEAN = "mean over the series"
MEASURES = ("ordinary times", "as realised")
ORDINARY = "The implied variances, shares and correlations describe the ordinary shocks alone."
LIKELY = 0.5  # the probability over which a shock is listed as an outlier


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
    tables, total = yield tables, total
    return pd.concat([summarise(total / len(tables), MEASURES, "measure", series=MEAN), *tables])


def scale_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 2.0)
    time, inside = time_axis(axes, table["period"]), table["in_spell"].to_numpy()
    axes.plot(time, np.where(inside, np.nan, 1), color=colour(0))
    axes.vlines(time[inside], table["lower"][inside], table["upper"][inside], colour(0), alpha=0.4)
    axes.plot(time[inside], table["median"][inside], "o", color=colour(0), markersize=2.5)
    axes.set(ylim=(0, max(2, 1.05 * table["upper"].max())), xmargin=0.01)
    note = "The scale of all that the factors and the errors add to a period."
    if inside.any():
        note += " Dots are posterior medians, inside 90% bands."
    else:
        note += " No period of these data is extraordinary."
    return canvas.finish(figure, "Extraordinary periods", note, "Times the ordinary size")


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
    folded=True,
)


def _shocks(fit: Posterior) -> dict[str, pd.Index]:
    """Those that can be outliers."""
    if fit.model.settings.errors == "own-outliers":
        return {"error": fit.panel.columns}
    return {"factor": fit.model.membership.columns, "error": fit.panel.columns}


def outlier_probability_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """For every innovation: its chance of being an outlier, and its size if it is one.

    The size multiplies the standard deviation, and is a geometric mean. Missing cells have no row.
    """
    model, tables = subject.fit.model, []
    for kind, names in _shocks(subject.fit).items():
        for index, name in enumerate(names):
            inflation = subject.fit.draws[f"{kind}_outlier_variance"][:, :, index]
            likely = (inflation > 1).mean(axis=(0, 1))
            size = np.exp(
                np.log(inflation).mean(axis=(0, 1)) / np.where(likely, 2 * likely, np.nan)
            )
            columns = {"period": model.panel.index, "probability": likely, "size": size}
            table = pd.DataFrame({"shock": kind, "series": name} | columns)
            tables.append(table[model.seen[index]] if kind == "error" else table)
    return pd.concat(tables)


def outlier_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """Those that are more likely to be outliers than not, in order of time."""
    table = outlier_probability_table(subject)
    table = table[table["probability"] > LIKELY].sort_values("period", kind="stable")
    return table[["period", "shock", "series", "probability", "size"]]


def outlier_rate_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The estimated chance of an outlier in any one period."""
    draws = subject.fit.draws
    return pd.concat(
        summarise(draws[f"{kind}_outlier_probability"][...], names, "series", shock=kind)
        for kind, names in _shocks(subject.fit).items()
    )


def outlier_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    names = table["series"].where(table["shock"] == "error", table["series"] + " (factor)")
    periods = periods_between(table["period"].min(), table["period"].max())
    wide = table.assign(name=names).pivot(index="name", columns="period", values="probability")
    wide = wide.reindex(index=names.unique(), columns=periods)
    figure = heat_map(canvas, 100 * wide, "Posterior probability, per cent")
    note = "A row for each series' own shocks, under any for the factors'. Missing cells are grey."
    return canvas.finish(figure, "Which shocks are outliers", note)


def outlier_grid(table: pd.DataFrame) -> Grid:
    note = (
        "The shocks that are more likely to be outliers than not. An error is a series' own shock. "
        "The size is how many times its ordinary standard deviation such a shock has."
    )
    return plain(table)._replace(note=note)


def outlier_findings(table: pd.DataFrame) -> list[str]:
    factors = table[table["shock"] == "factor"]
    if factors.empty:
        worst = (f"{row.series} in {row.period}" for row in table.nlargest(3, "size").itertuples())
        named = f" The largest: {', '.join(worst)}." if len(table) else ""
        return [
            f"Outliers are more likely than not for {len(table)} of the series' own shocks.{named}"
        ]
    largest = listing(sorted(factors.nlargest(6, "size")["period"].unique()), 6)
    return [
        f"Outliers are more likely than not for {len(table) - len(factors)} of the series' own "
        f"shocks, and for {len(factors)} of the factors', which are largest in {largest}."
    ]


OUTLIERS = Analysis(
    "Outliers",
    {Offer.OUTLIERS},
    tables={"outliers": outlier_table, "outlier_rates": outlier_rate_table},
    printed={"outliers": show(outlier_grid, "outliers", "The likely outliers")},
    findings=show(outlier_findings, "outliers"),
    text=show(lambda: [ORDINARY], ""),
    folded=True,
)
OUTLIER_MAP = Analysis(
    "Outliers, series by series",
    {Offer.OUTLIERS},
    optional="by_series",
    tables={"outlier_probabilities": outlier_probability_table},
    figures={"outliers": show(outlier_figure, "outlier_probabilities", "When they fall.")},
)
