"""Whether two runs of a study gave the same results."""

import filecmp
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.models.mcmc.convergence import quantities
from comove.models.mcmc.store import DrawsFile, open_draws

TIMED = {"starts.csv", "fits.csv"}  # tables that hold running times
FALSE_ALARM = 0.001  # for one posterior, over all its quantities
BATCHES = 10  # in each chain, long enough for their means to be about independent
LOGLIKE, SHARE = 0.01, 0.01  # how far two maximum-likelihood fits may be apart


def differences(old: Path, new: Path, exact: bool) -> Iterator[str]:
    """A line for each file in `old` that `new` does not reproduce."""
    for before in sorted(
        path for path in old.rglob("*") if path.suffix in (".csv", ".nc", ".json")
    ):
        name = before.relative_to(old)
        fault: str | None = "was not made again"
        if (after := new / name).is_file():
            fault = _unequal(before, after) if exact else _apart(before, after)
        if fault:
            yield f"{name}: {fault}"


def _unequal(before: Path, after: Path) -> str | None:
    if before.suffix == ".nc":
        with open_draws(before) as one, open_draws(after) as other:
            same = one.notes["checksum"] == other.notes["checksum"]
        return None if same else "the draws differ"
    if before.suffix == ".csv" and before.name not in TIMED:
        return None if filecmp.cmp(before, after, shallow=False) else "the numbers differ"
    return None


def _apart(before: Path, after: Path) -> str | None:
    if before.name == "panel.csv":
        one, other = read_panel(before), read_panel(after)
        close = one.shape == other.shape and np.allclose(one, other, 1e-6, 1e-6, equal_nan=True)
        return None if close else "the cleaned data differ"
    if before.name == "posterior.nc":
        with open_draws(before) as first, open_draws(after) as second:
            return beyond_chance(first, second)
    if before.name == "fit.json":
        gap = abs(read_json(before)["loglike"] - read_json(after)["loglike"])
        return f"the log-likelihood differs by {gap:.3g}" if gap > LOGLIKE else None
    if before.name == "shares.csv":
        gap = (read_table(before)["estimate"] - read_table(after)["estimate"]).abs().max()
        return f"a share differs by {gap:.3g}" if gap > SHARE else None
    return None


def beyond_chance(one: DrawsFile, other: DrawsFile) -> str | None:
    """Test every checked quantity for a shift and for a change of spread, by batch means.

    The tests are on ranks, since variances have long tails.
    """
    smallest, worst, count = 1.0, "", 0
    for (names, first), (_, second) in zip(
        quantities(one, False), quantities(other, False), strict=True
    ):
        pooled = np.concatenate([first, second]).reshape(-1, len(names))
        ranks = stats.rankdata(pooled, axis=0).reshape(-1, one.kept, len(names))
        for values in ranks, np.abs(ranks - ranks.mean(axis=(0, 1))):
            pieces = np.array_split(values, min(BATCHES, one.kept), axis=1)
            means = np.stack([piece.mean(axis=1) for piece in pieces], axis=1)
            sides = (side.reshape(-1, len(names)) for side in np.split(means, [one.chains]))
            chances = np.nan_to_num(stats.ttest_ind(*sides).pvalue, nan=1.0)
            count += len(names)
            if chances.min() < smallest:
                smallest, worst = chances.min(), names[chances.argmin()]
    if smallest * count < FALSE_ALARM:
        return f"{worst} differs by more than Monte Carlo error (p = {smallest:.1g})"
    return None
