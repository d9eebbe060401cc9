"""A factor as a measure of the cycle, in the units of an aggregate (Ritschl et al.)."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.realised import known, span_variances
from comove.analyses.subject import Subject
from comove.base.arrays import Array
from comove.base.errors import listing
from comove.data.transform.clean import end_points, load_panel
from comove.data.transform.reference import load_reference
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import chance_below, summarise
from comove.report.grid import BANDS, Cell, Grid, banded, decimals_for, pivot
from comove.report.style import (
    Canvas,
    Figure,
    colour,
    draw_band,
    draw_line,
    short,
    zero_line,
)
from comove.report.words import chance, in_band
from comove.settings.analysis import overlap, span_name
from comove.settings.base import refuse_unknown

FACTOR = "factor"  # its name beside the reference series in the tables
REFERENCES = ("black", colour(5), colour(2), colour(3), colour(1))


class Calibrated(NamedTuple):
    draws: Array  # [chain, draw, period]
    references: pd.DataFrame
    window: Array  # True in the periods that set the scale

    @property
    def paths(self) -> dict[str, Array]:
        """The factor and the references, as draws."""
        others = {str(name): known(series.to_numpy()) for name, series in self.references.items()}
        return {FACTOR: self.draws} | others


def calibrated(subject: Subject[Posterior]) -> Calibrated:
    """Each draw of the factor, scaled to the first reference's standard deviation in the window."""
    settings = subject.study.reference
    assert settings
    references, window, _ = load_reference(settings, subject.finder, subject.panel.index)
    names = list(subject.fit.model.membership.columns)
    refuse_unknown("reference.factor", [factor := settings.factor or names[0]], names, "factor")
    draws = subject.fit.draws["factors"][:, :, names.index(factor)]
    scale = references.iloc[window, 0].std() / draws[..., window].std(axis=2, ddof=1)
    return Calibrated(draws * scale[..., None], references, window)


def cycle_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """Figures 1 and 3 to 5."""
    paths = calibrated(subject).paths
    return pd.concat(summarise(v, subject.panel.index, series=k) for k, v in paths.items())


def volatility_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """Tables 1, 2 and A-2: standard deviations by sub-period, and their ratios.

    A reference gets a figure only for a sub-period that it covers in full.
    """
    spans, periods, tables = subject.spans, subject.panel.index, []
    firsts, lasts = zip(*(periods[span][[0, -1]] for span in spans.values()), strict=True)
    for name, path in calibrated(subject).paths.items():
        seen = ~np.isnan(path[0, 0])
        if not seen.any():
            continue
        spread = np.sqrt(span_variances(path, seen, spans.values()))
        spread[..., [not seen[span].all() for span in spans.values()]] = np.nan
        table = summarise(spread, list(spans), "span", series=name, measure="standard deviation")
        tables.append(table.assign(first=firsts, last=lasts))
        for pair in subject.ratios:
            top, bottom = (spread[..., [list(spans).index(key)]] for key in pair)
            table = summarise(
                top / bottom, [" / ".join(pair)], "span", series=name, measure="ratio"
            )
            tables.append(
                table.assign(p_below_one=chance_below(top, bottom)) if name == FACTOR else table
            )
    return pd.concat(tables).dropna(subset="median")


def tracking_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The factor's correlation with each reference: in the window, and wherever both are known."""
    found, tables = calibrated(subject), []
    for name, series in found.references.items():
        for span, chosen in ("window", found.window), ("all", True):
            if (seen := series.notna().to_numpy() & chosen).sum() > 2:
                values = series[seen]
                scores = ((values - values.mean()) / values.std(ddof=0)).to_numpy()
                draws = found.draws[..., seen]
                correlation = draws @ scores / (len(scores) * draws.std(axis=2))
                table = summarise(correlation, [span], "span", series=str(name))
                tables.append(table.assign(first=values.index[0], last=values.index[-1]))
    return pd.concat(tables).drop_duplicates(["series", "first", "last"])


def end_point_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The periods in which a reference, or all the data behind the factor, are a filter's ends."""
    assert subject.study.reference
    panel = subject.panel
    ends = load_reference(subject.study.reference, subject.finder, panel.index).end_points
    own = end_points(load_panel(subject.study.data, subject.finder))
    ends.insert(0, FACTOR, (own | panel.isna()).all(axis=1) & own.any(axis=1))
    marked = ends.rename_axis(index="period", columns="series").unstack()
    return marked[marked].index.to_frame(index=False)


