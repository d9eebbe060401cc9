"""Four of the five papers, most of them on short chains. The fifth has a file of its own."""

import numpy as np
import pytest

from comove.analyses.subject import Subject, tabulate
from comove.base.files import read_json
from comove.base.tables import read_table
from comove.data.transform.clean import load_panel
from comove.models.bayes.model import Model
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.models.ml.estimates import Estimates
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.optima import judge_fit
from comove.models.ml.starts import run_start
from comove.run.project import Project
from comove.run.runs import Run
from running import snakemake
from simulated import fit


def bundled(name, **config):
    """A bundled study, and its panel."""
    run = Run(Project({"studies": name, "variants": "none"} | config), name)
    return run, load_panel(run.study.data, run.finder).panel


def tables_of(run, fitted, *names):
    functions = {k: v for own in run.analyses.values() for k, v in own.tables.items() if k in names}
    return tabulate(Subject(fitted, run.study, run.finder), functions)


def sampled(run, panel, folder, *names):
    """Short chains settle these averages, though they would not pass the check."""
    model, start = Model.build(panel, run.study.model, run.study.groups), run.study.sampler.start
    with open_draws(fit(model, folder, 2, warmup=1000, draws=2000, start=start)) as file:
        return tables_of(run, Posterior(file), *names)


def paper_table(run, name):
    return read_table(run.finder.folder / run.study.published[name].file)


def test_the_us_factor_tracks_the_postwar_gdp_cycle_and_is_no_one_series(tmp_path):
    tables = sampled(*bundled("us-long-run"), tmp_path, "variance", "tracking", "volatility")
    shares = tables["variance"].query("measure == 'share' and component == 'activity'")
    shares = shares.groupby("series")["median"]
    assert shares.mean().between(0.4, 0.9).all()
    assert shares.max().max() < 0.96
    tracking = tables["tracking"].iloc[0]
    assert (tracking["series"], tracking["first"], tracking["last"]) == ("real_gdp", "1946", "1988")
    assert tracking["median"] > 0.8
    postwar = tables["volatility"].query("span == 'postwar'")
    np.testing.assert_allclose(
        postwar.query("series != 'real_gnp'")["median"], postwar["median"].iloc[0]
    )


@pytest.mark.long
def test_the_us_study_passes_its_check(tmp_path):
    snakemake(tmp_path, "results/us-long-run/figures/cycle.png")
    assert read_json(tmp_path / "results/us-long-run/convergence.json")["passed"]


def test_the_regions_shares_are_near_grassis_table_3():
    run, panel = bundled("world-regions")
    study = run.study
    model = LikelihoodModel(panel, study.model, study.groups)
    numbers = range(1, study.optimizer.starts + 1)
    starts = [run_start(model, study.seed, n, study.optimizer.iterations) for n in numbers]
    verdict = judge_fit(model, starts)
    assert (verdict["passed"], verdict["missing"], verdict["parameters"]) == (True, 1399, 633)
    assert verdict["penalised_loglike"] >= -8334.9
    ours = tables_of(run, Estimates(model, starts, study.groups), "shares")["shares"]
    both = paper_table(run, "shares").merge(ours, on=["series", "component"])
    regional = both[~both["component"].isin(["world", "idiosyncratic"])]
    assert len(regional) == 42
    assert regional["paper"].corr(regional["estimate"]) > 0.5


@pytest.fixture(scope="module")
def finance(tmp_path_factory):
    """Through the workflow, with nothing compiled beforehand. Its folder, and what it printed."""
    root = tmp_path_factory.mktemp("finance")
    config = "--config", "studies=finance-sync", "variants=none"
    return root, snakemake(root, "--cores", "2", *config, COMOVE_CACHE=str(root / "cache"))


def test_the_kernels_compile_once_for_all_chains(finance):
    assert finance[1].count("] compiling run_sweeps") == 1


def test_without_the_pairs_the_report_says_what_is_missing(finance):
    folder = finance[0] / "results/finance-sync"
    assert read_json(folder / "convergence.json")["passed"]
    assert len(read_table(folder / "tables/pair_synchronisation.csv")) == 153 * 33 * 3
    page = " ".join((folder / "report.html").read_text("utf-8").split())
    assert "is missing. It needs the file bank_positions.csv" in page
    assert read_json(folder / "findings.json")["opening"][0].startswith("Whether pairs with closer")


def test_table_a1_has_the_papers_signs(finance, mirror):
    target = "results/finance-sync/tables/integration.csv"
    snakemake(finance[0], target, "--config", "studies=finance-sync", f"mirror={mirror}")
    table = read_table(finance[0] / target).query("loadings == 'drifting'")
    assert list(np.sign(table["estimate"])) == [-1, -1, 1] * 2


def test_the_european_cycle_is_near_table_2(tmp_path, mirror):
    run, panel = bundled("european-cycle", mirror=str(mirror))
    assert panel.shape == (136, 15)
    assert panel.loc[:"1981Q2", "USA"].var() == pytest.approx(21.44, rel=0.01)  # in Table 1
    ours = sampled(run, panel, tmp_path, "realised_shares")["realised_shares"]
    both = paper_table(run, "realised_shares").merge(ours, on=["series", "span", "component"])
    assert len(both) == 123
    distance = (both["mean"] - both["paper"]).abs()
    assert distance.groupby(both["component"]).mean().max() < 0.15
    assert distance.max() < 0.4
    shares = both.pivot_table("mean", "series", "component")
    assert shares.loc[["USA", "CAN"], "world"].min() > 0.35
    assert shares.loc[["BEL", "FRA", "ITA"], "europe"].min() > 0.25
    assert shares.loc["GBR", "europe"] < 0.15  # in the other mode, this factor is British noise
