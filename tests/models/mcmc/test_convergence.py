import shutil

import h5py
import numpy as np
import pytest

from comove.analyses import estimates
from comove.analyses.calibration import coverage_table, histogram_table
from comove.models.bayes.calibration import rank_truths
from comove.models.bayes.modes import find_modes
from comove.models.bayes.scouts import run_scouts
from comove.models.bayes.signs import merge_aligned
from comove.models.mcmc.convergence import check_convergence, upside_down
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import CalibrationSettings, ScoutSettings
from simulated import clear_model, clear_panel, fit, frame, make_model, subject_of, table_of


def verdict_of(path):
    with open_draws(path) as posterior:
        return check_convergence(posterior).record


def scouted(model, folder):
    run_scouts(model, ScoutSettings(), 1, folder / "scouts.nc")
    return folder / "scouts.nc"


def modes_of(path, scouts):
    with open_draws(path) as posterior, open_draws(scouts) as file:
        return find_modes(posterior, file).summary


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    model = clear_model(clear_panel(periods=40))
    return fit(model, tmp_path_factory.mktemp("good"), draws=40_000, thin=40)


def test_a_long_run_passes_and_covers_every_quantity(good):
    verdict = verdict_of(good)
    assert verdict["passed"]
    assert not verdict["cautions"]
    unknowns = 8 * 5 + 12 + 2 * 4 + 40 * (12 + 2 + 2 + 8)
    assert verdict["quantities"] == unknowns + 40 * (12 + 8 + 8) + 40 * (12 + 8) + 8


@pytest.mark.parametrize(
    ("name", "at", "label"),
    [
        ("intercept", (3,), "intercept[s03]"),
        ("factors", (1, 17), "factors[g0, 1984Q2]"),
        ("error_ar", (2, 1), "error_ar[s02, 2]"),
    ],
)
def test_one_quantity_astray_in_one_chain_fails_by_name(good, tmp_path, name, at, label):
    path = shutil.copy(good, tmp_path)
    with h5py.File(path, "r+") as file:
        draws = file["posterior"][name]
        draws[1, :, *at] -= 0.6 * draws[1, :, *at].std()
        file.attrs["notes"] = file.attrs["notes"].replace("checksum", "edited")
    verdict = verdict_of(path)
    assert not verdict["passed"]
    assert verdict["worst"][0]["quantity"] == label
    assert label in verdict["message"]
    assert "Raise sampler.draws" in verdict["message"]


def test_a_mixture_of_signs_fails_though_every_chain_has_it(good, tmp_path):
    path = shutil.copy(good, tmp_path)
    signs = np.where(np.random.default_rng(0).random((4, 1000, 1, 1)) < 0.04, -1, 1)
    with h5py.File(path, "r+") as file:
        for name in "factors", "loadings":
            file["posterior"][name][...] *= signs
        file.attrs["notes"] = file.attrs["notes"].replace("checksum", "edited")
    verdict = verdict_of(path)
    assert (verdict["passed"], verdict["failed"]) == (False, 0)
    assert "upside down: world in 4%" in verdict["message"]


def test_a_factor_too_weak_to_have_a_sign_is_no_mixture():
    assert upside_down(np.random.default_rng(0).normal(0.05, 0.1, (5, 4000))) == 0


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.long) for n in (1, 2, 3))])
def test_well_identified_data_have_one_mode(tmp_path, seed):
    model = clear_model(clear_panel(seed, series=12))
    (mode,) = modes_of(fit(model, tmp_path), scouted(model, tmp_path))["modes"]
    assert mode["scouts"] == list(range(1, 25))


@pytest.fixture(scope="module")
def two_cycles():
    """One factor for two unrelated blocs: it can be the cycle of either."""
    rng = np.random.default_rng(0)
    cycles = rng.standard_normal((120, 2)).repeat(4, axis=1)
    return make_model(frame(2 * cycles + rng.standard_normal((120, 8))), loadings="constant")


