"""Predictive densities for the missing cells and for the periods to come."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from comove.base.arrays import Array
from comove.base.periods import following
from comove.derive.subject import Subject
from comove.models.bayes.model import Model
from comove.models.bayes.predict import predict
from comove.models.mcmc.summaries import TWO_BANDS, summarise
from comove.models.streams import Stream, generator

PERCENTILES = {f"p{number:02}": number / 100 for number in range(1, 100)}


def _paths(subject: Subject) -> Iterator[tuple[str, Array, pd.Index, Array]]:
    """Each series' draws in the panel and beyond, the periods, and what each cell is."""
    model, draws, notes, *_ = subject.posterior
    assert isinstance(model, Model)
    horizon = subject.forecast.horizon
    rng = generator(notes["sampler"]["seed"], Stream.FORECAST, 0)
    periods = model.panel.index.append(following(model.panel.index, horizon))
    found = subject.tracked(predict(model, draws, horizon, rng), "forecasting")
    for (path, ahead), name, missing in zip(found, model.panel, model.missing, strict=True):
        future = rng.normal(ahead.mean, np.sqrt(ahead.variance))
        kinds = [*np.where(missing, "missing", "observed"), *["forecast"] * horizon]
        path[..., ~missing] = model.panel[name].dropna()  # as they are, with no rounding
        yield str(name), np.concatenate([path, future], axis=2), periods, np.array(kinds)


def forecast_table(subject: Subject) -> pd.DataFrame:
    return pd.concat(
        summarise(draws, periods, levels=TWO_BANDS, series=name).assign(kind=kinds)
        for name, draws, periods, kinds in _paths(subject)
    )


def percentile_table(subject: Subject) -> pd.DataFrame:
    """The whole density of every cell that is not observed."""
    return pd.concat(
        summarise(draws, periods, levels=PERCENTILES, series=name)[kinds != "observed"]
        for name, draws, periods, kinds in _paths(subject)
    )
