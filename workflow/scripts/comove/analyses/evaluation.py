"""Forecasts out of sample: each model's mean scores, against the study's."""

import math
from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.base.arrays import Array
from comove.base.periods import decimal_year
from comove.report.grid import Cell, Grid, number, pivot
from comove.report.panels import (
    panel_for_each,
)
from comove.report.style import (
    Canvas,
    Figure,
    add_legend,
    colour,
    zero_line,
)
from comove.settings.forecast import EvaluationSettings

FEWEST_ORIGINS = 8  # for a band on a difference
UNSETTLED = 1.1  # an R-hat above this marks an origin whose short chains disagree


def mean_band(values: Array, overlapping: int) -> tuple[float, float]:
    """The 90% band of a mean over origins, of which `overlapping` in a row forecast the same shock.

    The variance is the mean square of the B slowest cosines, and the quantile Student's with B
    degrees of freedom (Lazarus, Lewis, Stock and Watson 2018). B is theirs, or fewer if a half wave
    would not cover three overlaps. A sample of skewed losses that lacks the rare large ones has too
    low a mean and variance at once, so the long tail's side is stretched by the Cornish-Fisher term
    of a t-ratio (Johnson 1978), as for B + 1 independent values.
    """
    from scipy import fft, special  # slow to import

    count, mean = len(values), float(values.mean())
    if count < max(FEWEST_ORIGINS, 2 * overlapping):
        return np.nan, np.nan
    if not np.ptp(values):
        return mean, mean
    cosines = max(1, int(min(0.4 * count ** (2 / 3), count / (3 * overlapping))))
    error = np.sqrt(np.mean(fft.dct(values, norm="ortho")[1 : cosines + 1] ** 2) / count)
    half = special.stdtrit(cosines, 0.95) * error
    skew = np.mean(((values - mean) / values.std()) ** 3) / np.sqrt(cosines + 1)
    normal = special.ndtri(0.95)
    long = half * (1 + abs(skew) * (2 * normal**2 + 1) / (6 * normal))
    return (mean - half, mean + long) if skew > 0 else (mean - long, mean + half)


def compare_scores(
    scores: pd.DataFrame, scales: pd.Series, settings: EvaluationSettings
) -> pd.DataFrame:
    """Each model's mean scores, and their differences from the first model's, with 90% bands.

    Errors and CRPS are in units of `scales`, so that no series outweighs the rest. The series move
    together, so a band comes from the origins' means over them (Diebold and Mariano 1995).
    """
    scale = scores["series"].map(scales)
    measures = {
        "rmse": ((scores["forecast"] - scores["outcome"]) / scale) ** 2,
        "crps": scores["crps"] / scale,
        "log score": scores["log_score"] + np.log(scale),
        "coverage": scores["pit"].between(0.05, 0.95).astype(float),
    }
    middle, rows = scores["period"].map(lambda period: decimal_year(period, 0.5)), []
    spans = {"all": (-np.inf, np.inf)}
    spans |= {k: (decimal_year(a), decimal_year(b, 1)) for k, (a, b) in settings.periods.items()}
    for span, limits in spans.items():
        for horizon, own in scores[middle.between(*limits)].groupby("horizon"):
            for measure, values in measures.items():
                means = values[own.index].groupby([own["origin"], own["run"]]).mean().unstack()
                means = means[scores["run"].unique()]
                if measure == "rmse":  # linearised, so that the mean is the RMSE
                    means = (means / np.sqrt(means.mean()) + np.sqrt(means.mean())) / 2
                overlapping = math.ceil(int(str(horizon)) / settings.step)
                for run, path in means.items():
                    gap = (path - means.iloc[:, 0]).to_numpy()
                    labels = span, horizon, measure, run, len(gap)
                    rows.append((*labels, path.mean(), gap.mean(), *mean_band(gap, overlapping)))
    columns = ["span", "horizon", "measure", "run", "origins", "value", "difference"]
    table = pd.DataFrame(rows, columns=[*columns, "lower", "upper"])
    rhats = scores.groupby(["run", "origin"])["rhat"].max()
    return table.assign(unsettled=table["run"].map((rhats > UNSETTLED).groupby("run").sum()))


def evaluation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first, *others = table["run"].unique()
    shown = table.query("measure != 'coverage'").replace(
        {"measure": {"rmse": "RMSE", "crps": "CRPS"}}
    )
    by = ["span", "horizon", "measure"]
    figure, panels = panel_for_each(canvas, shown, by, 3, 1.6, "{}, {} ahead: {}")
    for axes, own in panels:
        for index, row in enumerate(own[own["run"] != first].itertuples()):
            axes.plot([index] * 2, [row.lower, row.upper], color=colour(index))
            axes.plot(index, row.difference, "o", color=colour(index), markersize=4)
        zero_line(axes)
        axes.set(xticks=[], xlim=(-0.7, len(others) - 0.3))
    add_legend(figure, {name: colour(index) for index, name in enumerate(others)})
    note = "Lines are 90% bands. A lower RMSE or CRPS is better, and a higher log score."
    if table["lower"].isna().any():
        note += " A point with no line has too few origins for a band."
    return canvas.finish(figure, "Forecasts out of sample", note, f"Difference from the {first}")


def evaluation_grid(table: pd.DataFrame) -> Grid:
    first = table["run"].iloc[0]

    def cell(row: Any) -> Cell:
        band = f"({number(row['lower'], 3)}, {number(row['upper'], 3)})"
        clear = row["lower"] > 0 or row["upper"] < 0
        return Cell(number(row["value"], 3), band if row["lower"] < row["upper"] else "", clear)

    unsettled = table.groupby("run", sort=False)["unsettled"].max().loc[lambda count: count > 0]
    note = (
        f"Means over series and origins. Under each is the 90% band of its difference from the "
        f"{first}, and bold means that the band leaves out zero. Each series is in units of its "
        "standard deviation up to the first origin. Coverage is that of the 90% predictive band."
    )
    if len(unsettled):
        counts = ", ".join(f"{count} for {run}" for run, count in unsettled.items())
        note += f" Origins at which the short chains disagree (R-hat over 1.1): {counts}."
    labels = table["span"] + " (" + table["origins"].astype(str) + " origins)"
    table = table.assign(span=labels, horizon=table["horizon"].astype(str), model=table["run"])
    return pivot(table, ["span", "horizon", "model"], "measure", cell, note)


ANALYSIS = Analysis(
    "Forecasts out of sample",
    wanted=lambda scope: scope.study.evaluation,
    stage=Stage.EVALUATION,
    figures={"evaluation": show(evaluation_figure, "evaluation", "The models compared.")},
    printed={"evaluation": show(evaluation_grid, "evaluation", "Forecasts out of sample")},
)
