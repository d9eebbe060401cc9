"""Maximum likelihood through the workflow."""

import numpy as np
import pytest
import yaml
from scipy.linalg import solve_discrete_lyapunov

from comove.base.files import read_json
from comove.base.tables import read_table, write_panel
from running import jobs, snakemake
from simulated import clear_panel

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def headline(tmp_path_factory):
    root = tmp_path_factory.mktemp("headline")
    target = "results/world-regions/report.html"
    snakemake(root, target, "--config", "studies=world-regions", "variants=none")
    return root / "results/world-regions"


def smoothed_factors(folder):
    table = read_table(folder / "tables/factors.csv")
    return table.pivot(index="period", columns="factor", values="median")


def test_the_headline_finds_its_optimum_several_times_and_at_no_bound(headline):
    fit = read_json(headline / "fit.json")
    assert fit["converged"]
    assert (fit["missing"], fit["parameters"]) == (1399, 633)
    assert fit["loglike"] > fit["penalised_loglike"] >= -8334.9
    heights = np.array([start["penalised_loglike"] for start in fit["starts"]])
    assert (heights > fit["penalised_loglike"] - 0.01).sum() >= 3
    assert not any(fit["at_bound"].values())
    assert len(read_table(headline / "tables/shares_published.csv")) == 42 * 3


def test_the_headline_factors_are_distinct(headline):
    assert np.abs(np.triu(smoothed_factors(headline).corr(), 1)).max() < 0.7
    assert "collinear" not in read_json(headline / "fit.json")["message"]


def test_the_report_opens_with_the_world_against_the_regions(headline):
    world = read_table(headline / "tables/shares.csv").query("component == 'world'")["estimate"]
    first = read_json(headline / "findings.json")["opening"][0]
    assert f"World factor alone accounts for {world.mean():.0%}" in first


def test_the_shares_follow_from_the_parameters_and_can_be_read(headline):
    var = read_table(headline / "tables/var.csv").set_index("factor")
    covariance = solve_discrete_lyapunov(var.filter(like="lagged"), np.diag(var["shock_sd"] ** 2))
    assert np.abs(np.triu(covariance, 1)).max() < 0.7
    loadings = read_table(headline / "tables/loadings.csv")
    loadings = loadings.pivot_table("median", "series", "factor", fill_value=0)[var.index]
    own = read_table(headline / "tables/errors.csv").set_index("series")["variance"]
    total = (loadings.dot(covariance) * loadings.to_numpy()).sum(axis=1) + own

    table = read_table(headline / "tables/shares.csv")
    shares = table.pivot(index="series", columns="component", values="estimate")
    np.testing.assert_allclose(shares["idiosyncratic"], (own / total)[shares.index], atol=1e-4)
    with_region = covariance[0, 1:][(loadings.iloc[:, 1:] != 0).to_numpy().argmax(axis=1)]
    alone = loadings["world"] ** 2 * (1 - with_region**2) / total
    np.testing.assert_allclose(shares["world"], alone[shares.index], atol=1e-4)

    assert shares["covariance"].abs().max() < 0.1
    assert shares["idiosyncratic"].min() > 0.1
    assert (table["upper"] - table["lower"]).max() < 0.8


def test_the_unpenalised_fit_is_higher_and_says_that_it_is_degenerate(tmp_path):
    target = "results/world-regions/variants/full-var/fit.json"
    snakemake(tmp_path, target, "--config", "studies=world-regions")
    fit = read_json(tmp_path / target)
    assert fit["converged"]
    assert fit["loglike"] >= -8250.5
    assert (len(fit["starts"]), fit["missing"]) == (100, 1399)
    assert "Some factors are collinear" in fit["message"]
    assert "Set model.penalty to {spillover_sd: 0.2, error_df: 1}" in fit["message"]


def test_a_failed_fit_stops_and_changing_the_kind_samples_the_same_panel(tmp_path):
    panel = clear_panel(periods=40, series=5)
    panel.iloc[:6, 0] = np.nan
    write_panel(panel, tmp_path / "data.csv")
    bayes = {
        "on_request": True,
        "defaults": 1,
        "model": {"kind": "bayes"},
        "sampler": {"draws": 200, "chains": 2},
        "scouts": {"count": 0},
    }

    def run(*arguments, fails=False, **optimizer):
        data = {"file": "data.csv", "transform": "none"}
        study = {"data": data, "model": {"kind": "ml"}, "optimizer": optimizer}
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(study | {"variants": {"bayes": bayes}}))
        return snakemake(tmp_path, *arguments, "--config", "studies=mine.yaml", fails=fails)

    folder = tmp_path / "results/mine"
    assert "Raise optimizer.iterations" in run(starts=2, iterations=2, fails=True)
    assert (folder / "figures/starts.png").exists()
    assert not (folder / "report.html").exists()
    run("results/mine/fit.json", "results/mine/variants/bayes/convergence.json", starts=20)
    planned = run("--dry-run", starts=21)
    assert jobs(planned)["optimise"] == 1
    assert "variants/bayes/tables" not in planned  # the variant is on request
    assert (folder / "variants/bayes/panel.csv").read_bytes() == (folder / "panel.csv").read_bytes()
    assert read_json(folder / "variants/bayes/convergence.json")["quantities"] > 1000
