"""The optima that a maximum-likelihood search found."""

import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.models.interface import Offer
from comove.report.style import ALARM, Canvas, Figure, MaxNLocator, colour


def start_figure(canvas: Canvas, starts: pd.DataFrame) -> Figure:
    figure, panels = canvas.panels(2, 1, 2.0)
    height, label = "loglike", "Log-likelihood"
    if "penalised_loglike" in starts:
        height, label = "penalised_loglike", "Penalised log-likelihood"
    labels = {height: label, "distance": "Distance from the best parameters"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for converged, own in starts.groupby("converged"):
            marker, shade = ("o", colour(0)) if converged else ("x", ALARM)
            axes.plot(own["start"], own[column], marker, color=shade, markersize=3.5)
        axes.set(ylabel=label, xlim=(0, len(starts) + 1))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].axhline(starts[height].max(), color="black", linewidth=0.6, linestyle="--")
    panels[1].set_xlabel("Start")
    note = (
        "Dots converged, and crosses did not. The dashed line is the best. The distance is "
        "Euclidean, divided by the number of starts."
    )
    return canvas.finish(figure, "Where each start ended", note)


ANALYSIS = Analysis(
    "Convergence",
    {Offer.POINT_ESTIMATE},
    stage=Stage.CHECKS,
    figures={"starts": show(start_figure, "starts", "The optima that the starts found.")},
)
