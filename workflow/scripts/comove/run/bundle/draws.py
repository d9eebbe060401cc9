"""A bundle's draws beside those of a new run.

The model, the notes and the checksum always come from the new file. Of the bundle's, only the
arrays are believed.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
from scipy import stats

from comove.base.arrays import Array
from comove.models.mcmc.convergence import quantities
from comove.models.mcmc.store import DrawsFile, Variable, create_draws, open_draws
from comove.models.structure import MAY_REST

FALSE_ALARM = 0.001  # for one posterior, over all its quantities
BATCHES = 10  # in each chain, long enough for their means to be about independent


def other_layout(old: Path, new: Path, withheld: bool) -> str | None:
    """What differs in the variables, their shapes, their labels or the panel."""
    with _open(old) as before, _open(new) as after:
        if before["posterior/draw"].shape != after["posterior/draw"].shape:
            return "its chains have another length, as on another platform they can with `auto`"
        for group in "posterior", "observed_data":
            if set(before[group]) != set(after[group]):
                return "it has other variables"
            for name, ours in after[group].items():
                theirs = before[group][name]
                if (theirs.shape, theirs.dtype.kind) != (ours.shape, ours.dtype.kind):
                    return f"{name} has another shape"
                if ours.ndim == 1 and not np.array_equal(theirs, ours):
                    return f"the labels of {name} differ"
        theirs, ours = (file["observed_data/panel"][...] for file in (before, after))
    blanked = withheld and np.isnan(theirs).all()
    if blanked or np.allclose(theirs, ours, 1e-6, 1e-6, equal_nan=True):
        return None
    return "the cleaned data differ"


def equal_draws(old: Path, new: Path) -> bool:
    with _open(old) as before, open_draws(new) as after:
        return all(
            np.array_equal(before["posterior"][name][piece], ours[piece])
            for name, ours in after.draws.items()
            for piece in _pieces(after)
        )


def other_posterior(old: Path, new: Path) -> str | None:
    with _open(old) as before, open_draws(new) as after:
        return beyond_chance(after._replace(draws=_draws(before, after)), after)


def adopt_draws(old: Path, new: Path) -> None:
    """Put the old draws in the new file, for the workflow to make its tables from.

    They keep all their digits, as those of format version 1 have more than new ones.
    """
    with _open(old) as before, open_draws(new) as after:
        theirs = after._replace(draws=_draws(before, after))
        numbers = list(range(1, after.chains + 1))
        with create_draws(new, after.model, numbers, after.kept, after.notes, 0, float) as file:
            for chain, batch in _pieces(after):
                file.write(chain, batch.start, theirs.read(chain, batch))


def _open(path: Path) -> h5py.File:
    return h5py.File(path, "r", rdcc_nbytes=0, locking=False)


def _draws(file: h5py.File, like: DrawsFile) -> dict[str, Variable]:
    return {name: Variable(file["posterior"][name].id) for name in like.draws}


def _pieces(file: DrawsFile) -> list[tuple[int, slice]]:
    return [(chain, batch) for chain in range(file.chains) for batch in file.batches()]


def beyond_chance(one: DrawsFile, other: DrawsFile) -> str | None:
    """Test every unknown, variance and share for a shift and a change of spread, by batch means.

    The tests are on ranks, since variances have long tails.
    """
    smallest, worst, count = 1.0, "", 0
    for (names, first), (_, second) in zip(_tested(one), _tested(other), strict=True):
        if not names:
            continue
        if (np.isfinite(first) != np.isfinite(second)).any():  # a test would pass over them
            return f"{names[0]} has draws that are not numbers"
        pooled = np.concatenate([first, second]).reshape(-1, len(names))
        ranks = stats.rankdata(pooled, axis=0).reshape(-1, one.kept, len(names))
        for values in ranks, np.abs(ranks - ranks.mean(axis=(0, 1))):
            pieces = np.array_split(values, min(BATCHES, one.kept), axis=1)
            means = np.stack([piece.mean(axis=1) for piece in pieces], axis=1)
            sides = (side.reshape(-1, len(names)) for side in np.split(means, [one.chains]))
            with warnings.catch_warnings(action="ignore"):  # of quantities that never move
                chances = np.nan_to_num(stats.ttest_ind(*sides).pvalue, nan=1.0)
            count += len(names)
            if chances.min() < smallest:
                smallest, worst = chances.min(), names[chances.argmin()]
    if smallest * count < FALSE_ALARM:
        return f"{worst} differs by more than Monte Carlo error (p = {smallest:.1g})"
    return None


def _tested(file: DrawsFile) -> Iterator[tuple[list[str], Array]]:
    """The check of convergence passes over some variables, but tables rest on those too."""
    yield from quantities(file, False)
    for name, variable in file.draws.items():
        if name == "missing_errors" or name.endswith(MAY_REST):
            for index in range(variable.shape[2]):
                draws = np.atleast_3d(variable[:, :, index])
                yield [name] * draws.shape[2], draws
