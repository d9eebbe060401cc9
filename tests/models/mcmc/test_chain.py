import tracemalloc
from dataclasses import replace

import h5py
import numpy as np
import pytest
import xarray as xr

from comove.base.errors import ComoveError
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.scouts import start_chain
from comove.models.bayes.signs import align, merge_aligned, reference_paths
from comove.models.mcmc.diagnostics import diagnose
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import ChainSettings
from simulated import EXTRAS, clear_model, clear_panel, fit, run_chain


def run(folder, model=None, seconds=30, **changes):
    settings = ChainSettings(**{"warmup": 30, "draws": 210, "thin": 3, **changes})
    run_chain(model or clear_model(), settings, 1, 0, folder / "1.nc", seconds)
    with open_draws(folder / "1.nc") as chain:
        return chain.read(0, slice(None))


@pytest.fixture
def sweeps(monkeypatch):
    """The number of sweeps in each call of the sampler."""
    counts, original = [], Sampler._run

    def counting(self, count, thin, places):
        counts.append(count * thin)
        return original(self, count, thin, places)

    monkeypatch.setattr(Sampler, "_run", counting)
    return counts


def test_a_longer_run_goes_on_from_the_saved_state(tmp_path, sweeps):
    whole = run(tmp_path / "whole", draws=500)
    run(tmp_path)
    (tmp_path / "1.nc").unlink()
    sweeps.clear()
    np.testing.assert_equal(run(tmp_path, draws=500), whole)
    assert sum(sweeps) == 498 - 210


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"warmup": 31},
        {"thin": 2},
        {"draws": 30},
        {"start": "dispersed"},
        {"model": clear_model(clear_panel(seed=1))},
        {"model": clear_model(priors={"loadings": {"variance": 3}})},
    ],
)
def test_a_state_saved_under_other_settings_is_not_used(tmp_path, change):
    run(tmp_path)
    np.testing.assert_equal(run(tmp_path, **change), run(tmp_path / "fresh", **change))


