import numba
import numpy as np
import pytest
from scipy import stats

from comove.models.bayes.kernels.variates import fill_normals
from comove.models.bayes.kernels.ziggurat import EDGES, HEIGHTS, TAIL, seeded, uniform
from comove.models.kernels.jit import OPTIONS


@numba.njit(**OPTIONS)
def uniforms(rng, count):
    found, bits = np.empty(count), seeded(rng)
    for index in range(count):
        found[index], bits = uniform(bits)
    return found


@numba.njit(**OPTIONS)
def filled(rng, calls, rows, live):
    noise = np.empty((calls, rows, 8))
    for call in range(calls):
        fill_normals(rng, noise[call], live)
    return noise


@pytest.fixture(scope="module")
def normals():
    return filled(np.random.default_rng(0), 10_000, 100, np.ones((1, 8)))


def test_the_generator_is_numpys_sfc64():
    theirs = np.random.SFC64()
    seed = np.append(np.random.PCG64(5).random_raw(3), np.uint64(1))
    theirs.state = theirs.state | {"state": {"state": seed}}
    expected = np.random.Generator(theirs).random(1000)
    np.testing.assert_array_equal(uniforms(np.random.default_rng(5), 1000), expected)


def test_the_layers_have_one_area():
    areas = EDGES[1:-1] * np.diff(HEIGHTS[1:])
    np.testing.assert_allclose(areas, EDGES[0] * HEIGHTS[1], rtol=1e-9)


def test_the_normals_are_normal_out_to_their_tails(normals):
    edges = np.r_[-np.inf, np.linspace(-4.2, 4.2, 421), np.inf]
    counts = np.histogram(normals, edges)[0]
    assert stats.chisquare(counts, normals.size * np.diff(stats.norm.cdf(edges))).pvalue > 0.001
    tail = np.abs(normals[np.abs(normals) > TAIL])
    assert stats.kstest(tail, stats.truncnorm(TAIL, np.inf).cdf).pvalue > 0.001


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("power", [1, 2])
def test_neighbouring_calls_rows_and_lanes_are_unrelated(normals, axis, power):
    values = np.moveaxis(normals, axis, 0) ** power
    assert stats.pearsonr(values[1:].ravel(), values[:-1].ravel()).pvalue > 0.001


def test_only_live_cells_get_noise():
    live = np.random.default_rng(0).integers(2, size=(3, 8)).astype(float)
    noise = filled(np.random.default_rng(0), 1, 60, live)[0]
    np.testing.assert_array_equal(noise != 0, np.tile(live, (20, 1)))
