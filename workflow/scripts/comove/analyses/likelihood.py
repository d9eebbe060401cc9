"""The estimates of a maximum-likelihood fit (Grassi, Jungbacker and Koopman).

Factors have variance 1, and bands are 90%.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.estimates import BY_SOURCE, FIT_TABLES, SHARE_AXIS, SIGNED, strongest_factors
from comove.analyses.outcome import Outcome
from comove.analyses.specification import FACTOR_COUNT, factor_count_table
from comove.models.interface import Offer
from comove.report.grid import plain
from comove.report.panels import factor_panels, name_bars, part_colours, part_legend
from comove.report.style import (
    ALARM,
    Axes,
    Canvas,
    Figure,
    colour,
    dashed_line,
    short,
    zero_line,
)
from comove.report.words import per_cent
from comove.settings.model import RESERVED

if TYPE_CHECKING:
    from comove.models.ml.estimates import Estimates

LJUNG_BOX_LAGS = 12
MOST_NAMED = 40  # series; beyond that an axis names the groups
SERIES_IN_ROW = 50


def _grouped(fit: "Estimates", table: pd.DataFrame) -> pd.DataFrame:
    table.insert(1, "group", table["series"].map(fit.group))
    return table


def share_table(fit: "Estimates") -> pd.DataFrame:
    return _grouped(fit, fit.decomposition.query("measure == 'share'").drop(columns="measure"))


def var_table(fit: "Estimates") -> pd.DataFrame:
    """A row for each factor's equation, and a column for each lagged factor."""
    names = fit.model.membership.columns
    table = pd.DataFrame(fit.estimates.transition, columns=[f"lagged {name}" for name in names])
    table.insert(0, "factor", names)
    return table.assign(shock_sd=np.sqrt(fit.estimates.shocks))


def correlation_table(fit: "Estimates") -> pd.DataFrame:
    """Between the factors, as the VAR implies."""
    names = fit.model.membership.columns
    table = pd.DataFrame(fit.estimates.covariance, columns=[f"with {name}" for name in names])
    table.insert(0, "factor", names)
    return table


def eigenvalue_table(fit: "Estimates") -> pd.DataFrame:
    values = np.array(sorted(np.linalg.eigvals(fit.estimates.transition), key=abs, reverse=True))
    return pd.DataFrame({"real": values.real, "imaginary": values.imag, "modulus": abs(values)})


def error_table(fit: "Estimates") -> pd.DataFrame:
    ar, variance = fit.estimates.ar, fit.estimates.variance * fit.model.scale**2
    table = pd.DataFrame({"series": fit.model.panel.columns, "ar": ar, "variance": variance})
    return _grouped(fit, table.assign(shock_variance=variance * (1 - ar**2)))


def r_squared_table(fit: "Estimates") -> pd.DataFrame:
    """From regressing each series on a constant and one smoothed factor (section 3.4)."""
    panel, names = fit.model.panel, fit.model.membership.columns
    factors = pd.DataFrame(fit.smoothed.factors, panel.index, names)
    rows = [
        (series, name, fit.model.membership.iloc[i, k], panel[series].corr(factors[name]) ** 2)
        for i, series in enumerate(panel)
        for k, name in enumerate(names)
    ]
    return _grouped(fit, pd.DataFrame(rows, columns=["series", "factor", "loads", "r_squared"]))


def ljung_box_table(fit: "Estimates") -> pd.DataFrame:
    """With the usual weights, which the paper's formula lacks. Too short a series gets none."""
    from scipy import stats  # these two are slow to import
    from statsmodels.tsa.stattools import acf, q_stat

    rows = []
    for series, errors in fit.model.prediction_errors(fit.estimates).items():
        statistic = p_value = np.nan
        if (count := errors.count()) > LJUNG_BOX_LAGS:
            correlations = acf(errors.to_numpy(), nlags=LJUNG_BOX_LAGS, missing="conservative")
            statistic, p_value = np.array(q_stat(correlations[1:], count))[:, -1]
        rows.append((series, count, statistic, p_value))
    table = pd.DataFrame(rows, columns=["series", "observations", "q", "p_value"])
    return _grouped(fit, table.assign(critical=stats.chi2.ppf(0.95, LJUNG_BOX_LAGS)))