def interrupted(folder, monkeypatch, calls, **settings):
    """Stop at the sampler's nth call, with a checkpoint after each of those before."""
    original, left = Sampler._run, iter(range(calls))

    def failing(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return original(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Sampler, "_run", failing)
        with pytest.raises(KeyboardInterrupt):
            run(folder, seconds=0, **settings)
    assert not (folder / "1.nc").exists()


LONG = {"warmup": 1500, "draws": 660}


@pytest.mark.parametrize(("calls", "left"), [(1, 2160), (2, 1160), (3, 660), (5, 360), (7, 60)])
def test_only_the_sweeps_since_the_last_checkpoint_are_lost(
    tmp_path, monkeypatch, sweeps, calls, left
):
    run(tmp_path / "whole", **LONG)
    interrupted(tmp_path / "cut", monkeypatch, calls, **LONG)
    sweeps.clear()
    run(tmp_path / "cut", **LONG)
    assert sum(sweeps) == left
    assert (tmp_path / "cut/1.nc").read_bytes() == (tmp_path / "whole/1.nc").read_bytes()
    assert [path.name for path in (tmp_path / "cut/.saved").iterdir()] == ["1.nc"]


def flip_a_bit(path, name):
    with h5py.File(path) as file:
        variable = file[name].id
        place = variable.get_offset() or variable.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[place + 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("name", ["posterior/factors", "state/memory"])
def test_a_damaged_checkpoint_is_passed_over(tmp_path, monkeypatch, sweeps, name):
    expected = run(tmp_path / "whole", **LONG)
    interrupted(tmp_path, monkeypatch, 7, **LONG)
    flip_a_bit(sorted(tmp_path.glob(".saved/1-*.nc"))[-2], name)
    sweeps.clear()
    np.testing.assert_equal(run(tmp_path, **LONG), expected)
    assert sum(sweeps) == 360


@pytest.mark.parametrize("other", ["settings", "data", "code"])
def test_a_checkpoint_of_another_chain_is_not_resumed(tmp_path, monkeypatch, sweeps, other):
    interrupted(tmp_path, monkeypatch, 7, **LONG)
    changes = {"settings": {"seed": 2}, "data": {"model": clear_model(clear_panel(1))}, "code": {}}
    if other == "code":
        monkeypatch.setattr("comove.models.mcmc.chain.code_hash", lambda _: "edited")
    sweeps.clear()
    run(tmp_path, **LONG, **changes[other])
    assert sum(sweeps) == 2160


@pytest.mark.parametrize("damage", ["a bit", "cut short", "emptied"])
def test_merge_names_a_damaged_chain(tmp_path, damage):
    fit(clear_model(), tmp_path, chains=3, draws=100)
    paths = [tmp_path / f"{number}.nc" for number in (1, 2, 3)]
    if damage == "a bit":
        flip_a_bit(paths[1], "posterior/intercept")
    else:
        paths[1].write_bytes(paths[1].read_bytes()[: 50_000 * (damage == "cut short")])
    with pytest.raises(ComoveError, match="2.nc is damaged"):
        merge_aligned(paths, tmp_path / "again.nc")


def test_a_file_that_is_only_out_of_reach_is_not_called_damaged(tmp_path):
    run(tmp_path)
    with h5py.File(tmp_path / "1.nc", "r+"), pytest.raises(ComoveError) as caught:  # noqa: SIM117
        with open_draws(tmp_path / "1.nc"):
            pass
    assert "It may well be whole" in str(caught.value)
    assert "delete" not in str(caught.value).lower()
    with pytest.raises(ComoveError, match="There is no file"), open_draws(tmp_path / "2.nc"):
        pass


def test_a_damaged_saved_state_is_not_used(tmp_path):
    expected = run(tmp_path)
    (tmp_path / ".saved/1.nc").write_bytes((tmp_path / ".saved/1.nc").read_bytes()[:5000])
    np.testing.assert_equal(run(tmp_path), expected)


def test_a_chain_that_fails_leaves_no_file_and_keeps_the_saved_one(tmp_path):
    expected, model = run(tmp_path), clear_model()
    (tmp_path / "1.nc").unlink()
    model.priors.error_variance.scale[3] = np.inf
    with pytest.raises(ComoveError, match="'error variance', at series s03"):
        run(tmp_path, model, seed=2)
    assert [path.name for path in tmp_path.iterdir()] == [".saved"]
    with open_draws(tmp_path / ".saved/1.nc") as chain:
        np.testing.assert_equal(chain.read(0, slice(None)), expected)


def test_memory_does_not_grow_with_the_draws(tmp_path):
    def peak(draws):
        settings = ChainSettings(warmup=0, draws=draws, thin=1, seed=draws)
        tracemalloc.start()
        run_chain(clear_model(), settings, 1, 0, tmp_path / "1.nc")
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    run(tmp_path)
    assert peak(3000)[0] < 1.5 * peak(100)[0]


def test_merge_undoes_any_change_of_sign(tmp_path):
    with open_draws(fit(clear_model(), tmp_path, chains=2, draws=600)) as posterior:
        expected = {name: variable[...] for name, variable in posterior.draws.items()}
    signs = np.random.default_rng(0).choice([-1, 1], (1, 60, 2, 1))
    with h5py.File(tmp_path / "2.nc", "r+") as file:
        file["posterior/factors"][...] *= signs
        file["posterior/loadings"][...] *= signs[:, :, clear_model().pairs[1]]
        file.attrs["notes"] = file.attrs["notes"].replace("checksum", "edited")
    merge_aligned([tmp_path / "1.nc", tmp_path / "2.nc"], tmp_path / "again.nc")
    with open_draws(tmp_path / "again.nc") as posterior:
        np.testing.assert_equal({k: v[...] for k, v in posterior.draws.items()}, expected)
    assert (expected["loadings"].mean(axis=(1, 3)) > 0.5).all()


def test_no_one_period_decides_a_sign(tmp_path):
    """In a tenth of the draws, a period like April 2020 goes against the rest of the path."""
    with open_draws(fit(clear_model(), tmp_path, chains=1, draws=1000)) as posterior:
        model, draws = posterior.model, posterior.read(0, slice(None))
    draws["factors"][:, :, 50] = np.where(np.arange(100) % 10, -200, 200)[:, None]
    signs = np.random.default_rng(0).choice([-1, 1], (100, 2, 1))
    mixed = {"factors": draws["factors"] * signs}
    mixed["loadings"] = draws["loadings"] * signs[:, model.pairs[1]]
    aligned = align(model, mixed, reference_paths(model, [mixed["factors"]]))
    np.testing.assert_array_equal(aligned["loadings"], draws["loadings"])


def test_a_named_series_settles_the_sign(tmp_path):
    panel = clear_panel()
    panel["s01"] *= -1
    fit(clear_model(panel), tmp_path, chains=1, draws=600)
    merge_aligned([tmp_path / "1.nc"], tmp_path / "turned.nc", signs={"world": "s01"})
    with open_draws(tmp_path / "turned.nc") as posterior:
        signs = np.sign(posterior.draws["loadings"][0].mean(axis=(0, 2)))
        positive = posterior.model.coordinates["loading"][signs > 0]
    assert list(positive) == ["s01:world", "s04:g0", "s05:g0", "s06:g0", "s07:g0"]


def test_a_prior_that_settles_the_sign_is_respected(tmp_path):
    model = clear_model(priors={"loadings": {"mean": -2, "variance": 0.25}})
    with open_draws(fit(model, tmp_path, chains=2, draws=600)) as posterior:
        assert (posterior.draws["loadings"][...].mean(axis=(1, 3)) < -0.5).all()


def test_merge_refuses_chains_of_different_data(tmp_path):
    run(tmp_path / "a")
    run(tmp_path / "b", replace(clear_model(), panel=clear_panel(seed=1)))
    with pytest.raises(ComoveError, match="different data or settings"):
        merge_aligned([tmp_path / "a/1.nc", tmp_path / "b/1.nc"], tmp_path / "posterior.nc")


def test_rounding_leaves_the_diagnostics_and_the_variances_in_any_units(tmp_path):
    panel = clear_panel() * np.logspace(-6, 6, 8)
    model = clear_model(panel, priors="standard", **EXTRAS)
    settings = ChainSettings(warmup=200, draws=2000, thin=2)
    run_chain(model, settings, 1, 0, tmp_path / "1.nc")
    sampler = start_chain(model, settings, 1, 0)
    sampler.advance(settings.warmup)
    drawn = sampler.draw(settings.kept, settings.thin)
    with open_draws(tmp_path / "1.nc") as file:
        for name in "loadings", "error_log_volatility", "trend", "common_trend":
            exact, stored = drawn[name], file.draws[name][0]
            assert file.draws[name].id.get_storage_size() < 1.6 * stored.size
            moves = np.diff(exact).any(axis=(0, 2))
            # The check sees the loadings with their signs aligned.
            signs = np.sign(exact.sum(axis=(1, 2), keepdims=True)) if name == "loadings" else 1
            pair = signs * exact[:, moves], signs * stored[:, moves]
            np.testing.assert_allclose(*(own.std(axis=0) for own in pair), rtol=0.01)
            np.testing.assert_allclose(*(np.diff(own).var(axis=(0, 2)) for own in pair), rtol=0.015)
            before, after = (diagnose(own.reshape(1, len(own), -1)) for own in pair)
            np.testing.assert_allclose(before[:, 0], after[:, 0], atol=0.003)
            assert np.median(after[:, 1:] / before[:, 1:], axis=0) == pytest.approx(1, abs=0.01)
        sizes = drawn["error_outlier_variance"].astype(np.float32)
        np.testing.assert_array_equal(file.draws["error_outlier_variance"][0], sizes)


def test_files_open_in_xarray_with_named_coordinates(tmp_path):
    path = fit(clear_model(), tmp_path, chains=2, draws=100)
    for file, chains in (path, [1, 2]), (tmp_path / "2.nc", [2]):
        with xr.open_datatree(file) as tree:
            loadings = tree["posterior"]["loadings"]
            assert loadings.dims == ("chain", "draw", "loading", "period")
            assert list(loadings["chain"]) == chains
            assert loadings.sel(loading="s05:g0", period="1990Q1").dims == ("chain", "draw")
            assert tree["constant_data"]["loading_series"].sel(loading="s05:g0") == "s05"
            np.testing.assert_array_equal(tree["observed_data"]["panel"], clear_panel())


def test_a_later_format_is_refused_by_name(tmp_path):
    run(tmp_path)
    with h5py.File(tmp_path / "1.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ComoveError, match="format version 99"), open_draws(tmp_path / "1.nc"):
        pass
