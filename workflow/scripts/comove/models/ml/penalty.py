"""Penalties that keep the factors apart from each other, and from any one series."""

from typing import NamedTuple

import numpy as np

from comove.base.arrays import Array
from comove.settings.model import PenaltySettings


class Penalty(NamedTuple):
    """What is taken off the log-likelihood, and its slopes in T, s, φ and ω."""

    value: float
    of_transition: Array
    of_shocks: Array
    of_ar: Array
    of_variance: Array


def penalty(
    settings: PenaltySettings, transition: Array, shocks: Array, ar: Array, variance: Array
) -> Penalty:
    """Σ (a / spillover_sd)² / 2 off the VAR's diagonal, plus error_df Σ (log v + 1/v - 1) / 2.

    The entries a are those for unit shocks, T[j, k] √(s[k] / s[j]), so the factors' scales do not
    matter. The second sum is what `error_df` more shocks to each error would cost, if each were as
    large as the series' standard deviation. It is in the shocks' variance v = ω (1 - φ²): with φ
    near 1, an error can vanish from the sample and keep a large ω.
    """
    precision = settings.spillover_sd**-2 if settings.spillover_sd else 0.0
    off_diagonal = transition - np.diag(transition.diagonal())
    of_transition = precision * off_diagonal * shocks / shocks[:, None]
    of_entries = 0.5 * of_transition * transition
    weight = 0.5 * (settings.error_df or 0.0)
    own = variance * (1 - ar**2)
    of_own = weight * (own - 1) / own**2
    return Penalty(
        value=float(of_entries.sum() + weight * (np.log(own) + 1 / own - 1).sum()),
        of_transition=of_transition,
        of_shocks=(of_entries.sum(axis=0) - of_entries.sum(axis=1)) / shocks,
        of_ar=-2 * ar * variance * of_own,
        of_variance=(1 - ar**2) * of_own,
    )
