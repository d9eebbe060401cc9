"""Totals that stand beside their members, such as the OECD in a file of its countries."""

import numpy as np
import pandas as pd

from comove.data.read import words
from comove.data.read.sheet import Log, plain
from comove.settings.data import DataSettings

UNEXPLAINED = 0.03  # of a total's steps by those of its parts, as rounding leaves it
UNEXPLAINED_BY_WEIGHTS = 0.12  # chained volumes and price indices add up only roughly
FEWEST_WITH_MEMBERS = 10  # series; among fewer, the euro area may stand for its members
MOST_FOR_SUMS = 300  # series; each takes a regression on all the others


def without_totals(levels: pd.DataFrame, settings: DataSettings, log: Log) -> pd.DataFrame:
    """Totals go only if one of them is known both by its name and from the numbers.

    A name alone may be a bloc that stands for absent members. The numbers alone may be GDP beside
    its parts, or a yield between two others.
    """
    if settings.series or settings.totals == "keep":
        return levels
    if not _made(_named(levels, blocs=True), levels):
        return levels
    totals = find_totals(levels)
    why = "as totals of other series, which they would make seem common (totals: keep keeps them)"
    log.leave(totals, why, warn_of="data")
    return levels.drop(columns=totals)


def find_totals(levels: pd.DataFrame) -> list[str]:
    """The series that seem to be totals, by their names or from the numbers."""
    named = _named(levels, blocs=levels.shape[1] >= FEWEST_WITH_MEMBERS)
    made = _made([name for name in levels if name not in named], levels)
    return [name for name in levels if name in named or name in made]


def _named(levels: pd.DataFrame, blocs: bool) -> list[str]:
    kinds = [words.SUM, words.BLOC] if blocs else [words.SUM]
    return [name for name in levels if any(kind.fullmatch(plain(name)) for kind in kinds)]


def _made(names: list[str], levels: pd.DataFrame) -> set[str]:
    """Those whose steps are the sum or the mean of the rest's, or a weighted sum of some."""
    steps, count, found = levels.diff().dropna(how="all"), levels.shape[1], set[str]()
    own = steps[names]
    rest = own.rsub(steps.sum(axis=1), axis=0)
    limit = UNEXPLAINED * (own - own.median()).abs().median()
    for made in (rest, rest / (count - 1)) if count > 2 else ():
        found.update(own.columns[(own - made).abs().median() < limit])
    if count <= MOST_FOR_SUMS:
        found.update(name for name in names if _is_weighted_sum(name, steps))
    return found


def _is_weighted_sum(name: str, steps: pd.DataFrame) -> bool:
    """No weight may be negative, or a part would pass as its total less the other parts."""
    from scipy.optimize import nnls  # slow to import

    steps = steps[steps[name].notna()]
    steps = steps.loc[:, steps.count() >= 0.8 * len(steps)].dropna()
    steps = (steps / steps.std()).loc[:, steps.std() > 0]
    if name not in steps or steps.shape[1] < 3:
        return False
    own, others = steps[name].to_numpy(), steps.drop(columns=name).to_numpy()
    weights = nnls(others, own, maxiter=100 * others.shape[1])[0]
    spare = len(own) - np.count_nonzero(weights)  # periods that the fit has not used up
    if spare < max(6, len(own) / 3) or (weights > 0.05).sum() < 2:
        return False
    error = np.median(np.abs(own - others @ weights)) * (len(own) / spare) ** 0.5
    return bool(error < UNEXPLAINED_BY_WEIGHTS * np.median(np.abs(own - np.median(own))))
