"""The common share of the variance that came about, and its parts, draw by draw.

A series' common part is that of its factors, with what further.py adds, and of the common trend.
Its own part is the rest. The share is the common part's sample variance over the sum of the two.
"""

from collections.abc import Sequence

import numpy as np

from comove.base.arrays import Array
from comove.models.mcmc.posterior import SeriesDraws

PARTS = ("world", "groups", "trend")
"""What is shared with all the series, within groups, and through the common trend."""
FEWEST_PERIODS, LEAST_COVER = 3, 0.25  # that a series must have in a span, and as a part of it


def span_weights(series: SeriesDraws, spans: Sequence[slice]) -> Array:
    """Those of a mean over each span's ordinary cells, [period, span]. NaN if it has too few."""
    ordinary = series.model.ordinary[series.index]
    weights = np.zeros((len(ordinary), len(spans)))
    for column, span in enumerate(spans):
        count = ordinary[span].sum()
        enough = count >= max(
            FEWEST_PERIODS, LEAST_COVER * min(len(ordinary[span]), ordinary.sum())
        )
        weights[span, column] = ordinary[span] / count if enough else np.nan
    return weights


def realised_shares(
    series: SeriesDraws, spans: Sequence[slice] = (slice(None),)
) -> dict[str, Array]:
    """`common`, and all PARTS, [chain, draw, span]. NaN in a span that it has too little of.

    The parts divide the whole in proportion to their own variances, so they add up to it.
    """
    weights = span_weights(series, spans)
    nothing = np.zeros((*series.draws["error_variance"].shape[:2], 1)) * weights.sum(axis=0)
    shares = dict.fromkeys(("common", *PARTS), nothing)
    if not (parts := series.common):
        return shares
    shared, own = (series.split[part].variance(weights) for part in ("common", "own"))
    sizes = {name: series.split[name].variance(weights) for name in parts}
    shares["common"] = shared / (shared + own)
    return shares | {name: shares["common"] * sizes[name] / sum(sizes.values()) for name in sizes}


def both_shares(series: SeriesDraws, spans: Sequence[slice]) -> Array:
    """The realised common share, and the underlying one, [2, chain, draw, span]."""
    realised = realised_shares(series, spans)["common"]
    share = np.broadcast_to(series.underlying, (*realised.shape[:2], len(series.data)))
    return np.array([realised, share @ span_weights(series, spans)])
