"""An error's AR coefficients at the end of the sample, for forecasts.

The model holds them constant, and learns them mostly from calm periods. Where those were
interpolated, it would carry each later jump forward. So over the last years the coefficients
follow a random walk from their drawn values, and a Kalman filter gives their end.
"""

import numpy as np
from scipy.special import softmax

from comove.base.arrays import Array
from comove.models.mcmc.variance import ar_variance

YEARS = 15
STEPS = np.array([0.0, 0.25, 0.5])  # of the first lag in a decade, equally likely a priori


def recent_ar(ar: Array, errors: Array, variances: Array, seen: Array, yearly: int) -> Array:
    """[chain, draw, lag], averaged over STEPS by their likelihoods. Lag l takes 1 / l of a step.

    `errors` and the `variances` of their innovations are [chain, draw, period], and `seen` is
    [period]. Coefficients that would not be stationary stay as they were drawn.
    """
    lags, periods = ar.shape[-1], len(seen)
    decade = STEPS[:, None, None, None, None] ** 2 * np.diag(np.arange(1.0, lags + 1) ** -2)
    mean, covariance = np.array([ar] * len(STEPS)), decade
    log_likelihood = np.zeros(mean.shape[:-1])
    for period in range(max(lags, periods - YEARS * yearly), periods):
        covariance = covariance + decade / (10 * yearly)
        if seen[period]:
            past = errors[..., period - lags : period][..., ::-1]
            gain = np.einsum("...ij,...j", covariance, past)
            variance = np.einsum("...i,...i", gain, past) + variances[..., period]
            surprise = errors[..., period] - np.einsum("...i,...i", mean, past)
            log_likelihood -= 0.5 * (np.log(variance) + surprise**2 / variance)
            mean = mean + gain * (surprise / variance)[..., None]
            shrink = gain / variance[..., None]
            covariance = covariance - gain[..., :, None] * shrink[..., None, :]
    found = (softmax(log_likelihood, axis=0)[..., None] * mean).sum(axis=0)
    return np.where(np.isnan(ar_variance(found))[..., None], ar, found)
