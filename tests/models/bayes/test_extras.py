"""Trends, extraordinary periods, the floor and the loadings' scale. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

from comove.models.bayes.model import Model
from comove.models.bayes.predict import predict
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.simulate import draw_prior
from comove.models.bayes.start import guided_start
from comove.settings.study import Study
from simulated import decompose, frame, yearly_cycle

SETTINGS = Study(defaults=2, data={"file": "data.csv"}, model={"factors": {"world": "all"}}).model


def sampled(data, sweeps=3000):
    panel = data if isinstance(data, pd.DataFrame) else frame(data)
    model, rng = Model.build(panel, SETTINGS, {}), np.random.default_rng(0)
    sampler = Sampler(model, guided_start(model, rng), rng)
    sampler.advance(sweeps // 3)
    return model, {name: value[None] for name, value in sampler.draw(200, sweeps // 200).items()}


def shares(model, draws):
    """[series, draw, period]"""
    return np.array(
        [1 - parts["idiosyncratic", "share"][0] for _, parts in decompose(model, draws)]
    )


@pytest.fixture(scope="module")
def eventful():
    """A share that rises from 0.15 to 0.65, a trend that falls by 3, and a pandemic at the end."""
    rng, share = np.random.default_rng(0), np.linspace(0.15, 0.65, 180)[:, None]
    cycle = np.sqrt(share) * rng.normal(size=(180, 1)) + np.sqrt(1 - share) * rng.normal(
        size=(180, 12)
    )
    cycle[-3:] *= 15
    return share[:, 0], *sampled(np.linspace(4, 1, 180)[:, None] + 2 * cycle)


def test_a_rising_share_is_found_through_a_trend_and_a_pandemic(eventful):
    truth, model, draws = eventful
    found = shares(model, draws)
    lower, upper = np.quantile(found, [0.05, 0.95], axis=1)
    assert ((lower < truth) & (truth < upper)).mean() > 0.8
    assert np.quantile(found[..., -1].mean(axis=0) - found[..., 0].mean(axis=0), 0.05) > 0.1
    assert list(np.flatnonzero(np.median(draws["period_scale"], axis=(0, 1, 2)) > 3)) == [
        177,
        178,
        179,
    ]
    trend, truth = draws["trend"][0], np.linspace(4, 1, 180)
    lower, upper = np.quantile(trend, [0.05, 0.95], axis=0)
    assert ((lower < truth) & (truth < upper)).mean() > 0.8
    assert np.quantile((trend[..., 0] - trend[..., -1]).mean(axis=1), 0.05) > 0


def test_a_forecast_inside_a_spell_knows_it(eventful):
    _, model, draws = eventful
    (_, ahead), *_ = predict(model, draws, 40, np.random.default_rng(0))
    spread = np.sqrt(np.median(ahead.variance, axis=(0, 1)))
    assert spread[0] > 10
    assert spread[-1] < 4
    assert np.abs(ahead.mean - draws["trend"][:, :, 0, -1:]).max() < 6


def test_a_wide_panels_share_needs_no_rescaling():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(50, 1))
    data = 0.1**0.5 * factor / factor.std() + 0.9**0.5 * rng.normal(size=(50, 150))
    assert 0.06 < shares(*sampled(data, 1200)).mean() < 0.14


def test_what_a_wide_panels_trend_takes_of_its_cycle_still_counts():
    model, draws = sampled(yearly_cycle(200, 0.3, 0), 600)
    assert model.priors.trend.weights.any()
    assert shares(model, draws).mean() == pytest.approx(0.4, abs=0.03)


def test_the_ar_prior_thins_out_towards_a_unit_root():
    lags, panel = {"factor": 1, "idiosyncratic": 1}, frame(np.eye(12)[:, :3])
    settings = Study(
        defaults=2, data={"file": "data.csv"}, model={"lags": lags, "factors": 1}
    ).model
    drawn = draw_prior(Model.build(panel, settings, {}), np.random.default_rng(0), 20_000)
    grid = np.linspace(-1, 1, 2001)
    density = np.exp(-0.5 * grid**2 / 0.5) * (1 - grid**2) ** 2
    assert drawn["factor_ar"].var() == pytest.approx(np.average(grid**2, weights=density), rel=0.03)


def test_near_twins_keep_some_noise_of_their_own():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(80, 1)) + rng.normal(size=(80, 5))
    data[:, 1] = data[:, 0] + 0.01 * rng.normal(size=80)
    assert shares(*sampled(data, 1200)).mean(axis=(1, 2)).max() < 0.96


def test_no_series_units_change_a_share():
    data = np.random.default_rng(0).normal(size=(40, 1)) + np.random.default_rng(1).normal(
        size=(40, 4)
    )
    one, other = (
        shares(*sampled(own, 200)) for own in (data, data * [1, 1e3, 1e-2, 5] + [0, 7, 1, -3])
    )
    np.testing.assert_allclose(one, other, atol=1e-5)


def test_the_drifts_of_a_decade_are_the_same_at_any_frequency():
    found = []
    for frequency, yearly in ("Y", 1), ("M", 12):
        periods = pd.period_range("1980", periods=60, freq=frequency).astype(str)
        panel = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), periods, list("abc"))
        priors = Model.build(panel, SETTINGS, {}).priors
        steps = [priors.volatility_drift.scale, priors.loading_drift.scale[0]]
        found.append(np.array(steps) * np.sqrt(10 * yearly))
    np.testing.assert_allclose(*found)
