"""Slower series, against dense algebra. The data are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from comove.data.read.sheet import Log
from comove.data.transform.mixed import join_frequencies
from comove.models.bayes.likelihood import log_likelihood
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.ties import Sums, stencils
from comove.models.mcmc.posterior import each_series
from comove.models.structure import Structure
from comove.settings.data import DataSettings, TransformSettings
from dense import condition
from simulated import EXTRAS
from tied import PERIODS, dense_cells, dense_design, drawn


@pytest.mark.parametrize("spans", [{2: 3}, {0: 3, 2: 2}])
def test_the_likelihood(spans):
    model, values, _ = drawn(spans, **EXTRAS)
    (mean, covariance), (design, data) = dense_cells(model, values), dense_design(model)
    expected = stats.multivariate_normal.logpdf(data, design @ mean, design @ covariance @ design.T)
    draw = {name: model.reported(values)[name] for name in model.dimensions}
    assert log_likelihood(model, draw) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("spans", [{2: 3}, {0: 3, 2: 2}])
def test_the_sweep_draws_the_cells_given_the_sums(spans):
    """Priors with no spread hold all but the factors and the errors still."""
    still = {"variance": 1e-14}
    priors = {
        "intercept": {"mean": 0.5} | still,
        "loadings": {"mean": 0.8} | still,
        "error_variance": {"df": 1e12, "scale": 1.2},
        "factor_ar": {"mean": [0.5, 0.2]} | still,
        "error_ar": {"mean": [0.4, -0.3]} | still,
    }
    fixed = {"loadings": "constant", "volatility": "constant"}
    model, values, rng = drawn(spans, (), priors=priors, **fixed)
    (mean, covariance), (design, data) = dense_cells(model, values), dense_design(model)
    mean, covariance = condition(mean, covariance, design, 0, data)
    kept = Sampler(model, values, rng).draw(20_000, 4)
    series = each_series(model, {name: value[None] for name, value in kept.items()})
    slow = (own for own in series if own.name in model.ties)
    cells = np.hstack([own.values[0][:, model.tied[own.index]] for own in slow])
    tied = model.tied.ravel()
    np.testing.assert_allclose(cells.mean(axis=0), mean[tied], atol=0.05)
    np.testing.assert_allclose(np.cov(cells.T), covariance[np.ix_(tied, tied)], atol=0.09)


def test_every_draw_adds_up_from_a_start_that_does_not():
    model, values, rng = drawn({0: 3, 2: 2}, (), **EXTRAS)
    sampler = Sampler(model, values | {"errors": rng.normal(size=(4, PERIODS))}, rng)
    kept = {name: value[None] for name, value in sampler.draw(50, 400).items()}
    cells = [np.broadcast_to(own.values[0, -1], PERIODS) for own in each_series(model, kept)]
    design, data = dense_design(model)
    np.testing.assert_allclose(design @ np.nan_to_num(cells).ravel(), data, atol=1e-9)


@given(
    st.sampled_from(["none", "growth", "second-difference"]),
    st.sampled_from(["mean", "flow", "stock"]),
    st.lists(st.sampled_from("YYQQM-"), min_size=3, max_size=6),
    st.integers(0, 99),
)
def test_the_stencils_span_all_that_is_left_free(transform, tie, years, seed):
    """For a series that changes its frequency at will, and has gaps."""
    rng, panels = np.random.default_rng(seed), []
    for code in "MQY":
        periods = pd.period_range("2000-01", f"{1999 + len(years)}-12", freq=code)
        own = np.array([years[year - 2000] == code for year in periods.year])
        own &= rng.random(len(own)) < 0.9
        columns = {"x": np.where(own, 1.0, np.nan)} | ({"fast": 1.0} if code == "M" else {})
        panels.append(pd.DataFrame(columns, periods.astype(str)).dropna(axis=1, how="all"))
    names = ["fast", "x"] if any("x" in panel for panel in panels) else ["fast"]
    transforms = dict.fromkeys(names, TransformSettings(transform=transform))
    settings = DataSettings(file="x.csv", frequency="mixed", ties=tie)
    panel, ties = join_frequencies(panels, transforms, settings, Log())
    model = Structure(panel, pd.DataFrame(), None, ties=ties)
    weights, bands = Sums(model).weights.toarray(), stencils(model).reshape(panel.size, -1)
    basis = sum(np.diag(band[: panel.size - k], -k) for k, band in enumerate(bands.T))
    np.testing.assert_allclose(weights @ basis, 0, atol=1e-9)
    assert not basis[~model.tied.ravel()].any()
    assert np.count_nonzero(basis.diagonal()) == model.tied.sum() - len(weights)
