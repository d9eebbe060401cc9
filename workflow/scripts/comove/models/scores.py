"""Judging forecasts: a predictive density's scores and quantiles, and the benchmark models."""

import warnings

import numpy as np
import pandas as pd
import scipy  # which loads its slow parts only when they are used

from comove.base.arrays import Array
from comove.base.periods import parse_period
from comove.models.interface import Forecast, Mixture
from comove.models.structure import membership_table
from comove.settings.model import ModelSettings

MOST_AR_LAGS = 4


def _mean_distance(mean: Array, variance: Array) -> Array:
    """E|X| for a normal X, averaged over the first axis."""
    spread = np.sqrt(variance)
    z = mean / spread
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return (mean * (2 * scipy.special.ndtr(z) - 1) + 2 * spread * density).mean(axis=0)


def score(density: Mixture, outcome: Array) -> dict[str, Array]:
    """The mean, CRPS, log score and PIT. CRPS pairs each component with one that is far from it."""
    mean, variance = density
    partner = np.roll(np.arange(len(mean)), len(mean) // 2 + 1)
    apart = _mean_distance(mean - mean[partner], variance + variance[partner])
    logs = -(np.log(2 * np.pi * variance) + (outcome - mean) ** 2 / variance) / 2
    return {
        "forecast": mean.mean(axis=0),
        "crps": _mean_distance(mean - outcome, variance) - apart / 2,
        "log_score": scipy.special.logsumexp(logs, axis=0) - np.log(len(mean)),
        "pit": scipy.special.ndtr((outcome - mean) / np.sqrt(variance)).mean(axis=0),
    }


def mixture_quantile(density: Mixture, level: float) -> Array:
    """The quantile, by bisection between the components' own."""
    mean, spread = density.mean, np.sqrt(density.variance)
    own = mean + spread * scipy.special.ndtri(level)
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(60):
        middle = (low + high) / 2
        below = (
            scipy.special.ndtr((middle - mean) / np.where(spread, spread, 1)).mean(axis=0) < level
        )
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high


def difference_error(one: Array, other: Array) -> float:
    """The standard error of the difference between two totals of log scores [slab of time].

    Neighbouring slabs are alike where one model suits an era, so this is Newey and West's.
    """
    gaps = one - other - (one - other).mean()
    count, lags = len(gaps), round(len(gaps) ** (1 / 3))
    products = np.correlate(gaps, gaps, "full")[count - 1 : count + lags]
    weights = 1 - np.arange(len(products)) / (lags + 1)
    return float(np.sqrt((2 * weights @ products - products[0]) * count / max(count - 1, 1)))


def autoregressions(panel: pd.DataFrame, horizon: int) -> Forecast:
    """Each series' AR forecast, by least squares with up to four lags by BIC. Gaps are filtered."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    found = []
    for _, series in panel.items():
        lagged = pd.concat([series.shift(lag) for lag in range(MOST_AR_LAGS + 1)], axis=1).dropna()
        values, fits = lagged.to_numpy(), []
        for lags in range(min(MOST_AR_LAGS, len(values) // 4) + 1) if len(values) > 2 else ():
            regressors = np.column_stack([np.ones(len(values)), values[:, 1 : 1 + lags]])
            slopes = np.linalg.lstsq(regressors, values[:, 0])[0]
            squares = ((values[:, 0] - regressors @ slopes) ** 2).sum()
            criterion = len(values) * np.log(squares) + lags * np.log(len(values))
            fits.append((criterion, [*slopes, squares / (len(values) - lags - 1)]))
        best = min(fits)[1] if fits else [series.mean(), series.var()]
        order = (len(best) - 2, 0, 0)
        model = SARIMAX(series.to_numpy(), order=order, trend="c", enforce_stationarity=False)
        ahead = model.filter(best).get_forecast(horizon)
        found.append((ahead.predicted_mean, ahead.var_pred_mean))
    return Forecast(Mixture(*np.array(found).swapaxes(0, 1)[:, None]))


def dynamic_factor_mq(
    panel: pd.DataFrame, settings: ModelSettings, groups: dict[str, list[str]], horizon: int
) -> Forecast:
    """The forecast of statsmodels' model, with AR(1) errors and the named factors, or else one."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    if settings.factors == "auto":
        settings = settings.model_copy(update={"factors": 1})
    member = membership_table(panel, settings, groups)
    loads = {name: list(member.columns[row]) for name, row in member.iterrows()}
    dated = panel.set_axis(pd.PeriodIndex([parse_period(label) for label in panel.index]))
    with warnings.catch_warnings(action="ignore"):
        model = DynamicFactorMQ(dated, factors=loads, factor_orders=max(1, settings.lags.factor))
        ahead = model.fit(disp=False).get_forecast(horizon)
    variance = np.diagonal(ahead.var_pred_mean, axis1=1, axis2=2)
    return Forecast(Mixture(ahead.predicted_mean.to_numpy().T[None], variance.T[None]))
