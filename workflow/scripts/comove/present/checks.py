"""Figures of the checks: traces, ranks, modes and calibration."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from comove.report.style import GREY, Canvas, add_legend, colour, short, time_axis, zero_line

RANK_BINS = 20
MOST_MODES = 6
MOST_FACTORS = 3
WORST = "The quantities with the worst R-hat or ESS, at most one from each path."


def trace_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    quantities = table.groupby("quantity", sort=False)
    figure, panels = canvas.panels(len(quantities), 2, 1.6)
    for axes, (name, draws) in zip(panels, quantities, strict=True):
        for index, (_, chain) in enumerate(draws.groupby("chain")):
            axes.plot(chain["draw"], chain["value"], color=colour(index), linewidth=0.4, alpha=0.8)
        axes.set(title=short(str(name), 46), xlabel="Kept draw")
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
        axes.set(
            title=short(str(name), 46), xlabel="Rank among all chains, per cent", ylabel="Chain"
        )
        axes.set_ylim(1, len(counts) + 1 - 1e-6)
    note = f"{WORST} If the chains agree, each histogram is flat along its dashed line."
    return canvas.finish(figure, "Rank plots", note)


def mode_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    modes, factors = table["mode"].unique(), table["factor"].unique()
    wide = table.pivot(index=["factor", "period"], columns="mode", values="median")
    differing = wide.var(axis=1, ddof=0).groupby("factor").mean()[factors].nlargest(MOST_FACTORS)
    chosen = [factor for factor in factors if factor in differing]
    shown = [(mode, factor) for mode in modes[:MOST_MODES] for factor in chosen]
    paths = table.groupby(["mode", "factor"])
    figure, panels = canvas.panels(len(shown), len(chosen), 1.3)
    for axes, (mode, factor) in zip(panels, shown, strict=True):
        path, first = paths.get_group((mode, factor)), paths.get_group((1, factor))
        time = time_axis(axes, path["period"])
        axes.plot(time, first["median"], color=GREY)
        axes.plot(time, path["median"], color=colour(list(factors).index(factor)), linewidth=0.9)
        zero_line(axes)
        axes.set_title(f"Mode {mode}: {short(factor)}")
    figure.supylabel("Factor, posterior median")
    note = "Mode 1 is that of the main chains" + (
        ", and is repeated in grey." if len(modes) > 1 else "."
    )
    if len(modes) > MOST_MODES:
        note += f" The table has all {len(modes)} modes."
    if len(chosen) < len(factors):
        note += f" Of {len(factors)} factors, those that differ most are shown. The table has all."
    return canvas.finish(figure, "The factors in each mode", note)


def calibration_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    quantities = table.groupby("quantity", sort=False)
    figure, panels = canvas.panels(len(quantities), 4, 1.4)
    for axes, (name, bins) in zip(panels, quantities, strict=True):
        middles, errors = 10 * bins["bin"] - 5, 200 * bins["standard_error"]
        axes.bar(
            middles, 100 * bins["share"], 9, color=colour(4), yerr=errors, error_kw={"lw": 0.7}
        )
        axes.axhline(10, color="black", linewidth=0.6, linestyle="--")
        axes.set(title=str(name).replace("_", " "), xlabel="Rank of the truth", xlim=(0, 100))
    figure.supylabel("Per cent of the ranks")
    note = (
        f"{table['replications'].max()} data sets simulated from the priors. Under a calibrated "
        "sampler every bar is at 10. Whiskers are two standard errors across the data sets."
    )
    return canvas.finish(figure, "Simulation-based calibration (simulated data)", note)
