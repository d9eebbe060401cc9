"""A weighted total of the series, by what the factors, the trends and the own shocks give it."""

from collections import defaultdict

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.outcome import Outcome
from comove.analyses.subject import EachSeries, Subject
from comove.base.sums import Sum
from comove.data.transform.weights import load_weights
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import summarise
from comove.report.panels import OTHER_PARTS, cut_band, part_colours, part_legend
from comove.report.style import Canvas, Figure, draw_band, draw_line, time_axis, zero_line
from comove.report.words import in_band

TOTAL, TREND, OWN = "total", "trend", "idiosyncratic"


def table(subject: Subject[Posterior]) -> EachSeries:
    """In each period the weights add up to 1 over the series that have data then."""
    model, parts = subject.fit.model, defaultdict[str, Sum](Sum)
    assert subject.study.weights
    weights = load_weights(subject.study.weights, subject.finder, model.panel) * model.seen.T
    weights = weights.div(weights.sum(axis=1), axis=0)
    while series := (yield):
        weight = weights[series.name].fillna(0).to_numpy()
        for name, path in (
            {TREND: model.level(series.draws, series.index)} | series.realised
        ).items():
            parts[name].add(weight * np.nan_to_num(path))
    parts = yield parts
    tables, total, known = [], Sum(), weights.notna().any(axis=1).to_numpy()
    for name in TREND, *model.membership, OWN:
        total.add(draws := parts[name].take())
        tables.append(summarise(draws, model.panel.index, part=name)[known])
    tables.insert(0, summarise(total.take(), model.panel.index, part=TOTAL)[known])
    return pd.concat(tables)[["period", "part", "median", "lower", "upper"]]


def figure(canvas: Canvas, run: Outcome, table: pd.DataFrame) -> Figure:
    table = table.assign(part=table["part"].map(run.names.group))
    parts = {str(name): rows for name, rows in table.groupby("part", sort=False)}
    total, trend = parts.pop(TOTAL), parts.pop(TREND)
    drawing, (top, bottom) = canvas.panels(2, 1, 2.0)
    draw_line(top, total, "median", "black", linewidth=0.5)
    draw_band(top, trend, OTHER_PARTS[TREND])
    top.set_title("The total, and its trend")
    cut_band(top, total)
    factors = pd.DataFrame({"factor": [name for name in parts if name != OWN]})
    time, shades = time_axis(bottom, total["period"]), part_colours(parts, factors)
    heights = np.array([parts[name]["median"] for name in shades])
    for side in heights.clip(min=0), heights.clip(max=0):
        bottom.stackplot(time, side, colors=list(shades.values()), linewidth=0, step="mid")
    bottom.set_title("The total less its trend, by source")
    ends = {"median": heights.sum(axis=0)}
    ends |= {"lower": heights.clip(max=0).sum(axis=0), "upper": heights.clip(min=0).sum(axis=0)}
    cut_band(bottom, total.assign(**ends))
    for axes in top, bottom:
        zero_line(axes)
        canvas.shade_spans(axes)
    part_legend(drawing, {TREND: OTHER_PARTS[TREND]} | shades)
    note = "The black line is the total. The rest are posterior medians, with a 90% band in brown."
    return canvas.finish(drawing, "The weighted total", note, canvas.unit.capitalize())


def findings(table: pd.DataFrame) -> list[str]:
    total, trend = (table[table["part"] == part].iloc[-1] for part in (TOTAL, TREND))
    return [
        f"In {total['period']} the weighted total was {total['median']:.2f}, and its trend "
        f"{in_band(trend)}."
    ]


ANALYSIS = Analysis(
    "The weighted total",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.weights,
    settings=("weights",),
    tables={"aggregate": table},
    figures={"aggregate": show(figure, "run aggregate", "The weighted total, by source.")},
    findings=show(findings, "aggregate"),
    headline=True,
    lead="aggregate",
)