def factor_figure(canvas: Canvas, factors: pd.DataFrame) -> Figure:
    note = "Lines are smoothed estimates, inside 90% bands that take the parameters as known."
    unit = "Standard deviations of the factor"
    return canvas.finish(factor_panels(canvas, factors), "Factors", note, unit)


def error_figure(
    canvas: Canvas, errors: pd.DataFrame, eigenvalues: pd.DataFrame, factors: pd.DataFrame
) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 3.0)
    _bars_by_group(axes, errors, "ar", factors)
    for modulus in eigenvalues["modulus"][:3]:
        dashed_line(axes, modulus)
    note = "A bar for each series. Dashed lines are the largest moduli of the VAR's eigenvalues."
    return canvas.finish(figure, "Persistence of the errors", note, "AR(1) coefficient")


def r_squared_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    """A panel for each series' first factor, one for its second, and so on."""
    table = table[table["loads"]]
    tiers = table.groupby(table.groupby("series").cumcount())
    figure, panels = canvas.panels(len(tiers), 1, 2.0 if len(tiers) < 4 else 1.2)
    series = table.drop_duplicates("series")[["series", "group"]]
    for axes, (_, tier) in zip(panels, tiers, strict=True):
        _bars_by_group(axes, series.merge(tier, how="left"), "r_squared", factors)
        names = tier["factor"].unique()
        axes.set(title=names[0] if len(names) == 1 else "The group's factor", ylim=(0, 1))
        axes.tick_params(labelbottom=axes is panels[-1])
    note = "A bar for each series, regressed on a constant and one smoothed factor."
    return canvas.finish(figure, "How much of each series a factor tracks", note, "R²")


