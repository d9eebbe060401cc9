"""What the slower values fix of a panel's cells, and what they leave free.

Cells are numbered series by series, as in a flattened array of [series, period].
"""

from functools import cache, cached_property
from typing import Any

import numpy as np

from comove.base.arrays import Array
from comove.base.ties import slow_values
from comove.models.bayes.kernels.structures import STENCIL
from comove.models.structure import Structure


class Sums:
    """The `weights` of each slower value, [value, cell], and the `places` in which they stand."""

    def __init__(self, model: Structure) -> None:
        from scipy import sparse  # slow to import, and most panels have no ties

        periods, size = len(model.panel), model.panel.size
        blocks, places = [sparse.csr_array((0, size))], [np.empty(0, int)]
        for column, stretch, rows in slow_values(model.panel, model.ties):
            places.append(column * periods + rows)
            cells = places[-1][:, None] + np.arange(1 - len(stretch.weights), 1)
            at = np.indices(cells.shape)[0].ravel(), cells.ravel()
            entries = np.tile(stretch.weights, len(rows))
            blocks.append(sparse.csr_array((entries, at), shape=(len(rows), size)))
        self.weights, self.places = sparse.vstack(blocks, "csr"), np.concatenate(places)
        self.values = model.panel.to_numpy(float).T.flat[self.places]

    @cached_property
    def _solver(self) -> Any:
        from scipy.sparse.linalg import splu

        return splu((self.weights @ self.weights.T).tocsc())

    def shortfall(self, cells: Array) -> Array:
        """The least change that makes these, [series, period], add up to the slower values."""
        gaps = self.values - self.weights @ cells.ravel()
        return (self._solver.solve(gaps) @ self.weights).reshape(cells.shape)


def stencils(model: Structure) -> Array:
    """A basis of the changes that keep every sum, [series, first period, STENCIL].

    Each changes its first cell by 1, and as few as it can of the next. Where none starts, it is 0.
    """
    weights, periods = Sums(model).weights.tocsc(), len(model.panel)
    found = np.zeros((*model.tied.shape, STENCIL))
    for series in np.flatnonzero(model.tied.any(axis=1)):
        own = weights[:, series * periods : (series + 1) * periods].tocsr()
        own = own[np.diff(own.indptr) > 0].toarray()
        for period in np.flatnonzero(model.tied[series]):
            reach = model.tied[series, period : period + STENCIL].cumprod().sum()
            near = own[:, period : period + reach]
            found[series, period] = _stencil(near[near.any(axis=1)].tobytes(), reach)
    assert found[..., 0].sum() == model.tied.sum() - weights.shape[0]
    return found


@cache
def _stencil(content: bytes, reach: int) -> Array:
    near = np.frombuffer(content).reshape(-1, reach)
    for length in range(2, reach + 1):
        stencil = np.r_[1, np.linalg.lstsq(near[:, 1:length], -near[:, 0])[0]]
        if np.abs(near[:, :length] @ stencil).max() < 1e-10:
            return np.pad(stencil, (0, STENCIL - length))
    return np.zeros(STENCIL)
