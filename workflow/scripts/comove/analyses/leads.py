"""Who leads: the periods by which each series moves before a factor.

In each draw the series is regressed on the factor, moved by each lead in turn. The likelihoods of
those regressions give the leads their probabilities, which are then averaged over the draws.
"""

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.subject import EachSeries, Subject
from comove.analyses.who import normal_scores
from comove.base.arrays import Array
from comove.base.errors import listing
from comove.base.periods import periods_in
from comove.models.interface import Offer
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.summaries import BAND, some_draws
from comove.report.grid import BANDS, Cell, Grid, banded

COLUMNS = ["series", "factor", *BAND, "p_leads", "p_lags", "correlation"]
FEWEST_PERIODS, DRAWS, MOST_NAMED = 20, 50, 6
FALSE_ALARM = 0.05  # the chance of naming any series, if none leads or lags
LEAST_T = 4.0  # of the best regression, for a series to be tied to a factor at all


def lead_chances(data: Array, factor: Array, leads: Array) -> tuple[Array, float, float]:
    """Each lead's probability, and the correlation and t ratio at the likeliest.

    `factor` is [draw, period], and both have NaN in the periods that do not count. They lose the
    series' first lag, without which persistence would make the leads seem better known.
    """
    seen, data = np.isfinite(data), data.copy()
    data[seen] = normal_scores(data[seen])[0]
    slope = np.nansum(data[1:] * data[:-1])
    data, factor = (x[..., 1:] - slope * x[..., :-1] for x in (data, factor))
    inner = np.arange(leads.max(), len(data) - leads.max())
    moved = factor[:, inner + leads[:, None]]  # [draw, lead, period]
    kept = np.isfinite(data[inner]) & np.isfinite(moved[0]).all(axis=0)
    if kept.sum() < FEWEST_PERIODS:
        return np.full(len(leads), np.nan), np.nan, 0.0
    y, x = (own - own.mean(axis=-1, keepdims=True) for own in (data[inner][kept], moved[..., kept]))
    correlations = x @ y / np.linalg.norm(x, axis=2) / np.linalg.norm(y)
    heights = -0.5 * len(y) * np.log1p(-(correlations**2).clip(max=0.999))
    chances = np.exp(heights - heights.max(axis=1, keepdims=True))
    chances = (chances / chances.sum(axis=1, keepdims=True)).mean(axis=0)
    best = float(correlations[:, chances.argmax()].mean())
    return chances, best, abs(best) * np.sqrt(len(y) / (1 - min(best**2, 0.999)))


def table(subject: Subject[Posterior]) -> EachSeries:
    """On a series' own factors, and on the broadest. No row where it has no clear tie to one."""
    model, rows = subject.fit.model, []
    furthest = max(periods_in(1, model.panel.index), 2)
    leads, counted = np.arange(-furthest, furthest + 1), ~model.set_apart
    paths = {}
    for index, name in enumerate(model.membership):
        paths[name] = some_draws(subject.fit.draws["factors"][:, :, index], DRAWS).astype(float)
        paths[name][:, counted] = normal_scores(paths[name][:, counted])
        paths[name][:, ~counted] = np.nan
    broadest = model.membership.sum().idxmax()
    while series := (yield):
        data = np.where(model.ordinary[series.index], series.data, np.nan)
        for name in dict.fromkeys([broadest, *series.factors]) if np.isfinite(data).any() else ():
            chances, correlation, t_ratio = lead_chances(data, paths[name], leads)
            if t_ratio > LEAST_T:
                band = leads[np.searchsorted(chances.cumsum(), list(BAND.values()))]
                sides = chances[leads > 0].sum(), chances[leads < 0].sum()
                rows.append([series.name, name, *band, *sides, correlation])
    return pd.DataFrame((yield rows), columns=COLUMNS)


def clear(table: pd.DataFrame) -> pd.DataFrame:
    sure = table[["p_leads", "p_lags"]].max(axis=1) > 1 - FALSE_ALARM / max(len(table), 1)
    return table[sure].sort_values("median", ascending=False, kind="stable")


def findings(table: pd.DataFrame) -> list[str]:
    if table.empty:
        return []
    found = []
    for (factor, ahead), rows in clear(table).groupby(["factor", table["median"] > 0], sort=False):
        rows = rows.assign(size=rows["median"].abs()).sort_values("size", ascending=False)
        names = listing(rows["series"] + rows["size"].map(" (by {})".format), MOST_NAMED)
        side = "ahead of" if ahead else "behind"
        found.append(f"These series move some periods {side} the factor {factor}: {names}.")
    return found or ["No series clearly leads or lags its factors."]


def grid(table: pd.DataFrame) -> Grid:
    note = f"{BANDS} A lag is negative. Shown are the series that clearly lead or lag."
    rows = [
        ([row["series"], row["factor"]], [banded(row, 0)])
        for row in clear(table).to_dict("records")
    ]
    return Grid(["Series", "Factor"], ["Lead"], rows or [(["None", ""], [Cell()])], note)


ANALYSIS = Analysis(
    "Who leads",
    {Offer.FACTOR_DRAWS},
    tables={"leads": table},
    printed={"leads": show(grid, "leads", "The periods by which a series moves before a factor")},
    findings=show(findings, "leads"),
    of_factors=True,
)
