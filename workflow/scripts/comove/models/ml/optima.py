"""The verdict on a maximum-likelihood fit: its best start, other optima, and collinear factors."""

from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.base.errors import listing
from comove.models.ml.model import (
    LARGEST_AR,
    LEAST_ERROR_VARIANCE,
    LEAST_SHOCK_VARIANCE,
    LikelihoodModel,
    Parameters,
    identified,
)
from comove.models.ml.starts import ITERATION_LIMIT, Start

FORMAT_VERSION = 1
SAME_OPTIMUM = 0.01  # in log-likelihood, less any penalty
NEAR_BEST = 10.0

HIGH_CORRELATION = 0.7


def best_start(starts: list[Start]) -> Start:
    """The highest. Among those that reached the same optimum, one that converged comes first."""
    top = max(start.height for start in starts)
    tied = [start for start in starts if start.height > top - SAME_OPTIMUM]
    return max(tied, key=lambda start: (start.converged, start.height))


def near_best(starts: list[Start]) -> list[Start]:
    """The best start, then one for each other optimum within NEAR_BEST of it, highest first."""
    found = [best_start(starts)]
    for start in sorted(starts, key=lambda start: -start.height):
        lower = found[0].height - NEAR_BEST <= start.height < found[-1].height - SAME_OPTIMUM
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
    reached = sum(abs(start.height - best.height) < SAME_OPTIMUM for start in starts)
    less_penalty = f" ({best.height:.2f} after the penalty)" if model.penalised else ""
    lines = [
        f"The best of {len(starts)} starts has log-likelihood {best.loglike:.2f}{less_penalty}, "
        f"and {'converged' if best.converged else 'did not converge'} ({best.stopped}). "
        f"{reached} reached it, and {sum(start.converged for start in starts)} converged in all."
    ]
    if not best.converged:
        limit = "Raise optimizer.iterations. If that does not help, try"
        lines.append(
            f"{limit if best.stopped == ITERATION_LIMIT else 'Try'} fewer factors, or "
            "model.var: diagonal."
        )
    if collinear := collinear_pairs(model, found):
        lines.append(collinear_warning(model, collinear))
    return {
        "format_version": FORMAT_VERSION,
        "loglike": best.loglike,
        **_penalised(model, best),
        "converged": best.converged,
        "stopped": best.stopped,
        "passed": best.converged,
        "message": "\n".join(lines),
        "cautions": _cautions(starts, reached, at_bound),
        "best_start": best.start,
        "at_bound": at_bound,
        "collinear": collinear,
        "series": len(series),
        "periods": model.periods,
        "missing": int(model.panel.isna().sum().sum()),
        "parameters": int(model.membership.sum().sum() + 2 * len(series) + model.moving.sum()),
        "starts": [
            _record(model, start, distance)
            for start, distance in zip(starts, distances(model, starts), strict=True)
        ],
    }


def _record(model: LikelihoodModel, start: Start, distance: float) -> dict[str, Any]:
    record = start._asdict() | {"converged": start.converged, "distance": distance}
    del record["vector"], record["penalty"]
    return record | _penalised(model, start)


def _penalised(model: LikelihoodModel, start: Start) -> dict[str, float]:
    return {"penalised_loglike": start.height} if model.penalised else {}


def _cautions(starts: list[Start], reached: int, at_bound: dict[str, list[str]]) -> list[str]:
    bounds = {
        "error_variance": "The error variance is at its lower bound, so that the factors are taken "
        "to explain the whole series, for",
        "error_ar": "The error's AR coefficient is at its bound, near a unit root, for",
        "factor_shock": "The shock variance is at its lower bound, so that the factor is all but a "
        "function of the period before, for",
    }
    lines = [f"{bounds[key]}: {listing(names, 20)}." for key, names in at_bound.items() if names]
    if at_bound["error_variance"]:
        lines.append("To keep error variances off their bound, set model.penalty.error_df to 1.")
    if others := len(near_best(starts)) - 1:
        lines.append(
            f"Other optima within {NEAR_BEST:.0f} log-likelihood points of the best: {others}. "
            "tables/shares.csv gives the range of each share over them."
        )
    if reached == 1:
        lines.append("One start alone found the best optimum. More starts may find a higher one.")
    return lines


def collinear_pairs(model: LikelihoodModel, values: Parameters) -> list[dict[str, Any]]:
    """The pairs that correlate too highly, the closest first. The factors have variance 1.

    A pair counts by the correlation that the VAR implies or by that of the smoothed factors,
    whichever is further from 0: a diagonal VAR implies none, however alike the two curves are.
    """
    names = model.membership.columns
    factors = model.smooth(values, model.data.runs, model.data.runs)[1].factors
    with np.errstate(all="ignore"):  # a factor that nothing loads on is flat
        seen = np.corrcoef(factors.T)
    correlation = np.where(np.abs(seen) > np.abs(values.covariance), seen, values.covariance)
    pairs = np.argwhere(np.triu(np.abs(correlation) > HIGH_CORRELATION, 1))
    return [
        {"factors": [names[j], names[k]], "correlation": float(correlation[j, k])}
        for j, k in sorted(pairs, key=lambda pair: -abs(correlation[*pair]))
    ]


def collinear_warning(model: LikelihoodModel, pairs: list[dict[str, Any]]) -> str:
    named = (f"{' and '.join(pair['factors'])} ({pair['correlation']:.2f})" for pair in pairs)
    fault = (
        f"Some factors are collinear, with a correlation beyond {HIGH_CORRELATION}: "
        f"{listing(named, 6)}. Do not read them as separate cycles, or rely on the split of the "
        "shares between them."
    )
    regroup = "use one factor in place of each such pair, in model.factors."
    if not model.moving.all():
        return f"{fault} The data hardly tell them apart, so {regroup}"
    if model.penalties.spillover_sd:
        mend = f"Lower model.penalty.spillover_sd, to {model.penalties.spillover_sd / 4:g}"
    else:
        mend = "Set model.penalty to {spillover_sd: 0.2, error_df: 1}"
    return f"{fault} {mend}. If they stay collinear, {regroup}"
