"""Predictive densities for missing cells and periods to come, and their scores out of sample."""

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, Stage, show
from comove.analyses.subject import Subject
from comove.base.arrays import Array
from comove.base.periods import decimal_year, following
from comove.models.bayes.model import Model
from comove.models.bayes.predict import predict
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import TWO_BANDS, summarise
from comove.models.streams import Stream, generator
from comove.report.grid import Cell, Grid, banded, decimals_for, number, pivot
from comove.report.panels import panel_for_each, series_panels
from comove.report.style import Canvas, Figure, colour, draw_band, draw_line, zero_line
from comove.settings.analysis import EvaluationSettings

PERCENTILES = {f"p{number:02}": number / 100 for number in range(1, 100)}
HISTORY = 16  # periods before the forecasts, at the least
FEWEST_ORIGINS = 8  # for a band on a difference
UNSETTLED = 1.1  # an R-hat above this marks an origin whose short chains disagree


def _paths(subject: Subject[Posterior]) -> Iterator[tuple[str, Array, pd.Index, Array]]:
    """Each series' draws in the panel and beyond, the periods, and what each cell is."""
    model, draws, notes = cast(Model, subject.fit.model), subject.fit.draws, subject.fit.file.notes
    assert subject.study.forecast
    horizon = subject.study.forecast.horizon
    rng = generator(notes["sampler"]["seed"], Stream.FORECAST, 0)
    periods = model.panel.index.append(following(model.panel.index, horizon))
    found = predict(model, draws, horizon, rng)
    for (path, ahead), name, missing in zip(found, model.panel, model.missing, strict=True):
        future = rng.normal(ahead.mean, np.sqrt(ahead.variance))
        kinds = [*np.where(missing, "missing", "observed"), *["forecast"] * horizon]
        path[..., ~missing] = model.direct[name].dropna()  # as they are, with no rounding
        yield str(name), np.concatenate([path, future], axis=2), periods, np.array(kinds)


def forecast_table(subject: Subject[Posterior]) -> pd.DataFrame:
    return pd.concat(
        summarise(draws, periods, levels=TWO_BANDS, series=name).assign(kind=kinds)
        for name, draws, periods, kinds in _paths(subject)
    )


def percentile_table(subject: Subject[Posterior]) -> pd.DataFrame:
    """The whole density of every cell that is not observed."""
    return pd.concat(
        summarise(draws, periods, levels=PERCENTILES, series=name)[kinds != "observed"]
        for name, draws, periods, kinds in _paths(subject)
    )


def fan_figure(canvas: Canvas, table: pd.DataFrame) -> Figure:
    ahead = table["period"][table["kind"] == "forecast"].nunique()
    recent = table.groupby("series").tail(ahead + max(HISTORY, 2 * ahead))
    recent = recent.assign(observed=recent["median"].where(recent["kind"] == "observed"))
    figure, panels = series_panels(canvas, recent)
    for axes, path in panels:
        draw_band(axes, path, colour(0))
        draw_line(axes, path, "observed", "black", marker=".", markersize=2)
        if ahead:
            origin = decimal_year(path["period"].iloc[-ahead - 1], 0.5)
            axes.axvline(origin, color="#666666", linewidth=0.5, linestyle=":")
    note = (
        "Black is observed. Blue is the predictive median, inside 68% and 90% bands: for missing "
        "cells, and after the dotted line for the periods to come."
    )
    return canvas.finish(figure, "Forecasts", note, canvas.unit.capitalize())


def forecast_grid(table: pd.DataFrame) -> Grid:
    """The forecasts, after any last periods in which some series is missing."""
    ragged = table.assign(open=table["kind"] != "observed")[::-1].groupby("series")["open"].cummin()
    ahead = table["period"][table["kind"] == "forecast"].unique()[:12]
    edge = table["period"][ragged[::-1] & (table["kind"] == "missing")].drop_duplicates()
    shown = table[table["period"].isin([*edge.sort_values()[-4:], *ahead])]
    decimals = decimals_for(table["median"], 2)
    note = "Predictive medians, over 90% bands. A figure with no band is observed."
    return pivot(shown, ["series"], "period", lambda row: banded(row, decimals), note)


