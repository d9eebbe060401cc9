"""Factors that are too much alike to be read apart."""

from typing import Any

import numpy as np

from comove.base.errors import listing
from comove.models.ml.model import LikelihoodModel, Parameters

HIGH_CORRELATION = 0.7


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
