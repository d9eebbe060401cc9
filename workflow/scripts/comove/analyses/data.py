"""The cleaned data, where they came from, and what was done to them."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.base.errors import listing
from comove.base.tables import read_panel
from comove.base.ties import evened, ties_from
from comove.report.grid import plain
from comove.report.pages import Block, Listing
from comove.report.panels import MOST_SERIES, cut_axis, far_out, series_panels
from comove.report.style import ALARM, Canvas, Figure, colour, draw_line, time_axis
from comove.settings.study import READING_SECTIONS

MEND = (
    "If one is a break in the data, such as a change of territory or of base, list it under "
    "data.outliers."
)


def data_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    names, fixed = table["series"].unique(), table["series"][table["fixed"]].unique()
    wanted = list(dict.fromkeys([*fixed, *(canvas.settings.series or names)]))[: 2 * MOST_SERIES]
    figure, panels = series_panels(canvas, table, [name for name in names if name in wanted], 1.2)
    for axes, path in panels:
        time, at, value = time_axis(axes, path["period"]), path["fixed"].to_numpy(), path["value"]
        if at.any():
            axes.plot(time, path["unfixed"], color=ALARM, linewidth=0.5, linestyle=":")
            axes.plot(time[at], path["unfixed"][at], "x", color=ALARM, markersize=4, clip_on=False)
            axes.plot(time[at], value[at], "o", color="black", markersize=2.5, zorder=3)
        lone = (value.shift().isna() & value.shift(-1).isna()).to_numpy()
        draw_line(axes, path, "value", colour(0), linewidth=0.7, marker=".", ms=2, markevery=lone)
        cut_axis(axes, time, value, [*value[~far_out(value)], *path["unfixed"][at]])
    note = "The series as the model sees them. A break in a line is a gap."
    if len(fixed):
        note += " A red cross is a value before its fix, and a black dot is the value after."
    return canvas.finish(figure, "The data", note, canvas.unit.capitalize())


def _credit(file: dict[str, str]) -> str:
    text = f"The file {file['file']}."
    if "source" in file:
        what = file["description"][0].upper() + file["description"][1:]
        text = f"{what}, from {file['provider']}. {file['terms']} Cite: {file['citation']}"
    if "retrieved" in file:
        text += f" Retrieved on {file['retrieved'][:10]}."
    return f"{text} SHA-256 {file['sha256']}"


def _jumps(run: Outcome, handled: bool) -> str:
    """Those that the screening found, and that the model has taken as outliers, or has not."""
    outliers = set()
    if run.has("outliers"):
        own = run.table("outliers").query("shock == 'error'")
        outliers = set(zip(own["series"], own["period"], strict=True))
    jumps = map(tuple, run.document("data.json").get("jumps", []))
    chosen = [jump for jump in jumps if (jump in outliers) == handled]
    return listing([f"{run.names.series(series)} in {period}" for series, period in chosen], 8)


def jump_warning(run: Outcome) -> list[str]:
    jumps = _jumps(run, handled=False)
    return [f"A jump that the other series do not share: {jumps}. {MEND}"] if jumps else []


def data_text(run: Outcome, changes: pd.DataFrame) -> list[Block]:
    study, record = run.study, run.document("data.json")
    panel = read_panel(run.files["panel.csv"])
    others = [
        run.finder.describe(part) for key in READING_SECTIONS[1:] for part in study.parts(key)
    ]
    credits = {file["sha256"]: _credit(file) for file in record["files"] + others}
    sources = list(credits.values())
    if study.pairs and run.finder.optional(study.pairs.file):
        sources.append(f"The file {study.pairs.file}: {study.pairs.description}.")
    missing = evened(panel, ties_from(record)).isna().sum().sum()
    blocks: list[Block] = [
        f"{panel.shape[1]} series over {len(panel)} periods, {panel.index[0]} to "
        f"{panel.index[-1]}, with {missing} cells missing.",
        Listing("Sources", sources),
        Listing("What was done to them", record["steps"], numbered=True),
    ]
    if jumps := _jumps(run, handled=True):
        blocks.append(f"The model takes these jumps as outliers: {jumps}. {MEND}")
    if len(changes):
        blocks.append(plain(changes.map(lambda x: f"{x:.6g}" if type(x) is float else x)))
    return blocks


ANALYSIS = Analysis(
    "Data",
    stage=Stage.DATA,
    figures={"data": show(data_figure, "data", "The cleaned data.")},
    text=show(data_text, "run changes"),
    warnings=show(jump_warning, "run"),
    folded=True,
)
