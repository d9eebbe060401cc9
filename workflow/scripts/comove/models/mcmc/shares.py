"""The common share of the variance that came about, and its parts, draw by draw.

A series' common part is that of its factors, with what leads.py adds, and of the common trend. Its
own part is the rest. The share is the common part's sample variance over the sum of the two.
"""

from collections.abc import Sequence

import numpy as np

from comove.base.arrays import Array
from comove.models.mcmc.posterior import SeriesDraws

PARTS = ("world", "groups", "trend")
"""What is shared with all the series, within groups, and through the common trend."""
FEWEST_PERIODS, LEAST_COVER = 3, 0.25  # that a series must have in a span, and as a part of it


def common_part(series: SeriesDraws) -> Array:
    """[chain, draw, period]"""
    shape = *series.draws["error_variance"].shape[:2], len(series.data)
    return sum(series.common.values(), np.zeros(shape))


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


def sample_variance(paths: Array, weights: Array) -> Array:
    """Of [..., period], in each span of `span_weights`."""
    counted = np.nan_to_num(weights).any(axis=1).argmax()
    paths = paths - paths[..., [counted]]  # or a high level would cost digits
    return paths**2 @ weights - (paths @ weights) ** 2


def own_part(series: SeriesDraws, common: Array) -> Array:
    """What a common part leaves of the data, [chain, draw, period]."""
    data = series.values if series.model.tied[series.index].any() else series.data
    return np.nan_to_num(data) - common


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
    common = common_part(series)
    shared, own = (sample_variance(path, weights) for path in (common, own_part(series, common)))
    sizes = {
        name: sample_variance(path, weights) if len(parts) > 1 else shared
        for name, path in parts.items()
    }
    shares["common"] = shared / (shared + own)
    return shares | {name: shares["common"] * sizes[name] / sum(sizes.values()) for name in sizes}


def both_shares(series: SeriesDraws, spans: Sequence[slice]) -> Array:
    """The realised common share, and the underlying one, [2, chain, draw, span].

    The second is the factors' share that the parameters imply, without the common trend.
    """
    realised, own = (
        realised_shares(series, spans)["common"],
        series.implied["idiosyncratic", "variance"],
    )
    common = sum(series.implied[factor, "variance"] for factor in series.factors)
    share = np.broadcast_to(common / (common + own), (*realised.shape[:2], len(series.data)))
    return np.array([realised, share @ span_weights(series, spans)])
