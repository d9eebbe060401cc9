"""The verdict on a maximum-likelihood fit, from all its starts."""

from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.base.errors import listing
from comove.models.ml.bfgs import ITERATION_LIMIT
from comove.models.ml.identify import identified
from comove.models.ml.model import (
    LARGEST_AR,
    LEAST_ERROR_VARIANCE,
    LEAST_SHOCK_VARIANCE,
    LikelihoodModel,
)
from comove.models.ml.starts import Start

FORMAT_VERSION = 1
SAME_OPTIMUM = 0.01  # in log-likelihood
NEAR_BEST = 10.0
HIGH_CORRELATION = 0.9


def best_start(starts: list[Start]) -> Start:
    """The highest. Among those that reached the same optimum, one that converged comes first."""
    top = max(start.loglike for start in starts)
    tied = [start for start in starts if start.loglike > top - SAME_OPTIMUM]
    return max(tied, key=lambda start: (start.converged, start.loglike))


def near_best(starts: list[Start]) -> list[Start]:
    """The best start, then one for each other optimum within NEAR_BEST of it, highest first."""
    found = [best_start(starts)]
    for start in sorted(starts, key=lambda start: -start.loglike):
        lower = found[0].loglike - NEAR_BEST <= start.loglike < found[-1].loglike - SAME_OPTIMUM
        if start.converged and lower:
            found.append(start)
    return found


def distances(model: LikelihoodModel, starts: list[Start]) -> Array:
    """Equation 13, for factors of variance 1 whose signs agree with those of the best start."""
    best = identified(model, np.array(best_start(starts).vector))
    squares = []
    for start in starts:
        own = identified(model, np.array(start.vector), best)
        squares.append(sum(((x - y) ** 2).sum() for x, y in zip(own[:4], best[:4], strict=True)))
    return np.sqrt(squares) / len(starts)


def judge_fit(model: LikelihoodModel, starts: list[Start]) -> dict[str, Any]:
    best = best_start(starts)
    found, series = identified(model, np.array(best.vector)), model.panel.columns
    at_bound = {
        "error_variance": list(series[found.variance < 2 * LEAST_ERROR_VARIANCE]),
        "error_ar": list(series[np.abs(found.ar) > LARGEST_AR - 1e-4]),
        "factor_shock": list(model.membership.columns[found.shocks < 2 * LEAST_SHOCK_VARIANCE]),
    }
    reached = sum(abs(start.loglike - best.loglike) < SAME_OPTIMUM for start in starts)
    lines = [
        f"The best of {len(starts)} starts has log-likelihood {best.loglike:.2f}, and "
        f"{'converged' if best.converged else 'did not converge'} ({best.stopped}). "
        f"{reached} reached it, and {sum(start.converged for start in starts)} converged in all."
    ]
    if not best.converged:
        limit = "Raise optimizer.iterations. If that does not help, try"
        lines.append(
            f"{limit if best.stopped == ITERATION_LIMIT else 'Try'} fewer factors, or "
            "model.var: diagonal."
        )
    return {
        "format_version": FORMAT_VERSION,
        "loglike": best.loglike,
        "converged": best.converged,
        "stopped": best.stopped,
        "passed": best.converged,
        "message": "\n".join(lines),
        "cautions": _overlap(model, found.covariance) + _cautions(starts, reached, at_bound),
        "best_start": best.start,
        "at_bound": at_bound,
        "series": len(series),
        "periods": model.periods,
        "missing": int(model.panel.isna().sum().sum()),
        "parameters": int(model.membership.sum().sum() + 2 * len(series) + model.moving.sum()),
        "starts": [
            {key: value for key, value in start._asdict().items() if key != "vector"}
            | {"converged": start.converged, "distance": distance}
            for start, distance in zip(starts, distances(model, starts), strict=True)
        ],
    }


def _overlap(model: LikelihoodModel, correlation: Array) -> list[str]:
    member, names = model.membership.to_numpy(), model.membership.columns
    close = np.triu((member.T @ member) & (np.abs(correlation) > HIGH_CORRELATION), 1)
    if not close.any():
        return []
    pairs = (f"{names[j]} and {names[k]} ({correlation[j, k]:.2f})" for j, k in np.argwhere(close))
    return [
        f"Some factors that share series are almost collinear: {listing(pairs, 6)}. The split "
        "between them means little. For uncorrelated factors, set model.var: diagonal."
    ]


def _cautions(starts: list[Start], reached: int, at_bound: dict[str, list[str]]) -> list[str]:
    bounds = {
        "error_variance": "The error variance is at its lower bound, so that the factors are taken "
        "to explain the whole series, for",
        "error_ar": "The error's AR coefficient is at its bound, near a unit root, for",
        "factor_shock": "The shock variance is at its lower bound, so that the factor is all but a "
        "function of the period before, for",
    }
    lines = [f"{bounds[key]}: {listing(names, 20)}." for key, names in at_bound.items() if names]
    if others := len(near_best(starts)) - 1:
        lines.append(
            f"Other optima within {NEAR_BEST:.0f} log-likelihood points of the best: {others}. "
            "tables/shares.csv gives the range of each share over them."
        )
    if reached == 1:
        lines.append("One start alone found the best optimum. More starts may find a higher one.")
    return lines
