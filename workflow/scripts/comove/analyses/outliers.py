"""The periods that a model with outlier-robust errors treats as outliers."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject
from comove.base.errors import listing
from comove.base.periods import decimal_year, periods_between
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import summarise
from comove.report.grid import Grid, plain
from comove.report.style import Canvas, Figure, short, time_axis

LIKELY = 0.5
MOST_ROWS = 60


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
    table = table.assign(
        name=table["series"].where(table["shock"] == "error", table["series"] + " (factor)")
    )
    names = table["name"].unique()
    periods = periods_between(table["period"].min(), table["period"].max())
    wide = table.pivot(index="name", columns="period", values="probability")
    wide = wide.reindex(index=names, columns=periods)
    figure, (axes,) = canvas.panels(1, 1, 0.8 + 0.14 * min(len(names), MOST_ROWS))
    edges = [*map(decimal_year, periods), decimal_year(periods[-1], 1)]
    mesh = axes.pcolormesh(edges, np.arange(len(names) + 1), wide, cmap="Blues", vmin=0, vmax=1)
    time_axis(axes, periods, 8)
    step = -(-len(names) // MOST_ROWS)
    axes.set_yticks(np.arange(len(names))[::step] + 0.5, [short(name) for name in names[::step]])
    axes.invert_yaxis()
    figure.colorbar(mesh, label="Posterior probability", fraction=0.03, pad=0.01)
    note = "A row for each series' own shocks, under any for the factors'. Missing cells are white."
    return canvas.finish(figure, "Which shocks are outliers", note)


def outlier_grid(table: pd.DataFrame) -> Grid:
    note = (
        "The shocks that are more likely to be outliers than not. An error is a series' own shock. "
        "The size is how many times its ordinary standard deviation such a shock has."
    )
    return plain(table)._replace(note=note)


def findings(table: pd.DataFrame) -> list[str]:
    factors = table[table["shock"] == "factor"]
    if factors.empty:
        worst = (f"{row.series} in {row.period}" for row in table.nlargest(3, "size").itertuples())
        named = f" The largest: {', '.join(worst)}." if len(table) else ""
        return [
            f"Outliers are more likely than not for {len(table)} of the series' own shocks.{named}"
        ]
    largest = sorted(factors.nlargest(6, "size")["period"].unique())
    when = f", which are largest in {listing(largest, 6)}" if largest else ""
    return [
        f"Outliers are more likely than not for {len(table) - len(factors)} of the series' own "
        f"shocks, and for {len(factors)} of the factors'{when}."
    ]


ANALYSIS = Analysis(
    "Outliers",
    {Offer.OUTLIERS},
    tables={
        "outliers": outlier_table,
        "outlier_probabilities": outlier_probability_table,
        "outlier_rates": outlier_rate_table,
    },
    figures={"outliers": show(outlier_figure, "outlier_probabilities", "When they fall.")},
    printed={"outliers": show(outlier_grid, "outliers", "The likely outliers")},
    findings=show(findings, "outliers"),
)
