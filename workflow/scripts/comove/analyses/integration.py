"""Table A-1 of Cesa-Bianchi, Imbs and Saleheen: synchronisation regressed on a pair's links."""

from typing import Any

import numpy as np
import pandas as pd

from comove.analyses.analysis import Analysis, show
from comove.analyses.regression import MEASURES, pair_measures, split_series
from comove.analyses.subject import Subject
from comove.base.arrays import Array
from comove.base.errors import ComoveError
from comove.data.transform.links import load_links
from comove.models.interface import Offer
from comove.models.mcmc.summaries import quantiles
from comove.models.regression.kind import RegressionFit
from comove.report.grid import Cell, Grid, number, pivot

HEADINGS = {"total": "S", "common": "S common", "idiosyncratic": "S own"}
LOADINGS = {"drifting": "draw by draw", "mean": "posterior mean", "constant": "constant"}
CLEAR = 1.645  # standard errors, which leave zero outside a 90% band


class Within:
    """Least squares on one regressor, with pair and period effects and errors clustered by pair."""

    def __init__(self, regressor: Array, pairs: Array, periods: Array) -> None:
        self.pairs = np.unique(pairs, return_inverse=True)[1]
        dummies = pd.get_dummies(periods, dtype=float).to_numpy()
        basis, values, _ = np.linalg.svd(self._demeaned(dummies), full_matrices=False)
        self.effects = basis[:, values > 1e-9 * values[0]]
        self.regressor = self._residual(regressor)
        self.clusters = self.pairs.max() + 1
        self.spare = len(pairs) - self.clusters - self.effects.shape[1] - 1
        if self.clusters < 2 or self.spare < 1 or self.regressor.std() <= 1e-9 * regressor.std():
            raise ComoveError(
                "pairs: the pair and period effects leave nothing of the links. The file needs "
                "several pairs whose links move differently over time."
            )
        self.weights = self.regressor / (self.regressor @ self.regressor)  # slope = weights @ y

    def _demeaned(self, values: Array) -> Array:
        means = pd.DataFrame(values).groupby(self.pairs).transform("mean").to_numpy()
        return values - means.reshape(values.shape)

    def _residual(self, values: Array) -> Array:
        within = self._demeaned(values)
        return within - self.effects @ (self.effects.T @ within)

    def fit(self, outcome: Array) -> dict[str, float]:
        """The small-sample factor counts every dummy. R² is net of the pair effects."""
        slope = self.weights @ outcome
        residual = self._residual(outcome) - slope * self.regressor
        scores = np.bincount(self.pairs, self.weights * residual)
        factor = self.clusters / (self.clusters - 1) * (len(outcome) - 1) / self.spare
        error = np.sqrt(factor * scores @ scores)
        return {
            "estimate": slope,
            "standard_error": error,
            "t": slope / error,
            "r_squared": 1 - residual @ residual / (self._demeaned(outcome) ** 2).sum(),
            "observations": len(outcome),
            "pairs": self.clusters,
        }


def integration_table(subject: Subject[RegressionFit]) -> pd.DataFrame:
    """For each scale, way of taking the loadings, and measure.

    The slope is linear in the outcome, so under `drifting` it is also the posterior mean of the
    slopes of the draws, whose 90% band is given too.
    """
    assert subject.study.pairs
    links, rows = load_links(subject.study.pairs, subject.finder, subject.panel), []
    splits = {loadings: split_series(subject, loadings) for loadings in LOADINGS}
    for scale, table in links.items():
        seen = table.notna().to_numpy()  # [pair, period]
        within = Within(table.to_numpy()[seen], *np.nonzero(seen))
        weights = np.zeros(seen.shape)
        weights[seen] = within.weights
        for loadings, split in splits.items():
            means, slopes = [], np.zeros(split.shape[1:-1])
            for index, (*_, measures) in enumerate(pair_measures(list(subject.panel), split)):
                measures = measures[..., seen[index]]
                means.append(measures.mean(axis=(1, 2)))
                slopes += measures @ weights[index, seen[index]]
            for name, outcome, draws in zip(MEASURES, np.hstack(means), slopes, strict=True):
                band = quantiles(draws, {"lower": 0.05, "upper": 0.95}) if draws.size > 1 else {}
                labels = {"scale": scale, "loadings": loadings, "component": name}
                posterior = {f"posterior_{key}": value.item() for key, value in band.items()}
                rows.append(labels | within.fit(outcome) | posterior)
    return pd.DataFrame(rows).assign(dropped=links[scale].attrs["dropped"])


def integration_grid(table: pd.DataFrame) -> Grid:
    def cell(row: Any) -> Cell:
        error, t = number(row["standard_error"], 3), number(row["t"])
        return Cell(
            number(row["estimate"], 3), f"({error}) [{t}]  R² {number(row['r_squared'], 3)}"
        )

    sizes = table.drop_duplicates(["observations", "pairs"])
    counts = " or ".join(
        f"{r.observations:,} observations on {r.pairs} pairs" for r in sizes.itertuples()
    )
    note = (
        f"Pair and period effects; {counts}. Standard errors, clustered by pair, are in "
        "parentheses, and t in brackets. R² is net of the pair effects. The loadings behind the "
        "common and own parts are those of each draw, their posterior means, or least squares. "
        f"Figures in the file that are not positive are left out: {table['dropped'].iloc[0]}."
    )
    table = table.replace({"component": HEADINGS, "loadings": LOADINGS})
    return pivot(table, ["scale", "loadings"], "component", cell, note)


def answer(table: pd.DataFrame) -> list[str]:
    """The paper's question in words, and then its slopes."""
    rows = table.query("loadings == 'drifting' and component == 'total'")
    effect = "not clearly more or less synchronised"
    if (rows["t"].abs() > CLEAR).all() and np.sign(rows["t"]).nunique() == 1:
        effect = f"{'more' if rows['t'].iloc[0] > 0 else 'less'} synchronised"
    return [f"When a pair's links are closer, its two series are {effect}.", *findings(table)]


def findings(table: pd.DataFrame) -> list[str]:
    found = []
    for scale, rows in table[table["loadings"] == "drifting"].groupby("scale", sort=False):
        total, common, own = (
            f"{number(row.estimate, 3)} (standard error {number(row.standard_error, 3)})"
            for row in rows.itertuples()
        )
        link = "link" if scale == "none" else f"link over {scale}"
        found.append(
            f"The slope of synchronisation on the log of a pair's {link} is {total}. For the "
            f"common parts it is {common}, and for the own parts {own}."
        )
    drawn = table.query("loadings == 'drifting' and component != 'total'")
    if unsure := ((drawn["posterior_lower"] < 0) & (drawn["posterior_upper"] > 0)).sum():
        found.append(
            "Those standard errors take the split into parts as known. Across the draws, the 90% "
            f"band of the slope holds zero for {unsure} of the {len(drawn)} parts' slopes."
        )
    return found


ANALYSIS = Analysis(
    "Links and synchronisation",
    {Offer.KNOWN_FACTORS},
    wanted=lambda scope: scope.study.pairs and scope.finder.optional(scope.study.pairs.file),
    settings=("pairs",),
    tables={"integration": integration_table},
    printed={
        "integration": show(
            integration_grid, "integration", "Synchronisation regressed on the log link"
        )
    },
    findings=show(answer, "integration"),
    headline=True,
)
