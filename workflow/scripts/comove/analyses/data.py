"""The cleaned data, where they came from, and what was done to them."""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Outcome
from comove.base.tables import read_panel
from comove.base.ties import evened, ties_from
from comove.report.grid import plain
from comove.report.limits import CUT, cut_axis, far_out
from comove.report.pages import Block, Listing
from comove.report.panels import MOST_SERIES, left_out
from comove.report.style import ALARM, Canvas, Figure, colour, short, time_axis
from comove.settings.study import READING_SECTIONS


def data_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    paths = dict(list(table.groupby("series", sort=False)))
    fixed = list(table["series"][table["fixed"]].unique())
    wanted = list(dict.fromkeys([*fixed, *(canvas.settings.series or paths)]))[: 2 * MOST_SERIES]
    shown = [name for name in paths if name in wanted]
    figure, panels = canvas.panels(len(shown), 4 if len(shown) > 6 else 2, 1.2)
    cut = False
    for axes, name in zip(panels, shown, strict=True):
        path = paths[name]
        time, at = np.array(time_axis(axes, path["period"])), path["fixed"].to_numpy()
        if name in fixed:
            axes.plot(time, path["unfixed"], color=ALARM, linewidth=0.5, linestyle=":")
            axes.plot(time[at], path["unfixed"][at], "x", color=ALARM, markersize=4, clip_on=False)
            axes.plot(time[at], path["value"][at], "o", color="black", markersize=2.5, zorder=3)
        value = path["value"]
        lone = (value.shift().isna() & value.shift(-1).isna()).to_numpy()
        axes.plot(time, value, color=colour(0), linewidth=0.7, marker=".", ms=2, markevery=lone)
        axes.set(title=short(str(name), 20 if len(shown) > 6 else 44), xlim=time[[0, -1]])
        cut |= cut_axis(axes, time, value, [*value[~far_out(value)], *path["unfixed"][at]])
    figure.supylabel(canvas.unit.capitalize())
    note = "The series as the model sees them. A break in a line is a gap."
    if cut:
        note += CUT
    if fixed:
        note += " A red cross is a value before its fix, and a black dot is the value after."
    return canvas.finish(figure, "The data", note + left_out(len(shown), len(paths), "series"))


def _credit(file: dict[str, str]) -> str:
    text = f"The file {file['file']}."
    if "source" in file:
        what = file["description"][0].upper() + file["description"][1:]
        text = f"{what}, from {file['provider']}. {file['terms']} Cite: {file['citation']}"
    if "retrieved" in file:
        text += f" Retrieved on {file['retrieved'][:10]}."
    return f"{text} SHA-256 {file['sha256']}"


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
    if len(changes):
        blocks.append(plain(changes.map(lambda x: f"{x:.6g}" if type(x) is float else x)))
    return blocks


ANALYSIS = Analysis(
    "Data",
    stage=Stage.DATA,
    figures={"data": show(data_figure, "data", "The cleaned data.")},
    text=show(data_text, "run changes"),
)
