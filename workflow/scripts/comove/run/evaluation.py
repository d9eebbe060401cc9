"""Fitting a model at each origin, on the data known then, and scoring its forecasts."""

from collections.abc import Callable, Sequence

import pandas as pd

from comove.base.periods import following
from comove.base.progress import progress
from comove.data.history import History
from comove.models.interface import Forecast, Mixture, Problem, kind_of
from comove.models.scores import autoregressions, dynamic_factor_mq, score
from comove.settings.model import ModelSettings, check_sample
from comove.settings.sampler import SamplerSettings

Forecaster = Callable[[pd.DataFrame, int], Forecast]


def forecaster_of(
    name: str, model: ModelSettings, groups: dict[str, list[str]], sampler: SamplerSettings
) -> Forecaster:
    """A benchmark by its name, or else the study's model."""

    def forecast(panel: pd.DataFrame, horizon: int) -> Forecast:
        check_sample(model, groups, panel)
        if name == "ar":
            return autoregressions(panel, horizon)
        if name == "dynamic-factor-mq":
            return dynamic_factor_mq(panel, model, groups, horizon)
        problem = Problem(panel, model, groups)
        return kind_of(model).forecast(problem, sampler, horizon)

    return forecast


def score_origins(
    forecaster: Forecaster,
    history: History,
    outcomes: pd.DataFrame,
    origins: Sequence[str],
    horizons: list[int],
) -> pd.DataFrame:
    """A row for each origin, series and horizon whose outcome is known."""
    tables = []
    for origin in progress(origins, len(origins), "origins"):
        known = history.at(origin)
        (mean, variance), rhat = forecaster(known.panel, max(horizons))
        centre, spread = (x.to_numpy()[:, None] for x in (known.centre, known.spread))
        periods = following(known.panel.index, max(horizons))
        outcome = outcomes.reindex(index=periods, columns=known.panel.columns).to_numpy().T
        found = {"outcome": outcome} | score(
            Mixture(centre + spread * mean, spread**2 * variance), outcome
        )
        index = pd.MultiIndex.from_product(
            [known.panel.columns, periods], names=["series", "period"]
        )
        table = pd.DataFrame(
            {key: value.ravel() for key, value in found.items()}, index
        ).reset_index()
        table.insert(1, "origin", origin)
        table.insert(3, "horizon", periods.get_indexer(table["period"]) + 1)
        tables.append(table[table["horizon"].isin(horizons)].assign(rhat=rhat))
    return pd.concat(tables).dropna(subset="outcome")
