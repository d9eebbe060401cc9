import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate

from comove.models.bayes.simulate import draw_prior, simulate_ar
from comove.models.mcmc.variance import ar_variance, shock_size, stationary_covariance
from dense import ar_covariance
from simulated import clear_model, decompose


def variance_of(ar):
    return arma_acovf(np.r_[1, -ar], [1], 1)[0]


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=8))
def test_ar_moments_equal_statsmodels(free):
    ar = constrain_stationary_univariate(np.array(free))
    expected = arma_acovf(np.r_[1, -ar], [1], len(ar))
    assert ar_variance(ar) == pytest.approx(expected[0], rel=1e-6)
    np.testing.assert_allclose(stationary_covariance(ar)[0], expected, atol=1e-6 * expected[0])


def test_only_stationary_coefficients_have_a_variance():
    ar = np.random.default_rng(0).normal(0, 0.7, (500, 3))
    stationary = [np.abs(np.roots(np.r_[1, -row])).max() < 1 for row in ar]
    np.testing.assert_array_equal(np.isfinite(ar_variance(ar)), stationary)


def test_simulated_paths_have_the_dense_covariance():
    ar, h, count = np.array([0.6, -0.3]), np.array([0.2, -0.3, 0.1]), 400_000
    paths = simulate_ar(np.tile(ar, (count, 1)), np.full(count, 2.0), h, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(paths.T), ar_covariance(ar, 2.0, h), atol=0.04)


def test_under_the_prior_a_factors_shocks_have_size_one():
    draws = draw_prior(clear_model(), np.random.default_rng(0), 500)
    sizes = shock_size({name: value[None] for name, value in draws.items()}, 1)
    assert sizes.var() == pytest.approx(2 / 97, rel=0.2)
    assert sizes.mean() == pytest.approx(1, abs=0.02)


def test_decomposition_follows_section_4_2():
    model = clear_model()
    draws = {k: v[None] for k, v in draw_prior(model, np.random.default_rng(0), 3).items()}
    one = {name: value[0, 2] for name, value in draws.items()}
    loadings = dict(zip(model.coordinates["loading"], one["loadings"], strict=True))
    expected = {
        name: loadings[f"s06:{name}"] ** 2
        * variance_of(one["factor_ar"][k])
        * np.exp(2 * one["factor_log_volatility"][k])
        for k, name in enumerate(["world", "g0"])
    }
    shock = one["error_variance"][6] * np.exp(2 * one["error_log_volatility"][6])
    expected["idiosyncratic"] = shock * variance_of(one["error_ar"][6])
    total, found = sum(expected.values()), dict(decompose(model, draws))
    np.testing.assert_allclose(found["s06"]["total", "variance"][0, 2], total)
    for name, variance in expected.items():
        np.testing.assert_allclose(found["s06"][name, "variance"][0, 2], variance)
        np.testing.assert_allclose(found["s06"][name, "share"][0, 2], variance / total)
    assert ("g0", "share") not in found["s00"]