def cycle_figure(canvas: Canvas, table: pd.DataFrame, ends: pd.DataFrame) -> Figure:
    at_end = table.set_index(["series", "period"]).index.isin(
        ends.set_index(["series", "period"]).index
    )
    table = table.assign(end=table["median"].where(at_end))
    (_, factor), *references = table.groupby("series", sort=False)
    references = [(name, path) for name, path in references if path["median"].count()]
    shown = dict(zip(REFERENCES, references, strict=False))
    periods = pd.Index(factor["period"])
    spans = [slice(None), *filter(None, (overlap(span, periods) for span in canvas.settings.zoom))]
    figure, panels = canvas.panels(len(spans), 1, 2.8 if len(spans) == 1 else 2.0)
    ring: dict[str, Any] = {"marker": "o", "ms": 4, "mfc": "white", "ls": "", "clip_on": False}
    for axes, span in zip(panels, spans, strict=True):
        draw_band(axes, factor.iloc[span], colour(0))
        draw_line(axes, factor.iloc[span], "end", colour(0), **ring)
        for shade, (_, path) in shown.items():
            draw_line(axes, path.iloc[span], "median", shade, linewidth=0.8)
            draw_line(axes, path.iloc[span], "end", shade, **ring)
        zero_line(axes)
        axes.set_title(f"{periods[span][0]} to {periods[span][-1]}")
        canvas.shade_spans(axes)
    figure.name_colours({"factor": colour(0)} | {str(n): shade for shade, (n, _) in shown.items()})
    note = (
        "The factor's posterior median and 90% band. Each draw is scaled to the standard deviation "
        f"of {short(str(references[0][0]), 40)} in the study's reference window."
    )
    if len(ends):
        note += " Rings are the filter's end points, where it has data on one side only."
    return canvas.finish(figure, "The factor and the references", note, "The reference's units")


def volatility_grid(table: pd.DataFrame, label: str = "series") -> Grid:
    spreads = table[table["measure"] != "ratio"]
    decimals = decimals_for(spreads["median"])
    limits = spreads.groupby("span", sort=False).agg({"first": "min", "last": "max"})
    note = f"Standard deviations, and their ratios. {BANDS}"
    dates = {name: span_name(first, last) for name, first, last in limits.itertuples()}
    if spans := [f"{name} is {own}" for name, own in dates.items() if name != own]:
        note += f" {'; '.join(spans)}."

    def cell(row: Any) -> Cell:
        return banded(row, 2 if row["measure"] == "ratio" else decimals)

    table = table.sort_values("measure", ascending=False, kind="stable")
    return pivot(table, [label], "span", cell, note)


def tracking_grid(table: pd.DataFrame) -> Grid:
    table = table.assign(
        periods=table["first"].combine(table["last"], span_name), column="Correlation"
    )
    return pivot(table, ["series", "periods"], "column", lambda row: banded(row, 2), BANDS)


def findings(tracking: pd.DataFrame, volatility: pd.DataFrame) -> list[str]:
    row = tracking.iloc[0]
    found = [
        f"In {span_name(row['first'], row['last'])}, the factor's correlation with "
        f"{row['series']} is {in_band(row)}."
    ]
    for _, row in volatility.query("series == 'factor' and measure == 'ratio'").iterrows():
        found.append(
            f"The ratio of its volatilities, {row['span']}, is {in_band(row)}. The probability "
            f"that it is below 1 is {chance(row['p_below_one'])}."
        )
    return found


def end_point_text(ends: pd.DataFrame) -> list[str]:
    if ends.empty:
        return []
    places = [
        f"{'the factor' if name == FACTOR else name} in {listing(own, 8)}"
        for name, own in ends.groupby("series", sort=False)["period"]
    ]
    return [
        f"These values are a filter's end points: {'; '.join(places)}. With data on one side only, "
        "the trend bends towards them, and the cycle can be far off, even in sign. Do not rest a "
        "comparison on them. They count in the correlations, and in their spans' volatilities."
    ]


ANALYSIS = Analysis(
    "The factor as a measure of the cycle",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.reference,
    settings=("analysis", "reference"),
    tables={
        "cycle": cycle_table,
        "volatility": volatility_table,
        "tracking": tracking_table,
        "end_points": end_point_table,
    },
    figures={"cycle": show(cycle_figure, "cycle end_points", "The factor and the references.")},
    printed={
        "volatility": show(volatility_grid, "volatility", "Volatility by sub-period"),
        "tracking": show(tracking_grid, "tracking", "Correlations with the references"),
    },
    findings=show(findings, "tracking volatility"),
    text=show(end_point_text, "end_points"),
    of_factors=True,
)
