"""The estimates of a drifting regression (Cesa-Bianchi, Imbs and Saleheen 2018).

For a pair, S = -|y - y'|, S^F = -|(b - b')'F| and S^E = -|e - e'|. The appendix does not state
these: they are comove's reading of the main text.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.estimates import (
    BY_SOURCE,
    FIT_TABLES,
    SUMMARY,
    one_series_factors,
    share_figure,
    summary_table,
)
from comove.analyses.outcome import Outcome
from comove.analyses.subject import Subject, series_by_series
from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.data.transform.links import load_links
from comove.models.interface import Offer
from comove.models.mcmc.posterior import SeriesDraws
from comove.models.mcmc.summaries import TWO_BANDS, quantiles, summarise
from comove.models.regression.kind import RegressionFit
from comove.report.grid import Cell, Grid, number, pivot
from comove.report.pages import Notice
from comove.report.panels import factor_panels, panel_for_each, series_panels
from comove.report.style import Canvas, Figure, colour, draw_band, draw_line, zero_line
from comove.report.words import per_cent, size

MEASURES = ("total", "common", "idiosyncratic")  # S, S^F and S^E
TITLES = {"total": "S: the data", "common": "Common parts", "idiosyncratic": "Own parts"}
HEADINGS = {"total": "S", "common": "S common", "idiosyncratic": "S own"}
LOADINGS = {"drifting": "draw by draw", "mean": "posterior mean", "constant": "constant"}
CLEAR = 1.645  # standard errors, which leave zero outside a 90% band


def loading_rows(subject: Subject[RegressionFit], series: SeriesDraws) -> pd.DataFrame:
    """Figure A-1, for every component, with the constant least-squares loading."""
    constants, tables = subject.fit.model.basis.coefficients[series.index, 1:], []
    for (factor, draws), constant in zip(series.slopes.items(), constants, strict=True):
        table = series.over_time(draws, levels=TWO_BANDS, factor=factor)
        tables.append(table.assign(mean=draws.mean(axis=(0, 1))[series.covered], constant=constant))
    return pd.concat(tables)


def split_series(subject: Subject[RegressionFit], loadings: str = "drifting") -> Array:
    """y, b'F and e for each series, [series, measure, chain, draw, period].

    `loadings` is drifting for every draw, mean for their posterior mean, or constant for least
    squares. The last two have a single draw.
    """
    model, draws = subject.fit.model, subject.fit.draws
    count, found = model.membership.shape[1], []
    for index, data in enumerate(model.panel.to_numpy().T):
        if loadings == "constant":
            fitted = model.basis.coefficients[index].reshape(1, 1, -1, 1)
            level, slopes = fitted[:, :, 0], fitted[:, :, 1:]
        else:
            level = draws["intercept"][:, :, index]
            slopes = draws["loadings"][:, :, index * count : (index + 1) * count]
        if loadings == "mean":
            level, slopes = (x.mean(axis=(0, 1), keepdims=True) for x in (level, slopes))
        common = (slopes * model.basis.components.T).sum(axis=2)
        found.append(np.broadcast_arrays(data, common, data - level - common))
    return np.array(found)


def pair_measures(names: list[str], split: Array) -> Iterator[tuple[str, str, Array]]:
    """Each pair, with S, S^F and S^E, [measure, chain, draw, period]; NaN unless both are seen."""
    for i, j in combinations(range(len(names)), 2):
        measures = -np.abs(split[i] - split[j])
        yield names[i], names[j], measures + 0 * measures[0]


def pair_table(subject: Subject[RegressionFit]) -> pd.DataFrame:
    tables = []
    for first, second, measures in pair_measures(list(subject.panel), split_series(subject)):
        for name, draws in zip(MEASURES, measures, strict=True):
            table = summarise(
                draws, subject.panel.index, first=first, second=second, component=name
            )
            tables.append(table.assign(mean=draws.mean(axis=(0, 1))))
    table = pd.concat(tables).dropna()
    return table[["first", "second", *table.columns.drop(["first", "second"])]]


def average_table(subject: Subject[RegressionFit]) -> pd.DataFrame:
    """The three measures, averaged over the pairs that are observed."""
    total = count = np.zeros(1)
    for *_, measures in pair_measures(list(subject.panel), split_series(subject)):
        total, count = total + np.nan_to_num(measures), count + ~np.isnan(measures[0, 0, 0])
    averages = total / np.where(count > 0, count, np.nan)
    return pd.concat(
        summarise(draws, subject.panel.index, component=name)
        for name, draws in zip(MEASURES, averages, strict=True)
    )


def component_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    note = "Principal components of the standardised series, which the regressions take as known."
    unit = "Standard deviations of the component"
    return canvas.finish(factor_panels(canvas, table), "Factors", note, unit)


def loading_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first = table[table["factor"] == table["factor"].iloc[0]]
    first = first.assign(lower=first["lower_68"], upper=first["upper_68"]).drop(columns="lower_68")
    figure, panels = series_panels(canvas, first)
    for axes, own in panels:
        draw_band(axes, own, colour(0))
        draw_line(axes, own, "mean", "black", linestyle=":", linewidth=0.9)
        draw_line(axes, own, "constant", colour(5), linestyle="--", linewidth=0.9)
    note = (
        "Solid: the posterior median, inside its 68% band. Dotted: the mean. Dashed: least squares "
        "with constant loadings."
    )
    title = "Loadings on the first principal component"
    return canvas.finish(figure, title, note, f"Loading, in {canvas.unit}")


def synchronisation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    table = table.replace({"component": TITLES})
    figure, panels = panel_for_each(canvas, table, "component", 3, 2.2, share_y=True)
    for index, (axes, path) in enumerate(panels):
        draw_band(axes, path, colour(index))
        zero_line(axes)
    note = (
        "Minus the absolute difference between two series, averaged over the pairs: nearer zero is "
        "more in step. Lines are posterior medians, inside 90% bands."
    )
    return canvas.finish(figure, "Synchronisation", note, canvas.unit.capitalize())


def findings(loadings: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    first = loadings[loadings["factor"] == loadings["factor"].iloc[0]]
    outside = ~first["constant"].between(first["lower_68"], first["upper_68"])
    means = pairs.groupby("component")["median"].mean().map(size)
    return [
        "The constant loading on the first component is outside the 68% band of the drifting one "
        f"in {per_cent(outside.mean())} of the series' periods.",
        f"Over all pairs and periods, synchronisation averages {means['total']}: {means['common']} "
        f"in the common parts and {means['idiosyncratic']} in the own parts.",
    ]


def how_close(run: Outcome) -> list[str]:
    """The opening of a run without links. With them, the regression on the links opens it."""
    if not missing_links(run):
        return []
    gaps = (-run.table("synchronisation").groupby("component")["median"].mean()).map(size)
    found = [
        f"On average, the absolute gap between two of these series is {gaps['total']}. Between "
        f"their common parts it is {gaps['common']}, and between their own parts "
        f"{gaps['idiosyncratic']}."
    ]
    if not (pairs := run.study.pairs):
        return found
    question = "Whether pairs with closer links are more synchronised cannot be told"
    return [f"{question} without the file {pairs.file}.", *found]


def missing_links(run: Outcome) -> Notice | None:
    if not (pairs := run.study.pairs) or run.finder.optional(pairs.file):
        return None
    return Notice(
        [
            "The regression of synchronisation on links is missing. It needs the file "
            f"{pairs.file} ({pairs.description}), which is neither beside the study file nor in "
            "the mirror folder. It has a row for each figure, with the columns "
            f"{', '.join(pairs.columns.model_dump().values())}."
        ]
    )


ANALYSIS = Analysis(
    "Estimates",
    {Offer.KNOWN_FACTORS},
    tables=FIT_TABLES
    | {
        "loadings": series_by_series(loading_rows),
        "summary": summary_table,
        "synchronisation": average_table,
        "pair_synchronisation": pair_table,
    },
    figures={
        "factors": show(component_figure, "factors", "The principal components."),
        "loadings": show(loading_figure, "loadings", "Drifting loadings against constant ones."),
        "shares": show(share_figure, "variance factors", BY_SOURCE),
        "synchronisation": show(
            synchronisation_figure, "synchronisation", "How close the pairs are."
        ),
    },
    printed={"summary": SUMMARY},
    findings=show(how_close, "run"),
    headline=True,
    text=show(findings, "loadings synchronisation"),
    warnings=show(one_series_factors, "variance"),
    notice=show(missing_links, "run"),
)


class Within:
    """Least squares on one regressor, with pair and period effects and errors clustered by pair."""

    def __init__(self, regressor: Array, pairs: Array, periods: Array) -> None:
        self.pairs = np.unique(pairs, return_inverse=True)[1]
        dummies = pd.get_dummies(periods, dtype=float).to_numpy()
        basis, values, _ = np.linalg.svd(self._demeaned(dummies), full_matrices=False)
        self.effects = basis[:, values > 1e-9 * values[0]]
        self.regressor = self._residual(regressor)
        self.clusters = self.pairs.max() + 1
        self.spare = len(pairs) - self.clusters - self.effects.shape[1] - 1
        if self.clusters < 2 or self.spare < 1 or self.regressor.std() <= 1e-9 * regressor.std():
            raise ComoveError(
                "pairs: the pair and period effects leave nothing of the links. The file needs "
                "several pairs whose links move differently over time."
            )
        self.weights = self.regressor / (self.regressor @ self.regressor)  # slope = weights @ y

    def _demeaned(self, values: Array) -> Array:
        means = pd.DataFrame(values).groupby(self.pairs).transform("mean").to_numpy()
        return values - means.reshape(values.shape)

    def _residual(self, values: Array) -> Array:
        within = self._demeaned(values)
        return within - self.effects @ (self.effects.T @ within)

    def fit(self, outcome: Array) -> dict[str, float]:
        """The small-sample factor counts every dummy. R² is net of the pair effects."""
        slope = self.weights @ outcome
        residual = self._residual(outcome) - slope * self.regressor
        scores = np.bincount(self.pairs, self.weights * residual)
        factor = self.clusters / (self.clusters - 1) * (len(outcome) - 1) / self.spare
        error = np.sqrt(factor * scores @ scores)
        return {
            "estimate": slope,
            "standard_error": error,
            "t": slope / error,
            "r_squared": 1 - residual @ residual / (self._demeaned(outcome) ** 2).sum(),
            "observations": len(outcome),
            "pairs": self.clusters,
        }


def integration_table(subject: Subject[RegressionFit]) -> pd.DataFrame:
    """Table A-1: synchronisation regressed on a pair's links, by scale, loadings and measure.

    The slope is linear in the outcome, so under `drifting` it is also the posterior mean of the
    slopes of the draws, whose 90% band is given too.
    """
    assert subject.study.pairs
    links, rows = load_links(subject.study.pairs, subject.finder, subject.panel), []
    splits = {loadings: split_series(subject, loadings) for loadings in LOADINGS}
    for scale, table in links.items():
        seen = table.notna().to_numpy()  # [pair, period]
        within = Within(table.to_numpy()[seen], *np.nonzero(seen))
        weights = np.zeros(seen.shape)
        weights[seen] = within.weights
        for loadings, split in splits.items():
            means, slopes = [], np.zeros(split.shape[1:-1])
            for index, (*_, measures) in enumerate(pair_measures(list(subject.panel), split)):
                measures = measures[..., seen[index]]
                means.append(measures.mean(axis=(1, 2)))
                slopes += measures @ weights[index, seen[index]]
            for name, outcome, draws in zip(MEASURES, np.hstack(means), slopes, strict=True):
                band = quantiles(draws, {"lower": 0.05, "upper": 0.95}) if draws.size > 1 else {}
                labels = {"scale": scale, "loadings": loadings, "component": name}
                posterior = {f"posterior_{key}": value.item() for key, value in band.items()}
                rows.append(labels | within.fit(outcome) | posterior)
    return pd.DataFrame(rows).assign(dropped=links[scale].attrs["dropped"])


def integration_grid(table: pd.DataFrame) -> Grid:
    def cell(row: Any) -> Cell:
        error, t = number(row["standard_error"], 3), number(row["t"])
        return Cell(
            number(row["estimate"], 3), f"({error}) [{t}]  R² {number(row['r_squared'], 3)}"
        )

    sizes = table.drop_duplicates(["observations", "pairs"])
    counts = " or ".join(
        f"{r.observations:,} observations on {r.pairs} pairs" for r in sizes.itertuples()
    )
    note = (
        f"Pair and period effects; {counts}. Standard errors, clustered by pair, are in "
        "parentheses, and t in brackets. R² is net of the pair effects. The loadings behind the "
        "common and own parts are those of each draw, their posterior means, or least squares. "
        f"Figures in the file that are not positive are left out: {table['dropped'].iloc[0]}."
    )
    table = table.replace({"component": HEADINGS, "loadings": LOADINGS})
    return pivot(table, ["scale", "loadings"], "component", cell, note)


def link_answer(table: pd.DataFrame) -> list[str]:
    """The paper's question in words, and then its slopes."""
    rows = table.query("loadings == 'drifting' and component == 'total'")
    effect = "not clearly more or less synchronised"
    if (rows["t"].abs() > CLEAR).all() and np.sign(rows["t"]).nunique() == 1:
        effect = f"{'more' if rows['t'].iloc[0] > 0 else 'less'} synchronised"
    return [f"When a pair's links are closer, its two series are {effect}.", *slope_findings(table)]


