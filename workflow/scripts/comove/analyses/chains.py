"""How the chains mixed, what to try if they did not, and the modes that the scouts found."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.opening import lasting_modes
from comove.analyses.outcome import Outcome
from comove.data.transform.transforms import TRANSFORMS
from comove.models.interface import Offer, kind_of
from comove.report.grid import Cell, Grid, number
from comove.report.pages import Block, Listing, Notice
from comove.report.panels import cut_axis, far_out
from comove.report.style import (
    GREY,
    Canvas,
    Figure,
    colour,
    time_axis,
    zero_line,
)
from comove.report.words import per_cent, size

RANK_BINS = 20
WORST = "The quantities with the worst R-hat or ESS, at most one from each path."
REMEDIES = [
    "If the chains' medians are close, they are only too short. Raise sampler.budget, and the run "
    "goes on from these chains.",
    "If the worst quantities belong to a few series, look at those in the figure of the data, and "
    "at the cautions. Correct them under data.outliers, or list them under data.exclude.",
    "If they fall in a few years, leave those out with data.sample or data.mask.",
    "If the series are seasonal, set data.seasonal: adjust.",
    "If the chains follow different common movements, set sampler.start: best. Then try "
    "model.factors: auto, or a factor for the series on which they differ.",
    "Set model.loadings: constant, which leaves the chains less to disagree on.",
]
MOST_MODES = 6
MOST_SHOWN = 3  # factors
SCORES = (
    "The score says how well a mode predicts cells that it has not seen: it is their log density, "
    "with each hidden in turn in a block. Under it is the standard error of its difference from "
    "the best. It gives no probability that a mode is the truth."
)
LEAK = (
    "The data were filtered on both sides before any cell was hidden, so a cell's neighbours know "
    "something of it. That flatters every score, and most those of modes that lean on a series' "
    "own past and future."
)


def trace_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    quantities = table.groupby("quantity", sort=False)
    figure, panels = canvas.panels(len(quantities), 2, 1.6)
    for axes, (name, draws) in zip(panels, quantities, strict=True):
        for index, (_, chain) in enumerate(draws.groupby("chain")):
            axes.plot(chain["draw"], chain["value"], color=colour(index), linewidth=0.4, alpha=0.8)
        axes.set(title=name, xlabel="Kept draw")
    figure.name_colours({f"chain {n}": colour(n - 1) for n in table["chain"].unique()})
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
        axes.locator_params("y", nbins=8, integer=True)
        axes.set(title=name, xlabel="Rank among all chains, per cent", ylabel="Chain")
        axes.set_ylim(1, len(counts) + 1 - 1e-6)
    note = f"{WORST} If the chains agree, each histogram is flat along its dashed line."
    return canvas.finish(figure, "Rank plots", note)


def text(run: Outcome) -> list[Block]:
    decimals = {"rhat": 4, "ess_bulk": 0, "ess_tail": 0}
    rows = []
    for row in run.verdict["worst"]:
        cells = [Cell(number(row[key], places)) for key, places in decimals.items()]
        rows.append(([run.names.quantity(row["quantity"])], cells))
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


def failure_text(run: Outcome) -> list[Block]:
    if run.verdict["passed"]:
        return []
    table, limits, counts = run.table("diagnostics"), run.verdict["limits"], []
    short = table[["ess_bulk", "ess_tail"]].min(axis=1) < limits["ess"]
    table = table.assign(fails=(table["rhat"] > limits["rhat"]) | short)
    for kind, own in table.groupby(table["quantity"].str.partition("[")[0], sort=False):
        failed = Cell(f"{own['fails'].sum():,}", bold=own["fails"].any())
        cells = [Cell(f"{len(own):,}"), failed, Cell(number(own["rhat"].max(), 3))]
        counts.append(([str(kind).replace("_", " ")], cells))
    medians = run.named("trace").groupby(["quantity", "chain"], sort=False)["value"].median()
    by_chain = medians.unstack(sort=False)
    rows = [([str(name)], [Cell(size(x)) for x in own]) for name, own in by_chain.iterrows()]
    return [
        Grid(["Kind of quantity"], ["Checked", "Not converged", "Largest R-hat"], counts),
        "Where the chains disagree most, each one's median is:",
        Grid(["Quantity"], [f"Chain {chain}" for chain in by_chain], rows),
        Listing("Settings to try", REMEDIES),
    ]


UNCONVERGED = Analysis(
    "What has not converged", {Offer.ROUNDS}, stage=Stage.CHECKS, text=show(failure_text, "run")
)


def mode_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    modes, factors = table["mode"].unique(), table["factor"].unique()
    wide = table.pivot(index=["factor", "period"], columns="mode", values="median")
    differing = wide.var(axis=1, ddof=0).groupby("factor").mean()[factors].nlargest(MOST_SHOWN)
    chosen = [factor for factor in factors if factor in differing]
    shown = [(mode, factor) for mode in modes[:MOST_MODES] for factor in chosen]
    paths = table.groupby(["mode", "factor"])
    figure, panels = canvas.panels(len(shown), len(chosen), 1.3)
    for axes, (mode, factor) in zip(panels, shown, strict=True):
        path, first = paths.get_group((mode, factor)), paths.get_group((modes[0], factor))
        time = time_axis(axes, path["period"])
        axes.plot(time, first["median"], color=GREY)
        axes.plot(time, path["median"], color=colour(list(factors).index(factor)), linewidth=0.9)
        zero_line(axes)
        lines = [first["median"], path["median"]]
        cut_axis(axes, time, lines, [line.mask(far_out(line)) for line in lines])
        axes.set_title(f"Mode {mode}: {factor}")
    figure.supylabel("Factor, posterior median")
    note = f"Mode {modes[0]} is that of the main chains" + (
        ", and is repeated in grey." if len(modes) > 1 else "."
    )
    if len(modes) > MOST_MODES:
        note += f" The table has all {len(modes)} modes."
    if len(chosen) < len(factors):
        note += f" Of {len(factors)} factors, those that differ most are shown. The table has all."
    return canvas.finish(figure, "The factors in each mode", note)


def mode_notice(run: Outcome) -> Notice:
    found = run.document("modes.json")
    return Notice([found["message"]], "passed" if len(lasting_modes(found)) == 1 else "caution")


def mode_text(run: Outcome) -> list[Block]:
    found, rows = run.document("modes.json"), []
    scored = any(mode.get("score") is not None for mode in found["modes"])
    for mode in found["modes"]:
        leaders = list(mode["leading_series"].items())[:MOST_SHOWN]
        labels = [
            f"{mode['mode']} (in the tables)" if mode["in_tables"] else str(mode["mode"]),
            ", ".join(f"{run.names.group(k)}: {run.names.series(own)}" for k, own in leaders),
            mode["difference"] or "",
        ]
        cells = [
            Cell(str(len(mode["chains"]))),
            Cell(str(len(mode["scouts"]))),
            Cell(number(mode["log_likelihood"], 0), f"({number(mode['log_likelihood_sd'], 0)})"),
            Cell(per_cent(mode["common_share"])),
        ]
        if scored and mode["score"] is None:
            cells.append(Cell(""))
        elif scored:
            cells.append(Cell(number(mode["score"], 1), f"({number(mode['score_error'], 1)})"))
        rows.append((labels, cells))
    columns = ["Main chains", "Scouts", "Fit", "Common share"]
    labels = ["Mode", "Series most tied to each factor", "Clearest difference from the first"]
    note = (
        "The fit is the log-likelihood with the factors integrated out: its mean and standard "
        "deviation over a mode's draws. The common share is that of all factors, averaged over "
        "series and periods. Every share of every mode is in tables/mode_shares.csv."
    )
    blocks: list[Block] = [
        f"{found['scouts']} short chains, the scouts, ran from dispersed starts and were grouped "
        "by their variance shares.",
        Grid(labels, [*columns, "Score"] if scored else columns, rows, note),
    ]
    if scored:
        blocks.append(SCORES)
        data = run.study.data
        transforms = {own.transform for own in [data, *data.per_series.values()]}
        adjusted = any("seasonal pattern" in step for step in run.document("data.json")["steps"])
        if adjusted or any(TRANSFORMS[name].two_sided for name in transforms & set(TRANSFORMS)):
            blocks.append(LEAK)
    return blocks


MODES = Analysis(
    "Modes",
    {Offer.MODES},
    stage=Stage.CHECKS,
    figures={"modes": show(mode_figure, "mode_factors", "The factors in each mode.")},
    notice=show(mode_notice, "run"),
    text=show(mode_text, "run"),
    of_factors=True,
    folded=True,
)