ANALYSIS = Analysis(
    "Forecasts",
    {Offer.FACTOR_DRAWS},
    wanted=lambda scope: scope.study.forecast,
    settings=("forecast",),
    tables={"forecast": forecast_table, "percentiles": percentile_table},
    figures={"forecast": show(fan_figure, "forecast", "Fan charts.")},
    printed={"forecast": show(forecast_grid, "forecast", "The first periods ahead")},
)


def mean_band(values: Array, overlapping: int) -> tuple[float, float]:
    """The 90% band of a mean over origins, of which `overlapping` in a row forecast the same shock.

    The variance is the mean square of the B slowest cosines, and the quantile Student's with B
    degrees of freedom (Lazarus, Lewis, Stock and Watson 2018). B is theirs, or fewer if a half wave
    would not cover three overlaps. A sample of skewed losses that lacks the rare large ones has too
    low a mean and variance at once, so the long tail's side is stretched by the Cornish-Fisher term
    of a t-ratio (Johnson 1978), as for B + 1 independent values.

    A few cosines can be near zero by chance, so no band is narrower than for independent origins.
    """
    from scipy import fft, special  # slow to import

    count, mean = len(values), float(values.mean())
    if count < max(FEWEST_ORIGINS, 2 * overlapping):
        return np.nan, np.nan
    if not np.ptp(values):
        return mean, mean
    cosines = max(1, int(min(0.4 * count ** (2 / 3), count / (3 * overlapping))))
    error = np.sqrt(np.mean(fft.dct(values, norm="ortho")[1 : cosines + 1] ** 2) / count)
    independent = special.stdtrit(count - 1, 0.95) * values.std(ddof=1) / np.sqrt(count)
    half = max(special.stdtrit(cosines, 0.95) * error, independent)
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
    losses = {
        "rmse": ((scores["forecast"] - scores["outcome"]) / scale) ** 2,
        "crps": scores["crps"] / scale,
        "log score": scores["log_score"] + np.log(scale),
        "coverage": scores["pit"].between(0.05, 0.95).astype(float),
    }
    by_origin = pd.DataFrame(losses).set_index(
        [scores[key] for key in ("horizon", "origin", "run")]
    )
    middle = scores["period"].map(lambda period: decimal_year(period, 0.5)).to_numpy()
    spans, runs, rows = {"all": (-np.inf, np.inf)}, scores["run"].unique(), []
    spans |= {k: (decimal_year(a), decimal_year(b, 1)) for k, (a, b) in settings.periods.items()}
    for span, (start, end) in spans.items():
        for horizon, own in by_origin[(start <= middle) & (middle <= end)].groupby("horizon"):
            all_means = own.groupby(["origin", "run"]).mean().unstack()
            overlapping = math.ceil(int(str(horizon)) / settings.step)
            for measure in losses:
                means = all_means[measure][runs].to_numpy()  # [origin, run]
                if measure == "rmse":  # linearised, so that the mean is the RMSE
                    rmse = np.sqrt(np.nanmean(means, axis=0))
                    means = (means / rmse + rmse) / 2
                for run, path in zip(runs, means.T, strict=True):
                    gap = path - means[:, 0]
                    labels = span, horizon, measure, run, len(gap)
                    rows.append(
                        (*labels, np.nanmean(path), gap.mean(), *mean_band(gap, overlapping))
                    )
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
    figure.name_colours({name: colour(index) for index, name in enumerate(others)})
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


EVALUATION = Analysis(
    "Forecasts out of sample",
    wanted=lambda scope: scope.study.evaluation,
    stage=Stage.EVALUATION,
    figures={"evaluation": show(evaluation_figure, "evaluation", "The models compared.")},
    printed={"evaluation": show(evaluation_grid, "evaluation", "Forecasts out of sample")},
)
