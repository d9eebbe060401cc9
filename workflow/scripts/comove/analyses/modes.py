"""The modes that the chains and the scouts ended in."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.opening import lasting_modes
from comove.analyses.outcome import Outcome
from comove.data.transform.transforms import TRANSFORMS
from comove.models.interface import Offer
from comove.report.grid import Cell, Grid, number
from comove.report.pages import Block, Notice
from comove.report.panels import cut_axis, far_out
from comove.report.style import GREY, Canvas, Figure, colour, time_axis, zero_line
from comove.report.words import per_cent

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


ANALYSIS = Analysis(
    "Modes",
    {Offer.MODES},
    stage=Stage.CHECKS,
    figures={"modes": show(mode_figure, "mode_factors", "The factors in each mode.")},
    notice=show(mode_notice, "run"),
    text=show(mode_text, "run"),
    of_factors=True,
    folded=True,
)
