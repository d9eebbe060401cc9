"""The common share of the variance that came about, and its parts, draw by draw.

A series' common part is that of its factors, with what leads.py adds, and of the common trend. Its
own part is the rest. The share is the common part's sample variance over the sum of the two.
"""

from collections.abc import Sequence

import numpy as np

from comove.base.arrays import Array
from comove.models.mcmc.leads import further_parts
from comove.models.mcmc.posterior import SeriesDraws

PARTS = ("world", "groups", "trend")
"""What is shared with all the series, within groups, and through the common trend."""
FEWEST_PERIODS, LEAST_COVER = 3, 0.25  # that a series must have in a span, and as a part of it


def common_parts(series: SeriesDraws) -> dict[str, Array]:
    """Those of PARTS that a series has, [chain, draw, period]."""
    model, parts = series.model, dict[str, Array]()
    of_factors = [(factor, series.realised[factor]) for factor in series.factors]
    for factor, path in [*of_factors, *further_parts(series)]:
        broad = isinstance(model.settings.factors, int) or model.membership[factor].all()
        part = "world" if broad else "groups"
        parts[part] = parts.get(part, 0) + path
    trend = model.common_trend(series.draws, series.index)
    return parts if trend is None else parts | {"trend": trend}


def realised_shares(
    series: SeriesDraws, spans: Sequence[slice] = (slice(None),)
) -> dict[str, Array]:
    """`common`, and all PARTS, [chain, draw, span]. NaN in a span that it has too little of.

    The parts divide the whole in proportion to their own variances, so they add up to it.
    """
    ordinary, cells = series.model.ordinary[series.index], np.zeros((len(series.data), len(spans)))
    for column, span in enumerate(spans):
        count = ordinary[span].sum()
        if count >= max(FEWEST_PERIODS, LEAST_COVER * min(len(ordinary[span]), ordinary.sum())):
            cells[span, column] = ordinary[span] / count

    def variance(paths: Array) -> Array:
        paths = paths - paths[..., [ordinary.argmax()]]  # or a high level would cost digits
        return np.where(cells.any(axis=0), paths**2 @ cells - (paths @ cells) ** 2, np.nan)

    nothing = np.zeros((*series.draws["error_variance"].shape[:2], len(spans)))
    nothing[..., ~cells.any(axis=0)] = np.nan
    shares = dict.fromkeys(("common", *PARTS), nothing)
    if not (parts := common_parts(series)):
        return shares
    common = np.sum(list(parts.values()), axis=0)
    data = series.values if series.model.tied[series.index].any() else series.data
    shared, own = variance(common), variance(np.nan_to_num(data) - common)
    sizes = {name: variance(path) if len(parts) > 1 else shared for name, path in parts.items()}
    shares["common"] = shared / (shared + own)
    return shares | {name: shares["common"] * sizes[name] / sum(sizes.values()) for name in sizes}
