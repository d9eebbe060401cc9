"""SIMULATED worlds near the limit of what a sample can show, for `answers --worlds`."""

import numpy as np

from comove.base.arrays import Array

BURN_IN = 50


def worlds(seed: int) -> dict[str, tuple[Array, Array]]:
    rng = np.random.default_rng(9000 + seed)

    def paths(periods: int, count: int, persistence: float, df: int = 0) -> Array:
        """AR(1) paths of unit variance, whose shocks are Student's t if `df` is given."""
        shape = periods + BURN_IN, count
        found = rng.standard_t(df, shape) * np.sqrt((df - 2) / df) if df else rng.normal(size=shape)
        for t in range(1, len(found)):
            found[t] = persistence * found[t - 1] + np.sqrt(1 - persistence**2) * found[t]
        return found[BURN_IN:]

    def medley() -> tuple[Array, Array]:
        """Groups of 12, 6, 3, 2 and 2, five loners, both signs, fat tails and late starts."""
        group, common = np.repeat(range(5), [12, 6, 3, 2, 2]), np.zeros((180, 30))
        world = paths(180, 1, 0.6, 5) * rng.uniform(0.3, 0.6, 25) * rng.choice([1, 1, 1, -1], 25)
        common[:, :25] = world + paths(180, 5, 0.4, 5)[:, group] * rng.uniform(0.45, 0.7, 25)
        own = 0.65 * paths(180, 30, 0.2, 5)
        for series in rng.choice(30, 8, replace=False):
            own[: rng.integers(20, 80), series] = np.nan
        return common, own

    def ring() -> tuple[Array, Array]:
        """Beside a world cycle, each of 16 series shares a small shock with either neighbour."""
        links = paths(240, 16, 0.3)
        common = 0.5 * paths(240, 1, 0.5) + 0.3 * (links + np.roll(links, 1, axis=1))
        return common, 0.7 * paths(240, 16, 0)

    def crossed() -> tuple[Array, Array]:
        """Six countries by four sectors, with a weak cycle for each and for the world."""
        common = 0.4 * paths(140, 1, 0.6) + 0.5 * np.repeat(paths(140, 6, 0.4), 4, axis=1)
        return common + 0.45 * np.tile(paths(140, 4, 0.4), 6), 0.65 * paths(140, 24, 0.1)

    def short() -> tuple[Array, Array]:
        """One weak factor in 45 series of 60 periods."""
        return paths(60, 1, 0.4) * rng.uniform(0.2, 0.7, 45), 0.85 * paths(60, 45, 0.2, 6)

    return {world.__name__: world() for world in (medley, ring, crossed, short)}
