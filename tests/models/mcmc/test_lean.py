import shutil

import numpy as np
import pytest
import xarray as xr

from comove.base.errors import ComoveError
from comove.models.bayes.signs import merge_aligned
from comove.models.mcmc.merge import SIGNED, drop_unused_lenders, store_chains
from comove.models.mcmc.store import open_draws
from comove.settings.sampler import ChainSettings
from simulated import clear_model, clear_panel, run_chain

CHAINS = ["chains/1.nc", "chains/2.nc"]
PANEL = clear_panel()
PANEL.iloc[3, 1] = np.nan
PANEL["s00"] *= -1


def sample(folder, draws=120, **options):
    settings = ChainSettings(warmup=30, draws=draws, thin=1, start="dispersed")
    for number, chain in enumerate(CHAINS, start=1):
        run_chain(clear_model(PANEL, **options), settings, number, 0, folder / chain)


def merge(folder, lean, chains=CHAINS, **options):
    (folder / "posterior.nc").unlink(missing_ok=True)  # as Snakemake does
    paths = [folder / chain for chain in chains]
    merge_aligned(paths, folder / "posterior.nc", **options)
    store_chains(folder, paths, folder / "posterior.nc", lean)
    drop_unused_lenders(folder)


def contents(folder):
    """But for the signs, which a lean chain has as they were merged."""
    found = []
    for chain in CHAINS:
        with open_draws(folder / chain) as file:
            file.verify()
            draws = file.read(0, slice(None))
            unsigned = {name: np.abs(draws[name]) for name in SIGNED}
            found.append((draws | unsigned, file.state[:]))
    return found


def disk(folder):
    return sum({path.stat().st_ino: path.stat().st_size for path in folder.rglob("*.nc")}.values())


@pytest.fixture
def run(tmp_path):
    sample(tmp_path)
    return tmp_path


@pytest.mark.parametrize("positive", ["s00", "s01"])  # one of these turns every draw
def test_a_lean_chain_keeps_its_draws_and_its_date(run, positive):
    before, dated = contents(run), (run / CHAINS[0]).stat().st_mtime_ns
    merge(run, False)
    twice = disk(run)
    merge(run, True, signs={"world": positive})
    np.testing.assert_equal(contents(run), before)
    assert (run / CHAINS[0]).stat().st_mtime_ns == dated
    assert disk(run) < 0.65 * twice
    with open_draws(run / CHAINS[1]) as file, open_draws(run / "posterior.nc") as posterior:
        paths = posterior.draws["loadings"][1:]
        for key in np.s_[...], np.s_[:, :, 1], np.s_[0, 5:50:3], np.s_[0, 7]:
            np.testing.assert_equal(file.draws["loadings"][key], paths[key])


@pytest.mark.parametrize("loadings", ["drifting", "constant"])
def test_lean_chains_merge_to_the_bytes_of_whole_ones(tmp_path, loadings):
    sample(tmp_path, loadings=loadings)
    merge(tmp_path, True, signs={"world": "s00"})
    first = (tmp_path / "posterior.nc").read_bytes()
    merge(tmp_path, True, signs={"world": "s01"})
    assert (tmp_path / "posterior.nc").read_bytes() != first
    merge(tmp_path, True, signs={"world": "s00"})
    assert (tmp_path / "posterior.nc").read_bytes() == first


def test_merging_again_leaves_one_copy_and_whole_files_come_back(run):
    before = contents(run)
    merge(run, True, signs={"world": "s00"})
    once = disk(run)
    merge(run, True, signs={"world": "s01"})
    assert disk(run) == pytest.approx(once, rel=0.01)
    merge(run, False)
    assert not list(run.rglob("merged-*"))
    with xr.open_dataset(run / CHAINS[1], group="posterior", engine="h5netcdf") as chain:
        np.testing.assert_equal(np.abs(chain["loadings"].values[0]), before[1][0]["loadings"])


def test_a_chain_that_is_left_out_of_a_merge_loses_nothing(run):
    before = contents(run)
    merge(run, True)
    merge(run, True, CHAINS[:1])
    np.testing.assert_equal(contents(run), before)


def test_a_lean_chain_goes_on_as_a_whole_one_would(run, caplog):
    merge(run, True)
    with caplog.at_level("INFO", "comove"):
        sample(run, 200)
    assert "going on from the saved state, after 150 sweeps" in caplog.text
    sample(run / "fresh", 200)
    for folder in run, run / "fresh":
        merge(folder, True)
    assert (run / "posterior.nc").read_bytes() == (run / "fresh/posterior.nc").read_bytes()


def test_a_lean_chain_on_its_own_says_where_its_paths_are(run):
    merge(run, True)
    shutil.rmtree(run / "chains/.saved")
    with pytest.raises(ComoveError, match=r"lean chain.*merged-\d+\.nc.*Read posterior\.nc"):
        contents(run)
