"""The model as dense covariance matrices: the independent answer for the banded code."""

import numpy as np
from scipy.linalg import solve_discrete_lyapunov


def ar_covariance(ar, variance, log_volatility):
    """The covariance of an AR path, pre-sample values first."""
    lags, periods = len(ar), len(log_volatility)
    path = np.eye(lags + periods) * np.concatenate([np.ones(lags), np.exp(log_volatility)])
    if lags:
        companion, shock = np.vstack([ar, np.eye(lags)[:-1]]), np.eye(lags)[:1]
        path[:lags, :lags] = np.linalg.cholesky(solve_discrete_lyapunov(companion, shock.T @ shock))
    for row in range(lags, lags + periods):
        path[row] += ar[::-1] @ path[row - lags : row]
    return variance * path @ path.T


def process_covariances(values, kind):
    names = f"{kind}_ar", f"{kind}_variance", f"{kind}_log_volatility"
    return [ar_covariance(*own) for own in zip(*(values[name] for name in names), strict=True)]


def condition(mean, covariance, design, noise, observed):
    """The moments of x given that design x + N(0, noise) = observed."""
    gain = np.linalg.solve(design @ covariance @ design.T + noise, design @ covariance).T
    return mean + gain @ (observed - design @ mean), covariance - gain @ design @ covariance
