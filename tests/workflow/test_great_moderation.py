"""The two Great Moderation studies, from their data to their tables."""

import socket

import numpy as np
import pytest

from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.data.transform.clean import load_panel
from comove.models.bayes.model import Model
from comove.models.bayes.modes import find_modes
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.scouts import run_scouts
from comove.models.bayes.start import guided_start
from comove.models.mcmc.store import open_draws
from comove.run.project import Project
from comove.settings.sampler import ScoutSettings
from running import snakemake


def assert_passed(folder):
    verdict = read_json(folder / "convergence.json")
    assert verdict["passed"]
    assert verdict["max_rhat"] <= 1.01
    assert min(verdict["min_ess_bulk"], verdict["min_ess_tail"]) >= 400


@pytest.mark.long
def test_the_annual_study(tmp_path):
    snakemake(tmp_path, "results/great-moderation-annual/tables/variance.csv")
    folder = tmp_path / "results/great-moderation-annual"
    assert_passed(folder)
    table = read_table(folder / "tables/variance.csv")
    assert list(table) == ["series", "period", "component", "measure", "median", "lower", "upper"]
    assert ((table["lower"] < table["median"]) & (table["median"] < table["upper"])).all()
    assert table.query("measure == 'share'")["upper"].max() <= 1
    implied = table.query("component == 'total'").groupby("series")["median"].mean()
    ratio = implied / read_panel(folder / "panel.csv").var()
    assert list(ratio.index[~ratio.between(0.8, 1.3)]) == []
    assert ratio.median() == pytest.approx(1, abs=0.15)


@pytest.mark.long
def test_the_guided_start_never_settles_where_a_factor_is_irelands_noise(mirror):
    """Some do, if σ is drawn with h, or σ_η at all, from the first sweep on."""
    project = Project({"studies": "great-moderation", "mirror": str(mirror)})
    study, rng = project["great-moderation"], np.random.default_rng(1)
    panel = load_panel(study.data, project.finder("great-moderation")).panel
    model, ireland = Model.build(panel, study.model, study.groups), list(panel).index("IRL")
    sampler = Sampler(model, guided_start(model, rng), rng)
    neutral = sampler.memory.copy()
    for _ in range(400):
        sampler.memory[:], sampler.sweeps = neutral, 0
        sampler.set(guided_start(model, rng))
        sampler.advance(140)
        growth = np.exp(2 * sampler.get("error_log_volatility")[ireland].mean())
        assert sampler.get("error_variance")[ireland] * growth > 0.1 * panel["IRL"].var()


@pytest.fixture(scope="module")
def quarterly(mirror, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarterly")
    names = "tables/variance_dates_published.csv", "modes.json"
    targets = [f"results/great-moderation/{name}" for name in names]
    snakemake(folder, *targets, "--config", "studies=great-moderation", f"mirror={mirror}")
    return folder / "results/great-moderation"


def test_the_quarterly_study_passes(quarterly):
    assert read_panel(quarterly / "panel.csv").shape == (143, 19)
    assert_passed(quarterly)


def test_the_g7_lie_in_the_bands_of_table_1(quarterly):
    both = read_table(quarterly / "tables/variance_dates_published.csv")
    g7 = both["series"].isin(["USA", "JPN", "CAN", "GBR", "FRA", "DEU", "ITA"])
    both = both[g7 & (both["component"] == "total") & (both["period"] >= "1980")]
    assert len(both) == 35
    inside = both["estimate"].between(both["paper_lower"], both["paper_upper"])
    assert inside.sum() == both["agrees"].sum() >= 33


def test_table_1_agrees_cell_by_cell(quarterly):
    both = read_table(quarterly / "tables/variance_dates_published.csv")
    assert len(both) == 215
    misses = both[~both["estimate"].between(both["paper_lower"], both["paper_upper"])]
    assert len(misses.query("series != 'BEL'")) <= 14  # Belgium's early data look interpolated
    us = both.query("series == 'USA' and component == 'total' and period >= '1980'")
    assert len(us) == 5
    np.testing.assert_allclose(us["estimate"], us["paper"], rtol=0.06)


def test_the_chains_are_in_the_papers_mode_and_the_scouts_find_others(quarterly):
    first, *others = read_json(quarterly / "modes.json")["modes"]
    assert first["chains"] == [1, 2, 3, 4]
    assert first["leading_series"]["world"] in ("USA", "CAN")
    assert others


@pytest.mark.long
def test_the_scouts_find_the_mode_in_which_europe_is_spain(quarterly, tmp_path):
    """One scout in 14 ends there. So 24 miss it in one run of 6, and 100 in one of 1,500."""
    with open_draws(quarterly / "posterior.nc") as posterior:
        run_scouts(posterior.model, ScoutSettings(count=100), 1, tmp_path / "scouts.nc")
        with open_draws(tmp_path / "scouts.nc") as scouts:
            _, *others = find_modes(posterior, scouts).summary["modes"]
    assert {"world": "FRA", "europe": "ESP"} in [mode["leading_series"] for mode in others]


def test_with_no_network_and_no_mirror_it_says_what_it_needs(tmp_path):
    with socket.socket() as deaf:  # bound and not listening, so it refuses: a network that is down
        deaf.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        environment = {"https_proxy": proxy, "no_proxy": "", "COMOVE_CACHE": str(tmp_path)}
        output = snakemake(
            tmp_path, "--config", "studies=great-moderation", fails=True, **environment
        )
    assert "This study needs gdp_oecd.csv" in output
    assert str(tmp_path / "sources/gdp_oecd.csv") in output
    assert "Traceback" not in output
