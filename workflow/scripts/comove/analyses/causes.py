"""Why the common share changed: common shocks, exposure to them, or the series' own shocks.

The odds of a share are the common variance over the own, and the common variance is the size of the
common shocks times the exposure. So the change in the log odds is a sum of three terms. The change
in the share is divided in their proportion, which is Ang's (2004) logarithmic mean Divisia index.

The data cannot tell larger shocks from greater exposure of every series at once. So a factor's
shocks have grown by as much as its part has in most of its members, and the rest is exposure.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.base.arrays import Array
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior, SeriesDraws
from comove.models.mcmc.shares import span_weights
from comove.models.mcmc.summaries import BAND, summarise
from comove.models.mcmc.variance import Moments
from comove.report.grid import BANDS, Grid, banded, pivot
from comove.report.words import joined

COLUMNS = ["of", "first", "second", "cause", "median", "lower", "upper", "kind"]
WORDS = {  # for a cause that raised the share, and for one that lowered it
    "common shocks": ("larger common shocks", "smaller common shocks"),
    "exposure": ("greater exposure to common shocks", "less exposure to common shocks"),
    "own shocks": ("quieter own shocks", "larger own shocks"),
}
CAUSES = [*WORDS, "total"]


class Change(NamedTuple):
    """Of one series between two spans. Each is [chain, draw]."""

    share: Array
    common: Array  # in the logarithm of that variance, as are the next two
    own: Array
    sources: dict[str, Array]  # of each factor's part, and of the common trend's
    weights: dict[str, Array]  # those parts' shares of their sum, averaged over the spans

    def split(self, typical: dict[str, Array]) -> Array:
        """By CAUSES, [chain, draw, cause]. `typical` are the changes in the sources' shocks."""
        shocks = sum(weight * typical[name] for name, weight in self.weights.items())
        slope = self.share / (self.common - self.own)
        terms = slope * shocks, slope * (self.common - shocks), -slope * self.own, self.share
        return np.stack(terms, axis=2)


def explained(target: Array, source: Array, weights: Array) -> Array:
    """The variance that a regression on the source explains in each span, [chain, draw, span].

    The model's loadings drift slowly, and would pass some members' break on to all the others.
    """
    one, other = (Moments(path, weights.sum(axis=1) > 0) for path in (target, source))
    return one.covariance(other, weights) ** 2 / other.variance(weights)


def change_of(series: SeriesDraws, weights: Array) -> Change:
    path, rest = series.split["common"].path, series.split["own"].path
    common, own = (series.split[part].variance(weights) for part in ("common", "own"))
    parts = {name: (series.realised[name], own.path) for name, own in series.factors.items()}
    if (trend := series.model.common_trend(series.draws, series.index)) is not None:
        parts["trend"] = trend, trend
    sizes = {
        k: Moments(part, weights.sum(axis=1) > 0).variance(weights)
        for k, (part, _) in parts.items()
    }

    def growth(variance: Array) -> Array:
        return np.log(variance[..., 1] / variance[..., 0]) if parts else np.zeros(path.shape[:2])

    return Change(
        np.diff(common / (common + own))[..., 0],
        growth(common),
        np.log(own[..., 1] / own[..., 0]),
        {k: growth(explained(part + rest, source, weights)) for k, (part, source) in parts.items()},
        {name: (size / sum(sizes.values())).mean(axis=2) for name, size in sizes.items()},
    )


def majority(values: Array) -> Array:
    """The mean of the tightest majority along the first axis (least trimmed squares)."""
    halves = sliding_window_view(np.sort(values, axis=0), len(values) // 2 + 1, axis=0)
    # One at a time: all together take memory in the square of the number of series.
    tightest = np.argmin([half.var(axis=-1) for half in halves], axis=0)
    return np.take_along_axis(halves.mean(axis=-1), tightest[None], axis=0)[0]


def table(subject: Subject[Posterior]) -> EachSeries:
    """A group's are the means over those of its series that have data in both spans."""
    changes: dict[tuple[str, str], dict[str, Change]] = {pair: {} for pair in subject.compared}
    while series := (yield):
        for pair, spans in subject.compared.items():
            if np.isfinite(weights := span_weights(series, spans)).all():
                changes[pair][series.name] = change_of(series, weights)
    changes = yield changes
    tables = []
    for (first, second), each in changes.items():
        sources = pd.DataFrame([own.sources for own in each.values()])
        typical = {
            str(name): majority(np.array(list(own.dropna()))) for name, own in sources.items()
        }
        wholes = [("group", *entry) for entry in subject.groups.items()]
        for kind, of, members in wholes + [("series", name, [name]) for name in each]:
            if members := [name for name in members if name in each]:
                draws = np.mean([each[name].split(typical) for name in members], axis=0)
                labels = {"of": of, "first": first, "second": second, "kind": kind}
                tables.append(summarise(draws, CAUSES, "cause", BAND, **labels)[COLUMNS])
    return pd.concat(tables) if tables else pd.DataFrame(columns=COLUMNS)


def sentence(table: pd.DataFrame, total: float) -> str:
    """For all the series, and the first pair of spans. `total` is their change, as it was told."""
    parts = list(table["median"].iloc[: len(WORDS)])
    # The largest takes up the gap between the medians' sum and the total.
    points = pd.Series(parts, list(WORDS)).sort_values(key=abs, ascending=False).mul(100).round()
    points.iloc[0] += round(100 * total) - points.sum()
    terms = [
        f"{WORDS[str(cause)][size < 0]} {'added' if size > 0 else 'took away'} {abs(size):.0f}"
        for cause, size in points.items()
        if size
    ]
    move = "rise" if total > 0 else "fall"
    return f"In that {move} of {abs(points.sum()):.0f} points, {joined(terms)}."


def grid(table: pd.DataFrame) -> Grid:
    rows = table.query("kind == 'group'")
    rows = rows.assign(
        group=rows["of"],
        spans=[f"{one}; {other}" for one, other in rows[["first", "second"]].to_numpy()],
    )
    note = (
        f"{BANDS} The causes add up in each draw. A change in every series' exposure at once looks "
        "like one in the common shocks, and counts as that."
    )
    return pivot(rows, ["spans", "group"], "cause", lambda row: banded(row, 0, 100), note)


ANALYSIS = Analysis(
    "Why it changed",
    {Offer.FACTOR_DRAWS},
    settings=("analysis", "groups"),
    tables={"causes": table},
    printed={"causes": show(grid, "causes", "The change in the common share, in points, by cause")},
    of_factors=True,
)
