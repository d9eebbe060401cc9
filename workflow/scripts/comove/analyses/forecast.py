"""Predictive densities for the missing cells and for the periods to come."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import Subject
from comove.base.arrays import Array
from comove.base.periods import decimal_year, following
from comove.models.bayes.model import Model
from comove.models.bayes.predict import predict
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import TWO_BANDS, summarise
from comove.models.streams import Stream, generator
from comove.report.grid import Grid, banded, decimals_for, pivot
from comove.report.panels import (
    series_panels,
)
from comove.report.style import (
    Canvas,
    Figure,
    colour,
    draw_band,
    draw_line,
)

PERCENTILES = {f"p{number:02}": number / 100 for number in range(1, 100)}
HISTORY = 16  # periods before the forecasts, at the least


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
