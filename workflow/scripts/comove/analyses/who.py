"""Which series drew closer to the rest between two spans, and which decoupled.

The model's loadings drift slowly, and so blur one series' break. This takes a plain test instead:
Fisher's, of the series' correlation with its factors, in normal scores, in each span.
"""

import math

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.summaries import some_draws
from comove.report.grid import Cell, Grid, number
from comove.report.words import joined

COLUMNS = ["series", "first", "second", "before", "after", "z", "p_value"]
FALSE_ALARM = 0.05  # the chance of naming any series, if none has changed
FEWEST_PERIODS, DRAWS, MOST_NAMED = 10, 50, 8


def normal_scores(paths: Array) -> Array:
    """Along the last axis, with a length of 1. A few large shocks then decide nothing."""
    from scipy.special import ndtri  # slow to import

    ranks = pd.DataFrame(np.atleast_2d(paths)).rank(axis=1).to_numpy()
    scores = ndtri(ranks / (ranks.shape[1] + 1))
    return scores / np.linalg.norm(scores, axis=1, keepdims=True).clip(min=1e-12)


def fisher(data: Array, common: Array) -> tuple[float, float]:
    """Fisher's z of their correlation, and its variance. `common` is [draw, period].

    Persistence in both leaves fewer independent periods, by Bartlett's formula.
    """
    data, common = normal_scores(data), normal_scores(common)
    both = np.prod([np.vecdot(x[:, 1:], x[:, :-1]).mean() for x in (data, common)]).clip(min=0)
    z = np.arctanh(np.vecdot(data, common).clip(-0.999, 0.999))
    return z.mean(), (1 + both) / (1 - both) / (data.size - 3)


def steady_part(series: SeriesDraws, counted: Array) -> Array:
    """The factors times the series' mean loadings, with the common trend, [draw, period]."""
    trend = series.model.common_trend(series.draws, series.index)
    total = 0 if trend is None else some_draws(trend, DRAWS)
    for name, factor in series.factors.items():
        path = some_draws(factor.path, DRAWS)
        slopes = np.broadcast_to(some_draws(series.slopes[name], DRAWS), path.shape)
        total = total + slopes[:, counted].mean(axis=1, keepdims=True) * path
    return np.asarray(total)


def table(subject: Subject[Posterior]) -> EachSeries:
    """The p-value allows for the number of series, by Bonferroni's rule."""
    rows = []
    while series := (yield):
        counted = series.model.ordinary[series.index] & np.isfinite(series.data)
        for names, spans in subject.compared.items():
            cells = [np.arange(len(counted))[span][counted[span]] for span in spans]
            if series.factors and min(map(len, cells)) >= FEWEST_PERIODS:
                common = steady_part(series, counted)
                ends, variances = np.transpose(
                    [fisher(series.data[c], common[:, c]) for c in cells]
                )
                z = (ends[1] - ends[0]) / np.sqrt(variances.sum())
                rows.append([series.name, *names, *np.tanh(ends), z, math.erfc(abs(z) / 2**0.5)])
    found = pd.DataFrame((yield rows), columns=COLUMNS)
    tried = found.groupby(["first", "second"])["series"].transform("size")
    return found.assign(p_value=(found["p_value"] * tried).clip(upper=1))


def changed(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["p_value"] < FALSE_ALARM].sort_values("p_value", kind="stable")


def sentence(table: pd.DataFrame) -> list[str]:
    """For the first pair of spans."""
    if table.empty:
        return []
    rows = table[(table[["first", "second"]] == table[["first", "second"]].iloc[0]).all(axis=1)]
    clear, start = changed(rows), f"Allowing for the {len(rows)} series that were looked at, "
    moves = {"drew closer to the rest": clear["z"] > 0, "decoupled": clear["z"] < 0}
    parts = [
        f"{joined(list(clear['series'][own]), MOST_NAMED)} {verb}"
        for verb, own in moves.items()
        if own.any()
    ]
    return [start + ("; and ".join(parts) or "none clearly drew closer or decoupled") + "."]


def grid(table: pd.DataFrame) -> Grid:
    rows = [
        (
            [row["series"], f"{row['first']}; {row['second']}"],
            [Cell(number(row[key])) for key in ("before", "after")]
            + [Cell(number(row["p_value"], 3))],
        )
        for row in changed(table).to_dict("records")
    ]
    nobody = [(["None", ""], [Cell()] * 3)]
    note = (
        "A series' correlation with its factors, in normal scores. The p-value allows for the "
        f"number of series, and those under {FALSE_ALARM} are shown."
    )
    return Grid(["Series", "Spans"], ["First", "Second", "p-value"], rows or nobody, note)


ANALYSIS = Analysis(
    "Who drew closer, and who decoupled",
    {Offer.FACTOR_DRAWS},
    settings=("analysis",),
    tables={"series_change": table},
    printed={"series_change": show(grid, "series_change", "The series whose tie clearly changed")},
    of_factors=True,
)
