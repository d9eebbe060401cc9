"""The forecasts that a model's are set against."""

import warnings

import numpy as np
import pandas as pd

from comove.base.periods import parse_period
from comove.models.interface import Forecast, Mixture
from comove.models.structure import membership_table
from comove.settings.model import ModelSettings

MOST_AR_LAGS = 4


def autoregressions(panel: pd.DataFrame, horizon: int) -> Forecast:
    """By least squares with a constant, and up to four lags by BIC. Gaps get the Kalman filter."""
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
    """statsmodels' model, with AR(1) errors, and the factors that the study names or else one."""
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