@pytest.fixture(scope="module")
def scouts(two_cycles, tmp_path_factory):
    return scouted(two_cycles, tmp_path_factory.mktemp("scouts"))


@pytest.fixture(scope="module")
def dispersed(two_cycles, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dispersed")
    return fit(two_cycles, folder, chains=10, draws=2000, start="dispersed")


def test_scouts_find_the_mode_that_agreeing_chains_miss(two_cycles, scouts, tmp_path):
    path = fit(two_cycles, tmp_path)
    assert verdict_of(path)["chain_modes"] == [[1, 2, 3, 4]]
    first, second = modes_of(path, scouts)["modes"]
    assert (first["in_tables"], second["in_tables"]) == (True, False)
    assert {mode["leading_series"]["world"] < "s04" for mode in (first, second)} == {True, False}

    moved = fit(two_cycles, tmp_path, start=f"scout-{second['scouts'][0]}")
    assert modes_of(moved, scouts)["modes"][0]["scouts"] == second["scouts"]


def test_main_chains_in_different_modes_fail_with_that_diagnosis(dispersed, scouts):
    verdict = verdict_of(dispersed)
    assert not verdict["passed"]
    assert len(verdict["chain_modes"]) == 2
    assert "The chains are in different modes" in verdict["message"]
    assert "the tables mix modes 1, 2" in modes_of(dispersed, scouts)["message"]


def test_a_chain_that_changes_mode_is_named(two_cycles, dispersed, tmp_path):
    path = shutil.copy(dispersed, tmp_path)
    (first, *_), (second, *_) = verdict_of(path)["chain_modes"]
    with h5py.File(path, "r+") as file:
        for name in two_cycles.dimensions:
            one, other = (file["posterior"][name][chain - 1] for chain in (first, second))
            file["posterior"][name][...] = one
            file["posterior"][name][2, 120:] = other[120:]
        file.attrs["notes"] = file.attrs["notes"].replace("checksum", "edited")
    assert "changed mode as they ran (3)" in verdict_of(path)["message"]


def test_a_wide_panel_is_warned_of_and_rescaling_gives_the_true_share(tmp_path):
    rng = np.random.default_rng(0)
    common = 0.5 * rng.standard_normal((40, 1)) * np.ones(120)
    data = common + rng.standard_normal(common.shape)
    path = fit(make_model(frame(data), loadings="constant", volatility="constant"), tmp_path, 1)

    def share():
        with open_draws(path) as posterior:
            table = table_of(subject_of(Posterior(posterior)), estimates, "variance")
        return table.query("component == 'world' and measure == 'share'")["median"].mean()

    truth = common.var() / data.var()
    assert share() > 1.8 * truth
    assert "Set decomposition.rescale_factors" in verdict_of(path)["cautions"][0]
    merge_aligned([tmp_path / "1.nc"], path, rescale_factors=True)
    assert share() == pytest.approx(truth, abs=0.05)


def test_short_calibration_is_uniform():
    panel = clear_panel(periods=30, series=6)
    panel.iloc[:5, 0] = panel.iloc[10:12, 4] = np.nan
    priors = {"preset": "del-negro-otrok", "loadings": {"variance": 1}, "error_variance": {"df": 8}}
    settings = CalibrationSettings(warmup=300, thin=15)
    ranks = rank_truths(clear_model(panel, priors=priors), settings, 1, range(1, 101))
    ranks = ranks.reset_index(drop=True)
    coverage, histogram = coverage_table(ranks), histogram_table(ranks)
    assert len(coverage) == 15
    assert (abs(coverage["coverage"] - 0.9) < 4 * coverage["standard_error"]).all()
    assert abs(coverage["coverage"].mean() - 0.9) < 0.02
    np.testing.assert_allclose(histogram.groupby("bin")["share"].mean(), 0.1, atol=0.02)
