import numpy as np
import pytest

from comove.base.errors import ComoveError
from comove.models.bayes.kernels.control import PLAIN_SWEEPS
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import guided_start
from comove.models.streams import Stream, generator
from simulated import EXTRAS, clear_model, clear_panel, decompose


def started(model, chain=1):
    rng = generator(1, Stream.CHAIN, chain)
    return Sampler(model, guided_start(model, rng), rng)


def shares(model, count=20, thin=5):
    sampler = started(model)
    sampler.advance(count)
    draws = {name: value[None] for name, value in sampler.draw(count, thin).items()}
    found = {
        (series, component): values[0]
        for series, parts in decompose(model, draws)
        for (component, measure), values in parts.items()
        if measure == "share"
    }
    return np.array([found[key] for key in sorted(found)])


def test_thinning_keeps_every_nth_sweep():
    every, thinned = started(clear_model()).draw(12, 1), started(clear_model()).draw(3, 4)
    for name, values in thinned.items():
        np.testing.assert_array_equal(values, every[name][3::4])


@pytest.mark.parametrize("extras", [{}, EXTRAS])
def test_a_pause_changes_no_draw(extras):
    model = clear_model(clear_panel(periods=40, series=35), **extras)
    alone, first, resumed = (started(model) for _ in range(3))
    alone.advance(PLAIN_SWEEPS + 50)
    first.advance(PLAIN_SWEEPS + 19)
    resumed.memory[:], resumed.rng, resumed.sweeps = first.memory, first.rng, first.sweeps
    resumed.advance(31)
    np.testing.assert_array_equal(resumed.memory, alone.memory)


def test_chains_have_their_own_streams():
    first, second = (started(clear_model(), chain).draw(1, 1)["factors"] for chain in (1, 2))
    assert (first != second).all()


@pytest.mark.parametrize("scale", [0.01, 1e6])
def test_rescaling_data_and_priors_leaves_every_draw_of_the_shares(scale):
    priors = {
        "intercept": {"mean": 2 * scale, "variance": scale**2},
        "loadings": {"variance": 10 * scale**2},
        "loading_drift": {"scale": 0.1 * scale},
        "error_variance": {"scale": scale},
    }
    rescaled = clear_model(scale * clear_panel(), priors=priors)
    np.testing.assert_allclose(
        shares(rescaled), shares(clear_model(priors="del-negro-otrok")), atol=1e-7
    )


@pytest.mark.parametrize("scale", [0.01, np.geomspace(1e-3, 1e3, 8)])
def test_default_priors_suit_any_units(scale):
    panel = clear_panel()
    np.testing.assert_allclose(shares(clear_model(panel * scale)), shares(clear_model()), atol=1e-7)


def test_the_papers_priors_do_depend_on_the_units():
    fractions, per_cent = (
        shares(clear_model(scale * clear_panel(), priors="del-negro-otrok")) for scale in (0.01, 1)
    )
    assert np.abs(fractions - per_cent).mean() > 0.05


def test_reordering_the_columns_leaves_every_draw_of_the_shares():
    model = clear_model()
    groups = {"g0": list(model.panel.columns[4:])}
    shuffled = Model.build(model.panel.iloc[:, [6, 1, 7, 0, 3, 5, 2, 4]], model.settings, groups)
    np.testing.assert_array_equal(shares(shuffled), shares(model))


def test_the_lane_of_a_series_does_not_matter():
    """New names reverse the sampler's own order, which a reordering of the columns leaves alone."""
    panel = clear_panel(series=12)
    renamed = panel.set_axis(panel.columns[::-1], axis=1)
    straight, turned = (
        shares(clear_model(p), 1000, 20).mean(axis=(1, 2)) for p in (panel, renamed)
    )
    # The shares are listed by name: two for each of the first six series, three for the others.
    turned = np.concatenate(
        [turned[18:].reshape(6, 2)[::-1], turned[:18].reshape(6, 3)[::-1]], None
    )
    np.testing.assert_allclose(turned, straight, atol=0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_volatility_recovers_from_a_start_far_off(sign):
    panel = clear_panel()
    panel.iloc[50:, 0] = 2 + (panel.iloc[50:, 0] - 2) * 30.0**sign
    sampler = started(clear_model(panel, priors={"volatility_drift": {"df": 3, "scale": 0.2}}))
    sampler.advance(2000)
    path = sampler.draw(100, 10)["error_log_volatility"][:, 0].mean(axis=0)
    assert sign * (path[-20:].mean() - path[:20].mean()) > 2
    assert sampler.acceptance()["error_log_volatility"] > 0.6


@pytest.mark.parametrize(
    ("name", "index", "value", "place"),
    [
        ("error_variance", 2, np.nan, "'error precision', at series s02"),
        ("error_ar", 5, np.inf, "'error precision', at series s05"),
        ("factor_ar", 1, np.nan, "'factor precision', at factor g0"),
        ("loading_drift", 1, -1e-3, "'loadings', at series s01"),
        ("loadings", 3, np.nan, "'factor evidence', at series s03"),
        ("error_volatility_drift", 6, np.nan, "'error volatility', at series s06"),
    ],
)
def test_a_bad_value_stops_the_chain_and_is_named(name, index, value, place):
    sampler = started(clear_model())
    sampler.advance(10)
    sampler.memory[sampler.places[name][index]] = value
    with pytest.raises(ComoveError, match=f"Sweep 11 stopped in the block {place}"):
        sampler.advance(5)