def slope_findings(table: pd.DataFrame) -> list[str]:
    found = []
    for scale, rows in table[table["loadings"] == "drifting"].groupby("scale", sort=False):
        total, common, own = (
            f"{number(row.estimate, 3)} (standard error {number(row.standard_error, 3)})"
            for row in rows.itertuples()
        )
        link = "link" if scale == "none" else f"link over {scale}"
        found.append(
            f"The slope of synchronisation on the log of a pair's {link} is {total}. For the "
            f"common parts it is {common}, and for the own parts {own}."
        )
    drawn = table.query("loadings == 'drifting' and component != 'total'")
    if unsure := ((drawn["posterior_lower"] < 0) & (drawn["posterior_upper"] > 0)).sum():
        found.append(
            "Those standard errors take the split into parts as known. Across the draws, the 90% "
            f"band of the slope holds zero for {unsure} of the {len(drawn)} parts' slopes."
        )
    return found


LINKS = Analysis(
    "Links and synchronisation",
    {Offer.KNOWN_FACTORS},
    wanted=lambda scope: scope.study.pairs and scope.finder.optional(scope.study.pairs.file),
    settings=("pairs",),
    tables={"integration": integration_table},
    printed={
        "integration": show(
            integration_grid, "integration", "Synchronisation regressed on the log link"
        )
    },
    findings=show(link_answer, "integration"),
    headline=True,
)