def ljung_box_figure(canvas: Canvas, table: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(1, 1, 3.0)
    _bars_by_group(axes, table, "q", factors)
    dashed_line(axes, table["critical"][0])
    note = (
        f"A bar for each series. {(table['q'] > table['critical']).sum()} of {table['q'].count()} "
        "are above the dashed 5% critical value of a chi-square with 12 degrees of freedom."
    )
    return canvas.finish(figure, "Ljung-Box tests of the one-step prediction errors", note, "Q(12)")


def share_figure(canvas: Canvas, shares: pd.DataFrame, factors: pd.DataFrame) -> Figure:
    series = canvas.settings.series or list(shares["series"].unique())
    shares = shares[shares["series"].isin(series)]
    shades = part_colours(shares["component"], factors)
    rows = np.array_split(series, -(-len(series) // SERIES_IN_ROW))
    figure, panels = canvas.panels(len(rows), 1, 2.3)
    for axes, names in zip(panels, rows, strict=True):
        part = shares[shares["series"].isin(names)]
        height = 100 * part["estimate"]
        bottom = height.groupby([part["series"], height < 0]).cumsum() - height
        place = part["series"].map({name: index for index, name in enumerate(names)})
        axes.bar(place, height, 0.8, bottom, color=part["component"].map(shades))
        axes.use_sticky_edges = False
        name_bars(axes, list(names))
    part_legend(figure, shades)
    note = "The parts add to 100."
    if "covariance" in shades:
        note += (
            " A factor's share is what it alone explains. The covariance term is what a series' "
            "factors explain jointly, and is drawn below zero where they offset each other."
        )
    return canvas.finish(figure, "Variance shares", note, SHARE_AXIS)


def _bars_by_group(axes: Axes, table: pd.DataFrame, column: str, factors: pd.DataFrame) -> None:
    """A group has the colour of the factor of its name, as in the other figures."""
    groups = table.groupby("group", sort=False)
    shades = part_colours(table["group"], factors)
    edges = np.cumsum([0, *groups.size()])
    for edge, (group, own) in zip(edges[:-1], groups, strict=True):
        axes.bar(edge + np.arange(len(own)), own[column], 0.8, color=shades[str(group)])
    if len(table) <= MOST_NAMED:
        name_bars(axes, [name for _, own in groups for name in own["series"]])
    else:
        axes.set_xlim(-0.7, len(table) - 0.3)
        zero_line(axes)
        names = [short(str(name), 21) for name, _ in groups]
        middles = (edges[:-1] + edges[1:] - 1) / 2
        axes.set_xticks(middles, names, rotation=25, ha="right", rotation_mode="anchor", fontsize=7)


def world_against_groups(run: Outcome) -> list[str]:
    """The paper's question, for a model that has a factor of all the series and some of groups."""
    factors = run.study.model.factor_groups
    of_groups = [name for name, group in factors.items() if group != "all"]
    if len(factors) - len(of_groups) != 1 or not of_groups:
        return []
    (world,) = factors.keys() - of_groups
    shares = run.table("shares").pivot(index="series", columns="component", values="estimate")
    grouped, members = shares[of_groups].sum(axis=1), shares[of_groups].mean()
    ranked = members.sort_values(ascending=False, kind="stable").index
    most, least = (f"{run.names.group(k)} ({per_cent(members[k])})" for k in ranked[[0, -1]])
    found = [
        f"On average, the {run.names.group(world)} factor alone accounts for "
        f"{per_cent(shares[world].mean())} of a series' variance, and the groups' factors for "
        f"{per_cent(grouped.mean())}. The groups' matter more for "
        f"{(grouped > shares[world]).sum()} of the {len(shares)} series."
    ]
    if len(of_groups) > 1:
        found.append(f"A group's own factor explains most in {most}, and least in {least}.")
    return found


def findings(shares: pd.DataFrame, ljung_box: pd.DataFrame) -> list[str]:
    of_factors = shares[~shares["component"].isin(RESERVED)]
    found = strongest_factors(of_factors.groupby("component")["estimate"].mean())
    if tested := ljung_box["q"].count():
        failing = (ljung_box["q"] > ljung_box["critical"]).sum()
        found.append(f"At 5%, serial correlation is left in {failing} of {tested} series.")
    return found


ANALYSIS = Analysis(
    "Estimates",
    {Offer.POINT_ESTIMATE},
    settings=("groups",),
    tables=FIT_TABLES
    | {
        "shares": lambda subject: share_table(subject.fit),
        "var": lambda subject: var_table(subject.fit),
        "correlations": lambda subject: correlation_table(subject.fit),
        "eigenvalues": lambda subject: eigenvalue_table(subject.fit),
        "errors": lambda subject: error_table(subject.fit),
        "r_squared": lambda subject: r_squared_table(subject.fit),
        "ljung_box": lambda subject: ljung_box_table(subject.fit),
        "factor_count": factor_count_table,
    },
    figures={
        "factors": show(factor_figure, "factors", SIGNED),
        "shares": show(share_figure, "shares factors", BY_SOURCE),
        "r_squared": show(r_squared_figure, "r_squared factors", "The fit of each factor alone."),
        "errors": show(error_figure, "errors eigenvalues factors", "The errors' AR coefficients."),
        "ljung_box": show(
            ljung_box_figure, "ljung_box factors", "Serial correlation that the model leaves."
        ),
    },
    printed={
        "var": show(plain, "var", "The VAR(1) of the factors, each of variance 1"),
        "eigenvalues": show(plain, "eigenvalues", "The eigenvalues of the VAR"),
        "correlations": show(plain, "correlations", "The factors' correlations"),
        "factor_count": FACTOR_COUNT,
    },
    findings=show(world_against_groups, "run"),
    headline=True,
    text=show(findings, "shares ljung_box"),
)


def start_figure(canvas: Canvas, starts: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(2, 1, 2.0)
    height, label = "loglike", "Log-likelihood"
    if "penalised_loglike" in starts:
        height, label = "penalised_loglike", "Penalised log-likelihood"
    labels = {height: label, "distance": "Distance from the best parameters"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for converged, own in starts.groupby("converged"):
            marker, shade = ("o", colour(0)) if converged else ("x", ALARM)
            axes.plot(own["start"], own[column], marker, color=shade, markersize=3.5)
        axes.set(ylabel=label, xlim=(0, len(starts) + 1))
        axes.locator_params("x", integer=True)
    dashed_line(panels[0], starts[height].max())
    panels[1].set_xlabel("Start")
    note = (
        "Dots converged, and crosses did not. The dashed line is the best. The distance is "
        "Euclidean, divided by the number of starts."
    )
    return canvas.finish(figure, "Where each start ended", note)


STARTS = Analysis(
    "Convergence",
    {Offer.POINT_ESTIMATE},
    stage=Stage.CHECKS,
    figures={"starts": show(start_figure, "starts", "The optima that the starts found.")},
    folded=True,
)
