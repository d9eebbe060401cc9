"""Forecasts out of sample: each model's mean scores, against the study's."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.base.arrays import Array
from comove.base.periods import decimal_year
from comove.report.grid import Cell, Grid, number, pivot
from comove.report.style import Canvas, Figure, add_legend, colour, short, zero_line
from comove.settings.forecast import EvaluationSettings

FEWEST_ORIGINS = 8  # for a band on a difference
UNSETTLED = 1.1  # an R-hat above this marks an origin whose short chains disagree


def mean_error(values: Array, overlap: int) -> float:
    """The Newey-West standard error of a mean of values whose forecasts overlap so many origins."""
    count, centred = len(values), values - values.mean()
    lags = min(max(overlap, int(4 * (count / 100) ** (2 / 9))), count // 2)
    products = np.correlate(centred, centred, "full")[count - 1 : count + lags]
    weights = 1 - np.arange(lags + 1) / (lags + 1)
    return float(np.sqrt((2 * weights @ products - products[0]) / (count * (count - 1))))


def compare_scores(
    scores: pd.DataFrame, scales: pd.Series, settings: EvaluationSettings
) -> pd.DataFrame:
    """Each model's mean scores, and their differences from the first model's, with 90% bands.

    Errors and CRPS are in units of `scales`, so that no series outweighs the rest. The series move
    together, so a band comes from the origins' means over them (Diebold and Mariano 1995).
    """
    from scipy import stats  # slow to import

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
                overlap = (int(str(horizon)) - 1) // settings.step
                for run, path in means.items():
                    gap = (path - means.iloc[:, 0]).to_numpy()
                    half = np.nan
                    if len(gap) >= FEWEST_ORIGINS:
                        half = stats.t.ppf(0.95, len(gap) - 1) * mean_error(gap, overlap)
                    labels = span, horizon, measure, run, len(gap)
                    rows.append((*labels, path.mean(), *(gap.mean() + np.array([0, -half, half]))))
    columns = ["span", "horizon", "measure", "run", "origins", "value", "difference"]
    table = pd.DataFrame(rows, columns=[*columns, "lower", "upper"])
    rhats = scores.groupby(["run", "origin"])["rhat"].max()
    return table.assign(unsettled=table["run"].map((rhats > UNSETTLED).groupby("run").sum()))


def evaluation_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    first, *others = table["run"].unique()
    cells = table.query("measure != 'coverage'").groupby(["span", "horizon", "measure"], sort=False)
    figure, panels = canvas.panels(len(cells), 3, 1.6)
    for axes, ((span, horizon, measure), own) in zip(panels, cells, strict=True):
        for index, row in enumerate(own[own["run"] != first].itertuples()):
            axes.plot([index] * 2, [row.lower, row.upper], color=colour(index))
            axes.plot(index, row.difference, "o", color=colour(index), markersize=4)
        zero_line(axes)
        axes.set(xticks=[], xlim=(-0.7, len(others) - 0.3))
        label = measure if measure == "log score" else str(measure).upper()
        axes.set_title(f"{short(str(span), 12)}, {horizon} ahead\n{label}")
    add_legend(figure, {name: colour(index) for index, name in enumerate(others)})
    figure.supylabel(f"Difference from the {first}")
    note = "Lines are 90% bands. A lower RMSE or CRPS is better, and a higher log score."
    if table["lower"].isna().any():
        note += " A point with no line has too few origins for a band."
    return canvas.finish(figure, "Forecasts out of sample", note)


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
