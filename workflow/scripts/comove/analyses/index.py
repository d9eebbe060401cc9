"""Where the cycle stands: each factor as an index, with its turning points, draw by draw.

A factor's own scale drifts with its loadings. What it adds to its members, in their standard
deviations, does not, so the index is the mean of that.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.base.periods import decimal_year, periods_in
from comove.data.transform.transforms import TRANSFORMS
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import some_draws, summarise
from comove.report.grid import Cell, Grid, number
from comove.report.panels import SHADED, factor_panels
from comove.report.style import Canvas, Figure
from comove.report.words import chance, in_band

DRAWS = 400
FILTERS = [name for name, transform in TRANSFORMS.items() if transform.two_sided]
REACH = {1: 1, 4: 2, 12: 5}  # by periods in a year: how long a turn must stand on either side


def contractions(level: Array, reach: int) -> Array:
    """True from after each peak of a path to its trough, by Harding and Pagan's (2002) rule.

    A peak is the highest point within `reach` periods on either side, and a trough the lowest. Of
    two peaks in a row the higher stands, and of two troughs the lower. A recovery must last `reach`
    periods, and so must a fall that is not over when the sample ends. Other falls may be shorter.
    """
    from scipy.ndimage import maximum_filter1d  # slow to import

    peaks, troughs = (x == maximum_filter1d(x, 2 * reach + 1) for x in (level, -level))
    peaks[-reach:] = False
    turns: list[int] = []
    for period in np.flatnonzero(peaks | troughs).tolist():
        if turns and peaks[period] and period - turns[-1] < reach:
            continue
        if not turns or peaks[period] != peaks[turns[-1]]:
            turns.append(period)
        elif (level[period] > level[turns[-1]]) == peaks[period]:
            turns[-1] = period
    falling = np.zeros(len(level), bool)
    for start, end in zip(turns, turns[1:], strict=False):
        falling[start + 1 : end + 1] = peaks[start]
    return falling


def table(subject: Subject[Posterior]) -> EachSeries:
    """The index has a mean of 0 and a standard deviation of 1, without what is set apart.

    The turns are those of the members' composite level: the running sum of the index and of their
    usual growth. Where the series are filtered cycles, they are those of the index itself.
    """
    model = subject.fit.model
    cycles: dict[str, Any] = defaultdict(float)
    growth = defaultdict(list)
    while series := (yield):
        spread = model.evened[series.name][model.ordinary[series.index]].std()
        level = model.level(series.draws, series.index).mean(axis=(0, 1))
        for name, slopes in series.slopes.items():
            weight = np.sign(slopes.mean()) / spread
            cycles[name] += weight * some_draws(series.realised[name], DRAWS)
            growth[name, weight > 0].append(weight * level)
    cycles, growth = yield cycles, growth
    filtered, tables = subject.study.data.transform in FILTERS, []
    reach = REACH[periods_in(1, model.panel.index)]
    for name, count in model.membership.sum().sort_values(ascending=False, kind="stable").items():
        # The median, as a member in levels has a mean that is no growth. Nor is the growth of the
        # few that move against the rest a decline.
        most = max(growth[str(name), True], growth[str(name), False], key=len)
        cycle = cycles[str(name)] / count + np.median(most, axis=0)
        levels = cycle if filtered else cycle.cumsum(axis=1)
        falling = np.mean([contractions(level, reach) for level in levels], axis=0)
        usual = cycle[:, ~model.set_apart]
        index = (cycle - usual.mean(axis=1, keepdims=True)) / usual.std(axis=1, keepdims=True)
        rows = summarise(index[None], model.panel.index, factor=str(name))
        tables.append(
            rows.assign(p_contraction=falling)[model.covered[model.membership[name]].any(axis=0)]
        )
    return pd.concat(tables)


def spells(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """One factor's runs of periods in which a contraction is more likely than not."""
    likely = rows["p_contraction"] > 0.5
    return [own for _, own in rows[likely].groupby((~likely).cumsum()[likely])]


def figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    drawing = factor_panels(canvas, table)
    for axes, (_, rows) in zip(drawing.axes, table.groupby("factor", sort=False), strict=False):
        for own in spells(rows):
            ends = decimal_year(own["period"].iloc[0]), decimal_year(own["period"].iloc[-1], 1)
            axes.axvspan(*ends, ymax=0.04, color="black", linewidth=0)
    note = (
        f"{SHADED} Black bars mark where a contraction is more likely than not. All of it is with "
        "hindsight, from the whole sample."
    )
    return canvas.finish(drawing, "Where the cycle stands", note, "Standard deviations")


def broadest(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["factor"] == table["factor"].iloc[0]].reset_index(drop=True)


def grid(table: pd.DataFrame) -> Grid:
    rows, lines = broadest(table), []
    for own in spells(rows):
        start, end = own.index[0], own.index[-1]
        peak = rows["period"][start - 1] if start else "before the sample"
        trough = rows["period"][end] if end < len(rows) - 1 else "not yet"
        cells = trough, number(own["median"].min(), 1), number(own["p_contraction"].max())
        lines.append(([peak], list(map(Cell, cells))))
    note = f"Of the factor {rows['factor'][0]}, with hindsight."
    return Grid(["Peak"], ["Trough", "Lowest index", "Highest probability"], lines, note)


def findings(table: pd.DataFrame) -> list[str]:
    last = broadest(table).iloc[-1]
    return [
        f"In {last['period']} the index of the factor {last['factor']} stood at "
        f"{in_band(last, lambda value: number(value, 1))} standard deviations from its mean, and "
        f"the probability of a contraction was {chance(last['p_contraction'])}. Earlier turning "
        "points are dated with hindsight."
    ]


ANALYSIS = Analysis(
    "Where the cycle stands",
    {Offer.FACTOR_DRAWS},
    settings=("data",),
    tables={"index": table},
    figures={"index": show(figure, "index", "Each factor as an index, with its contractions.")},
    printed={"index": show(grid, "index", "Turning points")},
    findings=show(findings, "index"),
    of_factors=True,
)
