"""The loadings of chosen variants, drawn over the study's."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.outcome import Family
from comove.report.panels import SHADED, series_panels, with_gaps
from comove.report.style import Canvas, Figure, add_legend, colour, draw_band, zero_line


def overlay_table(family: Family) -> pd.DataFrame:
    drawn = [name for name, run in family.variants.items() if run.has("summary")]
    return family.side_by_side(
        "loadings", [n for n in family.own.study.analysis.overlay if n in drawn]
    )


def overlay_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    shades = {run: colour(index) for index, run in enumerate(table["run"].unique())}
    figure, panels, note = series_panels(canvas, table)
    for axes, own in panels:
        for run, path in own[own["factor"] == own["factor"].iloc[0]].groupby("run", sort=False):
            draw_band(axes, with_gaps(path), shades[run])
        zero_line(axes)
    add_legend(figure, shades)
    figure.supylabel("Loading on the series' first factor")
    if failed := ", ".join(table["run"][~table["converged"]].unique()):
        note += f" NOT CONVERGED: {failed}."
    return canvas.finish(figure, "Loadings by variant", SHADED + note)


ANALYSIS = Analysis(
    "The loadings in other variants",
    wanted=lambda scope: set(scope.shared("summary")) & set(scope.study.analysis.overlay),
    stage=Stage.COMPARISONS,
    settings=("analysis",),
    tables={"loadings_variants": overlay_table},
    figures={
        "loadings_variants": show(
            overlay_figure, "loadings_variants", "How much the loadings move."
        )
    },
    of_factors=True,
)
