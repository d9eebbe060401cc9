"""The tables of a maximum-likelihood fit. Factors have variance 1; bands are 90%."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf, q_stat

from comove.models.ml.fit import BAND_ERRORS, Fitted
from comove.models.ml.variance import decomposition

LJUNG_BOX_LAGS = 12


def _grouped(fit: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    table.insert(1, "group", table["series"].map(fit.group))
    return table


def _every_period(fit: Fitted, table: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """In the layout of the Bayesian tables, where `median` holds the estimate."""
    table = table.merge(pd.DataFrame({"period": fit.model.panel.index}), how="cross")
    columns = ["series", "period", *labels, "median", "lower", "upper"]
    return table.rename(columns={"estimate": "median"})[columns]


def variance_table(fit: Fitted) -> pd.DataFrame:
    return _every_period(fit, decomposition(fit), ["component", "measure"])


def share_table(fit: Fitted) -> pd.DataFrame:
    return _grouped(fit, decomposition(fit).query("measure == 'share'").drop(columns="measure"))


def loading_table(fit: Fitted) -> pd.DataFrame:
    model = fit.model
    rows = [
        {"series": model.panel.columns[i], "factor": model.membership.columns[k]}
        | fit.band(model.scale[i] * fit.nudged.loadings[:, i, k])
        for i, k in np.argwhere(model.membership)
    ]
    return _every_period(fit, pd.DataFrame(rows), ["factor"])


def factor_table(fit: Fitted) -> pd.DataFrame:
    """The smoothed factors, with bands that take the parameters as known."""
    mean = fit.smoothed.factors.T.ravel()
    variance = fit.smoothed.covariance[:, 0].diagonal(axis1=1, axis2=2).T.ravel()
    half = BAND_ERRORS * np.sqrt(variance)
    labels = [fit.model.membership.columns, fit.model.panel.index]
    index = pd.MultiIndex.from_product(labels, names=["factor", "period"])
    return pd.DataFrame(
        {"median": mean, "lower": mean - half, "upper": mean + half}, index
    ).reset_index()


def var_table(fit: Fitted) -> pd.DataFrame:
    """A row for each factor's equation, and a column for each lagged factor."""
    names = fit.model.membership.columns
    table = pd.DataFrame(fit.estimates.transition, columns=[f"lagged {name}" for name in names])
    table.insert(0, "factor", names)
    return table.assign(shock_sd=np.sqrt(fit.estimates.shocks))


def correlation_table(fit: Fitted) -> pd.DataFrame:
    """Between the factors, as the VAR implies."""
    names = fit.model.membership.columns
    table = pd.DataFrame(fit.estimates.covariance, columns=[f"with {name}" for name in names])
    table.insert(0, "factor", names)
    return table


def eigenvalue_table(fit: Fitted) -> pd.DataFrame:
    values = np.array(sorted(np.linalg.eigvals(fit.estimates.transition), key=abs, reverse=True))
    return pd.DataFrame({"real": values.real, "imaginary": values.imag, "modulus": abs(values)})


def error_table(fit: Fitted) -> pd.DataFrame:
    ar, variance = fit.estimates.ar, fit.estimates.variance * fit.model.scale**2
    table = pd.DataFrame({"series": fit.model.panel.columns, "ar": ar, "variance": variance})
    return _grouped(fit, table.assign(shock_variance=variance * (1 - ar**2)))


def r_squared_table(fit: Fitted) -> pd.DataFrame:
    """From regressing each series on a constant and one smoothed factor (section 3.4)."""
    panel, names = fit.model.panel, fit.model.membership.columns
    factors = pd.DataFrame(fit.smoothed.factors, panel.index, names)
    rows = [
        (series, name, fit.model.membership.iloc[i, k], panel[series].corr(factors[name]) ** 2)
        for i, series in enumerate(panel)
        for k, name in enumerate(names)
    ]
    return _grouped(fit, pd.DataFrame(rows, columns=["series", "factor", "loads", "r_squared"]))


def ljung_box_table(fit: Fitted) -> pd.DataFrame:
    """With the usual weights, which the paper's formula lacks. Too short a series gets none."""
    rows = []
    for series, errors in fit.model.prediction_errors(fit.estimates).items():
        statistic = p_value = np.nan
        if (count := errors.count()) > LJUNG_BOX_LAGS:
            correlations = acf(errors.to_numpy(), nlags=LJUNG_BOX_LAGS, missing="conservative")
            statistic, p_value = np.array(q_stat(correlations[1:], count))[:, -1]
        rows.append((series, count, statistic, p_value))
    table = pd.DataFrame(rows, columns=["series", "observations", "q", "p_value"])
    return _grouped(fit, table.assign(critical=stats.chi2.ppf(0.95, LJUNG_BOX_LAGS)))
