"""What a change redoes. The tests share one run, and leave it up to date."""

import re
import shutil

import numpy as np
import pytest
from PIL import Image

from comove.base.files import read_json
from comove.base.tables import read_table
from comove.models.mcmc.store import open_draws
from comove.report.style import FAILED_MARK
from running import jobs
from simulated import ROOT
from small_study import HOSTILE, OPTIONAL, copy_of_the_run

PRESENTING = {"figures", "report", "index"}
AFTER_CHAINS = {"merge", "check", "last_round", "modes", "gate", "decompose"} | PRESENTING


def edited(module, checkout):
    """A copy of the project, with a line added to one module."""
    for name in "workflow", "config", "resources", "profiles", "envs":
        shutil.copytree(ROOT / name, checkout / name)
    shutil.copy(ROOT / "Snakefile", checkout)
    with (checkout / "workflow/scripts/comove" / module).open("a") as source:
        source.write("\nEDITED = True\n")
    return checkout


def draws(path):
    with open_draws(path) as file:
        return {name: variable[...] for name, variable in file.draws.items()}


def is_marked(path):
    with Image.open(path) as image:
        heading = np.asarray(image.convert("RGB"))[:60].astype(int)
        red = (heading[..., 0] - heading[..., 1] > 100).sum() > 200
        return red and FAILED_MARK in image.text["Title"]


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
    return copy_of_the_run(tmp_path_factory)


def latex(mine):
    texts = [path.read_text("utf-8") for path in mine.results.glob("tables/*.tex")]
    assert texts
    return texts


def test_a_second_run_does_nothing(mine):
    assert "Nothing to be done" in mine.run()


def test_with_warn_every_figure_and_the_report_are_marked(mine):
    figures = list(mine.results.glob("figures/*.png"))
    assert len(figures) == 22
    assert [figure.stem for figure in figures if not is_marked(figure)] == ["data"]
    assert {"NOT CONVERGED" in text for text in latex(mine)} == {True}
    assert "NOT CONVERGED" in (mine.results / "report.html").read_text("utf-8")


def test_names_stay_text(mine):
    for path in mine.results / "report.html", mine.results.parent / "index.html":
        page = path.read_text("utf-8")
        assert "<script>" not in page
        assert "<b>" not in page
        assert "&lt;script&gt;" in page
    for path in mine.results.rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', path.read_text("utf-8"), re.M), path
    assert not any("<b>" in text for text in latex(mine))
    assert any(r"\& \{y\}" in text for text in latex(mine))
    assert HOSTILE in set(read_table(mine.results / "tables/rolling.csv")["series"])


def test_snakemakes_own_report_has_the_figures(mine):
    mine.run("--report", "report.html")
    assert "The factors in each mode" in (mine.root / "report.html").read_text("utf-8")


def test_a_figure_setting_redraws_only_figures(mine):
    assert set(mine.planned(figures={"dpi": 100})) == PRESENTING


def test_a_group_that_no_factor_uses_does_not_resample(mine):
    assert set(mine.planned(groups={"g": ["s00"]})) == PRESENTING | {"decompose"}


def test_a_prior_resamples_but_does_not_clean(mine):
    planned = mine.planned(model={"priors": {"loading_drift": {"scale": 0.05}}})
    assert set(planned) == {"chain", "scout"} | AFTER_CHAINS
    assert planned["chain"] == 2


@pytest.mark.long
def test_the_way_of_decomposing_does_not_resample(mine):
    assert set(mine.planned(decomposition={"rescale_factors": True})) == AFTER_CHAINS


def test_a_data_setting_redoes_everything(mine):
    assert (
        set(mine.planned(data={"standardize": True})) == {"clean", "chain", "scout"} | AFTER_CHAINS
    )


@pytest.mark.parametrize(
    ("module", "more"), [("report/style.py", set()), ("analyses/change.py", {"decompose"})]
)
def test_an_edit_to_a_figure_never_resamples(mine, module, more, tmp_path):
    assert set(mine.planned(checkout=edited(module, tmp_path))) == PRESENTING | more


@pytest.mark.long
def test_a_deleted_table_can_be_asked_for_by_name(mine):
    (table := mine.results / "tables/rolling.csv").unlink()
    assert jobs(mine.run(str(table.relative_to(mine.root)))) == {"exhibit": 1}
    assert len(read_table(table))
    assert "Did you mean 'tables/rolling.csv'" in mine.run(
        "results/my study/tables/roling.csv", fails=True
    )


def test_a_sampler_module_resamples_but_does_not_clean(mine, tmp_path):
    planned = mine.planned(checkout=edited("models/bayes/priors.py", tmp_path))
    assert set(planned) == {"chain", "scout"} | AFTER_CHAINS


def test_one_more_chain_samples_only_that_chain(mine):
    planned = mine.planned(sampler={"chains": 3})
    assert (set(planned), planned["chain"]) == ({"chain"} | AFTER_CHAINS, 1)


@pytest.mark.long
def test_a_failed_check_stops_keeps_the_evidence_and_more_draws_mend_it(mine):
    folder = mine.root / "failing/my study"
    shutil.copytree(mine.results / "tables", folder / "tables")  # as if from earlier draws
    stop = {"results": "failing", "convergence": {"on_failure": "stop"}, "scouts": {"count": 0}}
    stop["model"] = {"errors": "normal"}
    stop["analysis"], sampler = {"skip": OPTIONAL}, {"chains": 2, "thin": 40}
    output = mine.run(**stop, fails=True, sampler=sampler | {"draws": 800})
    verdict = read_json(folder / "convergence.json")
    assert not verdict["passed"]
    assert verdict["worst"][0]["quantity"] in output
    assert "Raise sampler.draws" in output
    assert is_marked(folder / "figures/trace.png")
    assert is_marked(folder / "figures/ranks.png")
    assert not (folder / "tables/variance.csv").exists()
    assert not (folder / "report.html").exists()
    (folder / "bundle.zip").write_text("The archive")
    output = mine.run(**stop, fails=True, sampler=sampler | {"draws": 800})
    assert "The settings are in my study.yaml" in output
    assert [path.read_text() for path in folder.glob("superseded/*/bundle.zip")] == ["The archive"]
    short = draws(folder / "posterior.nc")["error_variance"]

    output = mine.run(**stop, sampler=sampler | {"draws": 80_000})
    assert output.count("going on from the saved state, after 900 sweeps") == 2
    np.testing.assert_array_equal(draws(folder / "posterior.nc")["error_variance"][:, :20], short)
    assert not any(map(is_marked, folder.glob("figures/*.png")))


@pytest.mark.long
def test_calibration_is_a_target(mine):
    assert jobs(mine.run("calibrate")) == {"replicate": 2, "calibration_summary": 1, "calibrate": 1}
    assert set(read_table(mine.results / "calibration/coverage.csv")["replications"]) == {12}


def test_a_misspelt_key_stops_the_run_at_load(mine):
    output = mine.run(fails=True, sampler={"chain": 2})
    assert "sampler: unknown key 'chain'. Did you mean 'chains'?" in output
    assert "Traceback" not in output
