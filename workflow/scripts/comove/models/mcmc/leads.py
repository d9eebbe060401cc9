"""What a series shares with a factor before or after the others do.

The model relates a series to its factors in the same period. What it leaves of one that leads or
lags is common all the same, and is found here by regression on the factor, moved in time.
"""

import numpy as np

from comove.base.arrays import Array
from comove.base.periods import periods_in
from comove.models.mcmc.posterior import SeriesDraws

FURTHEST = 6  # periods, and at most a year
LEAST_T = 4.0  # since every series tries many leads
FEWEST_PERIODS = 20


def lagged_part(series: SeriesDraws) -> tuple[str, Array] | None:
    """The factor and the part, [chain, draw, period], of the clearest lead or lag if any is."""
    model, counted = series.model, series.model.ordinary[series.index]
    if counted.sum() < FEWEST_PERIODS or not series.factors:
        return None
    furthest = min(FURTHEST, periods_in(1, model.panel.index))
    leads = [lead for lead in range(-furthest, furthest + 1) if lead]
    own = np.where(counted, series.realised["idiosyncratic"], 0)
    paths = {name: factor.path * ~model.set_apart for name, factor in series.factors.items()}
    mean, clearness = own.mean(axis=(0, 1)), {}
    for name, path in paths.items():
        now = path.mean(axis=(0, 1))
        for lead in leads:
            clearness[name, lead] = _t_ratio(mean, _beyond(now, lead, counted), counted)
    if max(clearness.values()) < LEAST_T:
        return None
    name, lead = max(clearness, key=clearness.__getitem__)
    moved = _beyond(paths[name], lead, counted)
    return name, _projected(own, moved)


def _projected(target: Array, regressor: Array) -> Array:
    squares = np.maximum(np.vecdot(regressor, regressor), 1e-300)
    return (np.vecdot(target, regressor) / squares)[..., None] * regressor


def _beyond(path: Array, lead: int, counted: Array) -> Array:
    """The path `lead` periods later, less its mean and what its present value says of it."""
    inside = counted & np.isin(np.arange(len(counted)) + lead, range(len(counted)))

    def centred(values: Array) -> Array:
        return (values - values[..., inside].mean(axis=-1, keepdims=True)) * inside

    later = centred(np.roll(path, -lead, axis=-1))
    return later - _projected(later, centred(path))


def _t_ratio(own: Array, regressor: Array, counted: Array) -> float:
    """With the first lag of `own` out of both, or persistence would pass for a lead."""
    slope = own[1:] @ own[:-1] / (own @ own)
    both = counted[1:] & counted[:-1]
    own, regressor = ((x[1:] - slope * x[:-1])[both] for x in (own, regressor))
    fit = _projected(own, regressor)
    # White's standard error, as the two are turbulent at the same times.
    spread = np.linalg.norm(regressor * (own - fit))
    return float(abs(own @ regressor) / spread) if spread else 0.0
