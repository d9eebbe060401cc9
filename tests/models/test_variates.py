import numba
import numpy as np
import pytest
from scipy import stats

from comove.models.kernels.jit import OPTIONS
from comove.models.kernels.variates import advance, fill_normals, fill_uniforms, seeded
from comove.models.kernels.views import lanes


@numba.njit(**OPTIONS)
def raw(rng, count):
    found, bits = np.empty((count, 8)), seeded(rng)
    for row in range(count):
        lanes(found)[row], bits = advance(bits)
    return found.view(np.uint64)


@numba.njit(**OPTIONS)
def uniforms(rng, count):
    found = np.empty((count, 8))
    fill_uniforms(rng, lanes(found))
    return found


@numba.njit(**OPTIONS)
def filled(rng, calls, rows, live):
    noise = np.full((calls, rows, 8), np.nan)
    for call in range(calls):
        fill_normals(rng, lanes(noise[call]), lanes(live))
    return noise


@pytest.fixture(scope="module")
def normals():
    return filled(np.random.default_rng(0), 10_000, 101, np.ones((1, 8)))


def test_each_lane_is_numpys_sfc64():
    theirs, ours = np.random.SFC64(), raw(np.random.default_rng(5), 1000)
    for lane, seed in enumerate(np.random.PCG64(5).random_raw((8, 3))):
        theirs.state = theirs.state | {"state": {"state": np.append(seed, np.uint64(1))}}
        np.testing.assert_array_equal(ours[:, lane], theirs.random_raw(1000))


def test_uniforms_are_the_middles_of_equal_parts():
    expected = ((raw(np.random.default_rng(5), 1000) >> 12) + 0.5) / 2**52
    np.testing.assert_array_equal(uniforms(np.random.default_rng(5), 1000), expected)


def test_the_normals_are_box_and_mullers():
    bits = raw(np.random.default_rng(5), 1000)
    first, second = np.split(((bits >> 12) + 0.5) / 2**52, 2)
    radius = np.sqrt(-2 * np.log(first))
    expected = radius * np.exp(1j * np.pi * (second - 0.5 + bits[500:] % 2))
    ours = filled(np.random.default_rng(5), 1, 1000, np.ones((1, 8)))[0]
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
    noise = filled(np.random.default_rng(0), 1, 3 * repeats, live)[0]
    np.testing.assert_array_equal(noise != 0, np.tile(live, (repeats, 1)))
