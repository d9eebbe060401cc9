"""What a change redoes. The tests share one copy of the project, and leave it up to date."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
import yaml
from PIL import Image

from comove.base.files import read_json
from comove.base.tables import read_table, write_panel
from comove.models.mcmc.store import open_draws
from comove.report.style import FAILED_MARK
from running import jobs, snakemake
from simulated import ROOT, clear_panel

HOSTILE = "=<b>$x^$ & {y}"
STUDY = {
    "defaults": 1,
    "title": "<script>alert(1)</script>",
    "data": {"file": "my data.csv", "transform": "none"},
    "sampler": {"warmup": 100, "draws": 200, "thin": 2, "start": "guided", "chain_files": "whole"},
    "scouts": {"count": 3, "sweeps": 200},
    "convergence": {"on_failure": "warn"},
    "calibration": {"replications": 12, "warmup": 50, "thin": 1},
}
ANALYSES = ["estimates", "change", "realised", "specification"]
PRESENTING = {"figures", "report", "index"}
AFTER_CHAINS = {"merge", "check", "last_round", "modes", "gate", "decompose"} | PRESENTING


class Copy:
    def __init__(self, root):
        self.root, self.results = root, root / "results/my study"
        for name in "workflow", "config", "resources", "profiles", "envs":
            shutil.copytree(ROOT / name, root / name)
        shutil.copy(ROOT / "Snakefile", root)
        panel = clear_panel(periods=30, series=4).rename(columns={"s01": HOSTILE})
        write_panel(panel, root / "my data.csv")

    def run(self, *arguments, results="results", fails=False, **changes):
        study = {key: STUDY.get(key, {}) | value for key, value in changes.items()}
        (self.root / "my study.yaml").write_text(yaml.safe_dump(STUDY | study))
        config = "--config", "studies=my study.yaml", f"results={results}"
        return snakemake(self.root, *arguments, *config, root=self.root, fails=fails)

    def planned(self, **changes):
        return jobs(self.run("--dry-run", **changes))

    @contextmanager
    def edited(self, module):
        path = self.root / "workflow/scripts/comove" / module
        text = path.read_bytes()
        path.write_bytes(text + b"\nEDITED = True\n")
        try:
            yield
        finally:
            path.write_bytes(text)


def draws(path):
    with open_draws(path) as file:
        return {name: variable[...] for name, variable in file.draws.items()}


def is_marked(path):
    with Image.open(path) as image:
        heading = np.asarray(image.convert("RGB"))[:60].astype(int)
        red = (heading[..., 0] - heading[..., 1] > 100).sum() > 200
        return red and FAILED_MARK in image.text["Title"]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    copy = Copy(tmp_path_factory.mktemp("a project"))
    copy.first_output = copy.run("--cores", "2")
    return copy


def test_the_kernels_compile_once_for_all_chains(copy):
    assert copy.first_output.count("] compiling run_sweeps") == 1


def latex(copy):
    texts = [path.read_text("utf-8") for path in copy.results.glob("tables/*.tex")]
    assert texts
    return texts


def test_a_second_run_does_nothing(copy):
    assert "Nothing to be done" in copy.run()


def test_with_warn_every_figure_and_the_report_are_marked(copy):
    figures = list(copy.results.glob("figures/*.png"))
    assert len(figures) == 19
    assert [figure.stem for figure in figures if not is_marked(figure)] == ["data"]
    assert {"NOT CONVERGED" in text for text in latex(copy)} == {True}
    assert "NOT CONVERGED" in (copy.results / "report.html").read_text("utf-8")


def test_names_stay_text(copy):
    for path in copy.results / "report.html", copy.results.parent / "index.html":
        page = path.read_text("utf-8")
        assert "<script>" not in page
        assert "<b>" not in page
        assert "&lt;script&gt;" in page
    for path in copy.results.rglob("*.csv"):
        assert not re.search(r'(^|,)"?=', path.read_text("utf-8"), re.M), path
    assert not any("<b>" in text for text in latex(copy))
    assert any(r"\& \{y\}" in text for text in latex(copy))
    assert HOSTILE in set(read_table(copy.results / "tables/rolling.csv")["series"])


def test_snakemakes_own_report_has_the_figures(copy):
    copy.run("--report", "report.html")
    assert "The factors in each mode" in (copy.root / "report.html").read_text("utf-8")


def test_a_figure_setting_redraws_only_figures(copy):
    assert set(copy.planned(figures={"dpi": 100})) == PRESENTING


def test_a_group_that_no_factor_uses_does_not_resample(copy):
    assert set(copy.planned(groups={"g": ["s00"]})) == PRESENTING | {"decompose"}


def test_a_prior_resamples_but_does_not_clean(copy):
    planned = copy.planned(model={"priors": {"loading_drift": {"scale": 0.05}}})
    assert set(planned) == {"chain", "scout"} | AFTER_CHAINS
    assert planned["chain"] == 4


@pytest.mark.long
def test_the_way_of_decomposing_does_not_resample(copy):
    assert set(copy.planned(decomposition={"rescale_factors": True})) == AFTER_CHAINS


def test_a_data_setting_redoes_everything(copy):
    assert (
        set(copy.planned(data={"standardize": True})) == {"clean", "chain", "scout"} | AFTER_CHAINS
    )


@pytest.mark.parametrize(
    ("module", "more"), [("report/style.py", set()), ("analyses/change.py", {"decompose"})]
)
def test_an_edit_to_a_figure_never_resamples(copy, module, more):
    with copy.edited(module):
        assert set(copy.planned()) == PRESENTING | more


@pytest.mark.long
def test_a_deleted_table_can_be_asked_for_by_name(copy):
    (table := copy.results / "tables/rolling.csv").unlink()
    assert jobs(copy.run(str(table.relative_to(copy.root)))) == {"exhibit": 1}
    assert len(read_table(table))
    assert "Did you mean 'tables/rolling.csv'" in copy.run(
        "results/my study/tables/roling.csv", fails=True
    )


@pytest.mark.parametrize("module", ["models/kernels/banded.py", "models/bayes/priors.py"])
def test_a_sampler_module_resamples_but_does_not_clean(copy, module):
    with copy.edited(module):
        assert set(copy.planned()) == {"chain", "scout"} | AFTER_CHAINS


@pytest.mark.long
def test_one_core_gives_the_draws_of_two_and_a_fifth_chain_samples_only_that_chain(copy):
    copy.run("one/my study/posterior.nc", "--cores", "1", results="one")
    one, two = (copy.root / name / "my study/posterior.nc" for name in ("one", "results"))
    np.testing.assert_equal(draws(one), draws(two))

    output = copy.run("one/my study/posterior.nc", results="one", sampler={"chains": 5})
    assert jobs(output) == {"chain": 1, "merge": 1, "check": 1, "last_round": 1}
    assert len(draws(one)["factors"]) == 5


@pytest.mark.long
def test_a_failed_check_stops_keeps_the_evidence_and_more_draws_mend_it(copy):
    folder = copy.root / "failing/my study"
    shutil.copytree(copy.results / "tables", folder / "tables")  # as if from earlier draws
    stop = {"results": "failing", "convergence": {"on_failure": "stop"}, "scouts": {"count": 0}}
    stop["analysis"], sampler = {"skip": ANALYSES[1:]}, {"chains": 2, "thin": 40}
    output = copy.run(**stop, fails=True, sampler=sampler | {"draws": 800})
    verdict = read_json(folder / "convergence.json")
    assert not verdict["passed"]
    assert verdict["worst"][0]["quantity"] in output
    assert "Raise sampler.draws" in output
    assert is_marked(folder / "figures/trace.png")
    assert is_marked(folder / "figures/ranks.png")
    assert not (folder / "tables/variance.csv").exists()
    assert not (folder / "report.html").exists()
    (folder / "bundle.zip").write_text("The archive")
    output = copy.run(**stop, fails=True, sampler=sampler | {"draws": 800})
    assert "The settings are in my study.yaml" in output
    assert [path.read_text() for path in folder.glob("superseded/*/bundle.zip")] == ["The archive"]
    short = draws(folder / "posterior.nc")["error_variance"]

    output = copy.run(**stop, sampler=sampler | {"draws": 80_000})
    assert output.count("going on from the saved state, after 900 sweeps") == 2
    np.testing.assert_array_equal(draws(folder / "posterior.nc")["error_variance"][:, :20], short)
    assert not any(map(is_marked, folder.glob("figures/*.png")))


@pytest.mark.long
def test_calibration_is_a_target(copy):
    assert jobs(copy.run("calibrate")) == {"replicate": 2, "calibration_summary": 1, "calibrate": 1}
    assert set(read_table(copy.results / "calibration/coverage.csv")["replications"]) == {12}


def test_a_misspelt_key_stops_the_run_at_load(copy):
    output = copy.run(fails=True, sampler={"chain": 2})
    assert "sampler: unknown key 'chain'. Did you mean 'chains'?" in output
    assert "Traceback" not in output
