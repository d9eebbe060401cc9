"""The random numbers of the kernels, and the exponential and logarithm behind them."""

from typing import NamedTuple

import numba
import numpy as np
import pytest
from scipy import stats

from comove.models.kernels.jit import OPTIONS
from comove.models.kernels.lanes import exp, log
from comove.models.kernels.variates import advance, fill_normals, fill_uniforms, seeded
from comove.models.kernels.views import Packed, refer

BITS, UNIFORMS, NORMALS, EXP, LOG = range(5)


class Arrays(NamedTuple):
    values: Packed  # [call, row]
    live: Packed


@numba.njit(**OPTIONS)
def fill(kind, rng, given):
    arrays = refer(given)
    for call in range(len(arrays.values)):
        values = arrays.values[call]
        if kind == BITS:
            bits = seeded(rng)
            for row in range(len(values)):
                values[row], bits = advance(bits)
        elif kind == UNIFORMS:
            fill_uniforms(rng, values)
        elif kind == NORMALS:
            fill_normals(rng, values, arrays.live)
        else:
            for row in range(len(values)):
                values[row] = exp(values[row]) if kind == EXP else log(values[row])


def drawn(kind, seed, rows, calls=1, live=None):
    values, live = np.full((calls, rows, 8), np.nan), np.ones((1, 8)) if live is None else live
    fill(kind, np.random.default_rng(seed), Arrays(values, live))
    return values


def mapped(kind, x):
    values = np.array(x, float).reshape(1, -1, 8)
    fill(kind, np.random.default_rng(0), Arrays(values, np.ones((1, 8))))
    return values.ravel()


@pytest.fixture(scope="module")
def normals():
    return drawn(NORMALS, 0, 101, 10_000)


def test_each_lane_is_numpys_sfc64():
    theirs, ours = np.random.SFC64(), drawn(BITS, 5, 1000)[0].view(np.uint64)
    for lane, seed in enumerate(np.random.PCG64(5).random_raw((8, 3))):
        theirs.state = theirs.state | {"state": {"state": np.append(seed, np.uint64(1))}}
        np.testing.assert_array_equal(ours[:, lane], theirs.random_raw(1000))


def test_uniforms_are_the_middles_of_equal_parts():
    expected = ((drawn(BITS, 5, 1000)[0].view(np.uint64) >> 12) + 0.5) / 2**52
    np.testing.assert_array_equal(drawn(UNIFORMS, 5, 1000)[0], expected)


def test_the_normals_are_box_and_mullers():
    bits = drawn(BITS, 5, 1000)[0].view(np.uint64)
    first, second = np.split(((bits >> 12) + 0.5) / 2**52, 2)
    radius = np.sqrt(-2 * np.log(first))
    expected = radius * np.exp(1j * np.pi * (second - 0.5 + bits[500:] % 2))
    ours = drawn(NORMALS, 5, 1000)[0]
    np.testing.assert_allclose(ours[::2] + 1j * ours[1::2], expected, rtol=1e-14)


def test_the_normals_are_normal_out_to_their_tails(normals):
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 421), np.inf]
    counts = np.histogram(normals, edges)[0]
    assert stats.chisquare(counts, normals.size * np.diff(stats.norm.cdf(edges))).pvalue > 0.001
    tail = np.abs(normals[np.abs(normals) > 3.5])
    assert stats.kstest(tail, stats.truncnorm(3.5, np.inf).cdf).pvalue > 0.001


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("power", [1, 2])
def test_neighbouring_calls_rows_and_lanes_are_unrelated(normals, axis, power):
    values = np.moveaxis(normals, axis, 0) ** power
    assert stats.pearsonr(values[1:].ravel(), values[:-1].ravel()).pvalue > 0.001


@pytest.mark.parametrize("repeats", [2, 21])
def test_only_live_cells_get_noise(repeats):
    live = np.random.default_rng(0).integers(2, size=(3, 8)).astype(float)
    noise = drawn(NORMALS, 0, 3 * repeats, live=live)[0]
    np.testing.assert_array_equal(noise != 0, np.tile(live, (repeats, 1)))


def test_logarithm_is_within_two_units_in_the_last_place():
    x = np.concatenate([np.geomspace(1e-307, 1e308, 80_000), np.linspace(0.25, 4, 80_000)])
    np.testing.assert_array_max_ulp(mapped(LOG, x), np.log(x), 2)


def test_logarithm_at_its_edges():
    x = [1, 0, -0.0, 1e-310, -1, -np.inf, np.inf, np.nan]
    expected = [0, -np.inf, -np.inf, -np.inf, np.nan, np.nan, np.inf, np.nan]
    np.testing.assert_array_equal(mapped(LOG, x), expected)


def test_exponential_is_within_two_units_in_the_last_place():
    x = np.concatenate([np.linspace(-707, 707, 80_000), np.linspace(-2, 2, 80_000)])
    np.testing.assert_array_max_ulp(mapped(EXP, x), np.exp(x), 2)


def test_exponential_at_its_edges():
    x = [0, -800, 800, -np.inf, np.inf, np.nan, -1e300, 1e300]
    np.testing.assert_array_equal(mapped(EXP, x), [1, 0, np.inf, 0, np.inf, np.nan, 0, np.inf])
