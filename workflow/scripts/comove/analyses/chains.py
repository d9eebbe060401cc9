"""How the chains mixed."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.models.interface import Offer, kind_of
from comove.report.grid import Cell, Grid, number
from comove.report.pages import Block
from comove.report.style import Canvas, Figure, MaxNLocator, add_legend, colour

RANK_BINS = 20
WORST = "The quantities with the worst R-hat or ESS, at most one from each path."


def trace_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    quantities = table.groupby("quantity", sort=False)
    figure, panels = canvas.panels(len(quantities), 2, 1.6)
    for axes, (name, draws) in zip(panels, quantities, strict=True):
        for index, (_, chain) in enumerate(draws.groupby("chain")):
            axes.plot(chain["draw"], chain["value"], color=colour(index), linewidth=0.4, alpha=0.8)
        axes.set(title=name, xlabel="Kept draw")
    add_legend(figure, {f"chain {n}": colour(n - 1) for n in table["chain"].unique()})
    return canvas.finish(figure, "Traces", f"{WORST} Chains that have mixed overlap throughout.")


def rank_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    quantities = table.groupby("quantity", sort=False)
    figure, panels = canvas.panels(len(quantities), 2, 1.6)
    edges = np.linspace(0, 100, RANK_BINS + 1)
    for axes, (name, draws) in zip(panels, quantities, strict=True):
        shuffled = draws["value"].sample(frac=1, random_state=0)  # so that ties fall at random
        percentiles = 100 * (shuffled.rank(method="first") - 0.5) / len(draws)
        chains = percentiles.groupby(draws["chain"])
        counts = np.array([np.histogram(own, edges)[0] for _, own in chains])
        unit = 0.9 / counts.max()
        for row, count in enumerate(counts, start=1):
            axes.stairs(row + unit * count, edges, baseline=row, fill=True, color=colour(row - 1))
            axes.axhline(row + unit * counts.mean(), color="black", linewidth=0.5, linestyle="--")
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
        axes.set(title=name, xlabel="Rank among all chains, per cent", ylabel="Chain")
        axes.set_ylim(1, len(counts) + 1 - 1e-6)
    note = f"{WORST} If the chains agree, each histogram is flat along its dashed line."
    return canvas.finish(figure, "Rank plots", note)


def text(run: Outcome) -> list[Block]:
    decimals = {"rhat": 4, "ess_bulk": 0, "ess_tail": 0}
    rows = [
        ([row["quantity"]], [Cell(number(row[key], places)) for key, places in decimals.items()])
        for row in run.verdict["worst"]
    ]
    blocks: list[Block] = [Grid(["Worst quantities"], ["R-hat", "Bulk ESS", "Tail ESS"], rows)]
    if (
        Offer.FACTOR_DRAWS in kind_of(run.study.model).offers(run.study)
        and not run.study.scouts.count
    ):
        blocks.append("Scouts were turned off, so no search was made for other modes.")
    return blocks


ANALYSIS = Analysis(
    "Convergence",
    {Offer.CHAINS},
    stage=Stage.CHECKS,
    figures={
        "trace": show(trace_figure, "trace", "The slowest quantities' draws."),
        "ranks": show(rank_figure, "trace", "How each chain's draws rank."),
    },
    text=show(text, "run"),
    folded=True,
)
