"""Ritschl et al., Cesa-Bianchi et al., and Del Negro and Otrok (2005), through the workflow."""

import numpy as np
import pytest
import yaml

from comove.base.files import read_json
from comove.base.tables import read_panel, read_table
from comove.settings.load import read_yaml
from running import snakemake
from simulated import ROOT


@pytest.mark.long
def test_the_us_factor_tracks_the_postwar_gdp_cycle_and_is_no_one_series(tmp_path):
    names = "figures/cycle.png", "tables/variance.csv"
    snakemake(tmp_path, *(f"results/us-long-run/{name}" for name in names))
    folder = tmp_path / "results/us-long-run"
    assert read_json(folder / "convergence.json")["passed"]
    shares = read_table(folder / "tables/variance.csv").query("measure == 'share'")
    shares = shares.query("component == 'activity'").groupby("series")["median"]
    assert shares.mean().between(0.4, 0.9).all()
    assert shares.max().max() < 0.96
    tracking = read_table(folder / "tables/tracking.csv").iloc[0]
    assert (tracking["series"], tracking["first"], tracking["last"]) == ("real_gdp", "1946", "1988")
    assert tracking["median"] > 0.8
    postwar = read_table(folder / "tables/volatility.csv").query("span == 'postwar'")
    np.testing.assert_allclose(
        postwar.query("series != 'real_gnp'")["median"], postwar["median"].iloc[0]
    )


@pytest.fixture(scope="module")
def finance(tmp_path_factory):
    snakemake(root := tmp_path_factory.mktemp("finance"), "--config", "studies=finance-sync")
    return root


@pytest.mark.long
def test_without_the_pairs_the_report_says_what_is_missing(finance):
    folder = finance / "results/finance-sync"
    assert read_json(folder / "convergence.json")["passed"]
    assert len(read_table(folder / "tables/pair_synchronisation.csv")) == 153 * 33 * 3
    page = " ".join((folder / "report.html").read_text("utf-8").split())
    assert "is missing. It needs the file bank_positions.csv" in page
    assert read_json(folder / "findings.json")["opening"][0].startswith("Whether pairs with closer")


@pytest.mark.long
def test_table_a1_has_the_papers_signs(finance, mirror):
    target = "results/finance-sync/tables/integration.csv"
    snakemake(finance, target, "--config", "studies=finance-sync", f"mirror={mirror}")
    table = read_table(finance / target).query("loadings == 'drifting'")
    assert list(np.sign(table["estimate"])) == [-1, -1, 1] * 2


@pytest.mark.long
def test_the_european_cycle_is_near_table_2(tmp_path, mirror):
    """On short chains, which settle these averages though they would not pass the check."""
    studies = ROOT / "config/studies"
    study = read_yaml(studies / "european-cycle.yaml")
    study["sampler"] |= {"chains": 2, "warmup": 1000, "draws": 2000, "thin": 10}
    study |= {"scouts": {"count": 0}, "convergence": {"on_failure": "warn"}}
    paper = read_table(studies / study.pop("published")["realised_shares"]["file"])
    (tmp_path / "short.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    target = "results/short/tables/realised_shares.csv"
    snakemake(tmp_path, target, "--config", "studies=short.yaml", f"mirror={mirror}")

    panel = read_panel(tmp_path / "results/short/panel.csv")
    assert panel.shape == (136, 15)
    assert panel.loc[:"1981Q2", "USA"].var() == pytest.approx(21.44, rel=0.01)  # in Table 1
    both = paper.merge(read_table(tmp_path / target), on=["series", "span", "component"])
    assert len(both) == 123
    distance = (both["mean"] - both["paper"]).abs()
    assert distance.groupby(both["component"]).mean().max() < 0.15
    assert distance.max() < 0.4
    shares = both.pivot_table("mean", "series", "component")
    assert shares.loc[["USA", "CAN"], "world"].min() > 0.35
    assert shares.loc[["BEL", "FRA", "ITA"], "europe"].min() > 0.25
    assert shares.loc["GBR", "europe"] < 0.15  # in the other mode, this factor is British noise
