import os
import subprocess
import sys

import arviz_stats
import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from scipy.stats import norm, rankdata

from comove.models.mcmc.diagnostics import diagnose

AXES = {"chain_axis": 0, "draw_axis": 1}


def arviz(draws):
    return np.column_stack(
        [
            array_stats.rhat(draws, method="rank", **AXES),
            array_stats.ess(draws, method="bulk", **AXES),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95), **AXES),
        ]
    )


def varied_draws(chains, length):
    """Fast and slow, tied, skewed, and with chains apart in place or in scale."""
    rng = np.random.default_rng(length)
    noise = rng.standard_normal((chains, length, 6))
    draws = np.dstack([lfilter([1], [1, -ar], noise, axis=1) for ar in (-0.6, 0, 0.7, 0.99)])
    offsets = rng.normal(size=(chains, 1, 1))
    return np.dstack([draws, draws.round(1), np.exp(draws), draws + offsets, draws * offsets])


@pytest.mark.parametrize(
    ("chains", "length"), [(4, 1000), (2, 101), (3, 12), (8, 50), (5, 33), (4, 4), (3, 5)]
)
def test_equals_arviz_with_tails_at_5_and_95_percent(chains, length):
    draws = varied_draws(chains, length)
    np.testing.assert_allclose(diagnose(draws), arviz(draws), rtol=1e-10)


def test_arviz_has_its_own_tails_at_11_and_89_percent():
    """As docs/checks.md says."""
    draws = xr.DataArray(varied_draws(4, 100), dims=("chain", "draw", "quantity"), name="x")
    usual = arviz_stats.ess(draws, method="tail")
    named = array_stats.ess(draws.values, method="tail", prob=(0.11, 0.89), **AXES)
    np.testing.assert_allclose(usual, named)
    ours = arviz_stats.ess(draws, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(ours, diagnose(draws.values)[:, 2])


def test_one_chain_is_judged_by_its_halves():
    draws = varied_draws(1, 200)[..., :24]
    found = diagnose(draws)
    np.testing.assert_allclose(found[:, 1:], arviz(draws)[:, 1:], rtol=1e-10)
    # ArviZ gives no R-hat for one chain.
    halves = draws.reshape(2, 100, -1)
    rhats = []
    for x in halves, abs(halves - np.median(draws, axis=(0, 1))):
        ranks = rankdata(x.reshape(200, -1), axis=0).reshape(x.shape)
        scores = norm.ppf((ranks - 3 / 8) / (200 + 1 / 4))
        rhats.append(array_stats.rhat(scores, method="identity", **AXES))
    np.testing.assert_allclose(found[:, 0], np.maximum(*rhats), rtol=1e-10)


def test_draws_that_differ_in_their_last_bits_keep_their_ranks():
    steps = np.random.default_rng(0).integers(0, 500, (4, 250, 2))
    draws = np.dstack([1 + steps * 2.0**-52, -1 - steps * 2.0**-52, (steps - 250) * 5e-324])
    np.testing.assert_allclose(diagnose(draws), arviz(draws), rtol=1e-10)


def test_draws_with_few_values():
    rng = np.random.default_rng(0)
    coins = rng.random((4, 250, 5)) < [0.01, 0.06, 0.4, 0.94, 0.99]
    signed_zeros = rng.choice([-1, -0.0, 0.0, 2], (4, 250, 1))
    draws = np.dstack([coins, signed_zeros])
    np.testing.assert_allclose(diagnose(draws), arviz(draws), rtol=1e-10)


def test_a_stuck_or_broken_quantity_cannot_pass():
    draws = np.random.default_rng(0).standard_normal((4, 101, 7))
    draws[..., 0] = 1.5
    draws[1, 7, 1], draws[2, 50, 2], draws[0, 0, 3], draws[3, 9, 4] = (
        np.nan,
        np.nan,
        np.inf,
        -np.inf,
    )
    draws[..., 5] = np.arange(4)[:, None]
    found = diagnose(draws)
    np.testing.assert_array_equal(found[:5], [[np.inf, 0, 0]] * 5)
    assert found[5, 0] == np.inf
    np.testing.assert_allclose(found[6:], arviz(draws[..., 6:]), rtol=1e-10)


@pytest.mark.parametrize("length", [1, 3])
def test_too_few_draws_cannot_pass(length):
    np.testing.assert_array_equal(diagnose(varied_draws(4, length)), [[np.inf, 0, 0]] * 120)


def test_any_view_serves_and_is_left_alone():
    draws = varied_draws(4, 60)
    draws[0, 0, 0] = np.nan
    single = draws[..., :1].copy()
    repeated = np.broadcast_to(draws[..., 1:2], draws.shape)
    for view in single, repeated, draws[::-1, ::2, ::3], np.asfortranarray(draws):
        before = view.copy()
        np.testing.assert_array_equal(diagnose(view), diagnose(before.copy()))
        np.testing.assert_array_equal(view, before)


def test_the_import_is_light():
    program = "import sys, comove.models.mcmc.diagnostics; print(*sys.modules)"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    modules = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert not {"scipy", "numba"} & set(modules.split())
