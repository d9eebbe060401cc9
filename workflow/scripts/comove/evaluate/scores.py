"""Scoring forecasts against what happened, and comparing the models' scores."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import special, stats

from comove.base.arrays import Array
from comove.base.periods import decimal_year, following
from comove.base.progress import progress
from comove.data.history import History
from comove.evaluate.forecasters import Forecast
from comove.models.bayes.predict import Mixture
from comove.settings.forecast import EvaluationSettings

FEWEST_ORIGINS = 8  # for a band on a difference
UNSETTLED = 1.1  # an R-hat above this marks an origin whose short chains disagree


def _mean_distance(mean: Array, variance: Array) -> Array:
    """E|X| for a normal X, averaged over the first axis."""
    spread = np.sqrt(variance)
    z = mean / spread
    return (mean * (2 * special.ndtr(z) - 1) + 2 * spread * stats.norm.pdf(z)).mean(axis=0)


def score(density: Mixture, outcome: Array) -> dict[str, Array]:
    """The point forecast is the mean. CRPS pairs each component with one half the mixture away."""
    mean, variance = density
    partner = np.roll(np.arange(len(mean)), len(mean) // 2 + 1)
    apart = _mean_distance(mean - mean[partner], variance + variance[partner])
    logs = stats.norm.logpdf(outcome, mean, np.sqrt(variance))
    return {
        "forecast": mean.mean(axis=0),
        "crps": _mean_distance(mean - outcome, variance) - apart / 2,
        "log_score": special.logsumexp(logs, axis=0) - np.log(len(mean)),
        "pit": special.ndtr((outcome - mean) / np.sqrt(variance)).mean(axis=0),
    }


def score_origins(
    forecaster: Callable[[pd.DataFrame, int], Forecast],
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
