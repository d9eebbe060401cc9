import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from comove.models.mcmc.diagnostics import diagnose


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (2, 101), (3, 12), (8, 50)])
def test_equals_arviz(chains, length):
    rng = np.random.default_rng(length)
    noise = rng.standard_normal((chains, length, 6))
    draws = np.dstack([lfilter([1], [1, -ar], noise, axis=1) for ar in (-0.6, 0, 0.7, 0.99)])
    offsets = rng.normal(size=(chains, 1, 1))
    draws = np.dstack([draws, draws.round(1), np.exp(draws), draws + offsets, draws * offsets])
    axes = {"chain_axis": 0, "draw_axis": 1}
    expected = np.column_stack(
        [
            array_stats.rhat(draws, method="rank", **axes),
            array_stats.ess(draws, method="bulk", **axes),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes),
        ]
    )
    np.testing.assert_allclose(diagnose(draws), expected, rtol=1e-9)


def test_a_stuck_or_broken_quantity_cannot_pass():
    draws = np.random.default_rng(0).standard_normal((4, 100, 3))
    draws[..., 0], draws[1, 7, 1] = 1.5, np.nan
    found = diagnose(draws)
    np.testing.assert_array_equal(found[:2], [[np.inf, 0, 0]] * 2)
    assert np.isfinite(found[2]).all()
