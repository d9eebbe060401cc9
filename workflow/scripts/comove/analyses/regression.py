"""The estimates of a drifting regression (Cesa-Bianchi, Imbs and Saleheen 2018).

For a pair, S = -|y - y'|, S^F = -|(b - b')'F| and S^E = -|e - e'|. The appendix does not state
these: they are comove's reading of the main text.
"""

from collections.abc import Iterator
from itertools import combinations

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
from comove.models.interface import Offer
from comove.models.mcmc.posterior import SeriesDraws
from comove.models.mcmc.summaries import TWO_BANDS, summarise
from comove.models.regression.kind import RegressionFit
from comove.report.pages import Notice
from comove.report.panels import factor_panels, series_panels, with_gaps
from comove.report.style import Canvas, Figure, colour, draw_band, time_axis, zero_line
from comove.report.words import per_cent, size

MEASURES = ("total", "common", "idiosyncratic")  # S, S^F and S^E
TITLES = {"total": "S: the data", "common": "Common parts", "idiosyncratic": "Own parts"}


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
    return factor_panels(canvas, table, "Standard deviations of the component", note)


def loading_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first = table[table["factor"] == table["factor"].iloc[0]]
    first = first.assign(lower=first["lower_68"], upper=first["upper_68"]).drop(columns="lower_68")
    figure, panels, note = series_panels(canvas, first)
    for axes, own in panels:
        path = with_gaps(own)
        draw_band(axes, path, colour(0))
        time = time_axis(axes, path["period"])
        axes.plot(time, path["mean"], ":", color="black", linewidth=0.9)
        axes.plot(time, path["constant"], "--", color=colour(5), linewidth=0.9)
    figure.supylabel(f"Loading, in {canvas.unit}")
    explained = (
        "Solid: the posterior median, inside its 68% band. Dotted: the mean. Dashed: least squares "
        "with constant loadings."
    )
    return canvas.finish(figure, "Loadings on the first principal component", explained + note)


def synchronisation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(len(TITLES), 3, 2.2, share_y=True)
    for index, (axes, (component, title)) in enumerate(zip(panels, TITLES.items(), strict=True)):
        draw_band(axes, table[table["component"] == component], colour(index))
        zero_line(axes)
        axes.set_title(title)
    figure.supylabel(canvas.unit.capitalize())
    note = (
        "Minus the absolute difference between two series, averaged over the pairs: nearer zero is "
        "more in step. Lines are posterior medians, inside 90% bands."
    )
    return canvas.finish(figure, "Synchronisation", note)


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
    pairs = run.study.pairs
    if pairs and run.finder.optional(pairs.file):
        return None
    needs = "a file of pair data, named in the study's pairs.file."
    if pairs:
        needs = (
            f"the file {pairs.file} ({pairs.description}), which is neither beside the study file "
            "nor in the mirror folder. It has a row for each figure, with the columns "
            f"{', '.join(pairs.columns.model_dump().values())}."
        )
    return Notice([f"The regression of synchronisation on links is missing. It needs {needs}"])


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
