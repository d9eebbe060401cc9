"""Ritschl et al., and Cesa-Bianchi et al., through the workflow."""

import numpy as np
import pytest

from comove.base.files import read_json
from comove.base.tables import read_table
from running import snakemake


def test_the_us_factor_tracks_the_postwar_gdp_cycle(tmp_path):
    snakemake(tmp_path, "results/us-long-run/figures/cycle.png")
    folder = tmp_path / "results/us-long-run"
    assert read_json(folder / "convergence.json")["passed"]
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


def test_without_the_pairs_the_report_says_what_is_missing(finance):
    folder = finance / "results/finance-sync"
    assert read_json(folder / "convergence.json")["passed"]
    assert len(read_table(folder / "tables/pair_synchronisation.csv")) == 153 * 33 * 3
    page = " ".join((folder / "report.html").read_text("utf-8").split())
    assert "is missing. It needs the file <code>bank_positions.csv</code>" in page


def test_table_a1_has_the_papers_signs(finance, mirror):
    target = "results/finance-sync/tables/integration.csv"
    snakemake(finance, target, "--config", "studies=finance-sync", f"mirror={mirror}")
    table = read_table(finance / target).query("loadings == 'drifting'")
    assert list(np.sign(table["estimate"])) == [-1, -1, 1] * 2
