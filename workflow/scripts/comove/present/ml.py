"""The figures of Grassi, Jungbacker and Koopman, for any maximum-likelihood fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from comove.present.estimates import factor_panels, factor_shades
from comove.report.style import ALARM, GREY, Canvas, add_legend, colour, short, zero_line

MOST_NAMED = 40  # series; beyond that an axis names the groups
SERIES_IN_ROW = 50


def factor_figure(canvas: Canvas, factors: pd.DataFrame) -> Figure:
    note = "Lines are smoothed estimates, inside 90% bands that take the parameters as known."
    return factor_panels(canvas, factors, "Standard deviations of the factor", note)


def start_figure(canvas: Canvas, starts: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(2, 1, 2.0)
    labels = {"loglike": "Log-likelihood", "distance": "Distance from the best parameters"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for converged, own in starts.groupby("converged"):
            marker, shade = ("o", colour(0)) if converged else ("x", ALARM)
            axes.plot(own["start"], own[column], marker, color=shade, markersize=3.5)
        axes.set(ylabel=label, xlim=(0, len(starts) + 1))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].axhline(starts["loglike"].max(), color="black", linewidth=0.6, linestyle="--")
    panels[1].set_xlabel("Start")
    note = (
        "Dots converged, and crosses did not. The dashed line is the best. The distance is "
        "Euclidean, divided by the number of starts."
    )
    return canvas.finish(figure, "Where each start ended", note)


def error_figure(
    canvas: Canvas, errors: pd.DataFrame, eigenvalues: pd.DataFrame, factors: pd.DataFrame
) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 3.0)
    _bars_by_group(axes, errors, "ar", factors)
    for modulus in eigenvalues["modulus"][:3]:
        axes.axhline(modulus, color="black", linewidth=0.6, linestyle="--")
    axes.set_ylabel("AR(1) coefficient")
    note = "A bar for each series. Dashed lines are the largest moduli of the VAR's eigenvalues."
    return canvas.finish(figure, "Persistence of the errors", note)


def r_squared_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    """A panel for each series' first factor, one for its second, and so on."""
    table = table[table["loads"]]
    tiers = table.groupby(table.groupby("series").cumcount())
    figure, panels = canvas.panels(len(tiers), 1, 2.0 if len(tiers) < 4 else 1.2)
    series = table.drop_duplicates("series")[["series", "group"]]
    for axes, (_, tier) in zip(panels, tiers, strict=True):
        _bars_by_group(axes, series.merge(tier, how="left"), "r_squared", factors)
        names = tier["factor"].unique()
        axes.set(
            title=short(names[0], 40) if len(names) == 1 else "The group's factor", ylim=(0, 1)
        )
        axes.tick_params(labelbottom=axes is panels[-1])
    figure.supylabel("R²")
    note = "A bar for each series, regressed on a constant and one smoothed factor."
    return canvas.finish(figure, "How much of each series a factor tracks", note)


def ljung_box_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 3.0)
    _bars_by_group(axes, table, "q", factors)
    axes.axhline(table["critical"][0], color="black", linewidth=0.6, linestyle="--")
    axes.set_ylabel("Q(12)")
    note = (
        f"A bar for each series. {(table['q'] > table['critical']).sum()} of {table['q'].count()} "
        "are above the dashed 5% critical value of a chi-square with 12 degrees of freedom."
    )
    return canvas.finish(figure, "Ljung-Box tests of the one-step prediction errors", note)


def share_figure(canvas: Canvas, shares: pd.DataFrame) -> Figure:
    series = canvas.settings.series or list(shares["series"].unique())
    own = {"idiosyncratic": GREY, "covariance": "#444444"}
    shades, key = factor_shades(shares[~shares["component"].isin(own)], "component", series)
    rows = np.array_split(series, -(-len(series) // SERIES_IN_ROW))
    figure, panels = canvas.panels(len(rows), 1, 2.3)
    for axes, names in zip(panels, rows, strict=True):
        part = shares[shares["series"].isin(names)]
        height = 100 * part["estimate"]
        bottom = height.groupby([part["series"], height < 0]).cumsum() - height
        place = part["series"].map({name: index for index, name in enumerate(names)})
        axes.bar(place, height, 0.8, bottom, color=part["component"].map(shades | own))
        axes.use_sticky_edges = False
        _name_series(axes, list(names))
    figure.supylabel("Share of the variance, per cent")
    add_legend(figure, key | {k: v for k, v in own.items() if k in set(shares["component"])})
    note = "The parts add to 100."
    if "covariance" in set(shares["component"]):
        note += (
            " A factor's share is what it alone explains. The covariance term is what a series' "
            "factors explain jointly, and is drawn below zero where they offset each other."
        )
    return canvas.finish(figure, "Variance shares", note)


def _name_series(axes: Axes, names: list[str]) -> None:
    axes.set_xticks(range(len(names)), [short(name, 12) for name in names], rotation=90, fontsize=6)
    axes.set_xlim(-0.7, len(names) - 0.3)
    zero_line(axes)


def _bars_by_group(axes: Axes, table: pd.DataFrame, column: str, factors: pd.DataFrame) -> None:
    """A group has the colour of the factor of its name, as in the other figures."""
    groups = table.groupby("group", sort=False)
    order = list(dict.fromkeys([*factors["factor"], *table["group"]]))
    edges = np.cumsum([0, *groups.size()])
    for edge, (group, own) in zip(edges[:-1], groups, strict=True):
        axes.bar(edge + np.arange(len(own)), own[column], 0.8, color=colour(order.index(group)))
    _name_series(axes, [name for _, own in groups for name in own["series"]])
    if len(table) > MOST_NAMED:
        names = [short(str(name)) for name, _ in groups]
        middles = (edges[:-1] + edges[1:] - 1) / 2
        axes.set_xticks(middles, names, rotation=25, ha="right", rotation_mode="anchor", fontsize=7)
