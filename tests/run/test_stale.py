"""Which results a change withdraws, and whose a folder is. Empty files stand for the results."""

import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest
import yaml
from snakemake.api import ConfigSettings, OutputSettings, ResourceSettings, SnakemakeApi

from comove.base.errors import ComoveError
from comove.base.files import write_json
from comove.base.tables import write_panel
from comove.home import BUNDLED
from comove.run.bundle.make import make_bundle
from comove.run.folder import claim, require_owner
from comove.run.project import Project
from comove.run.runs import Run
from comove.run.stale import write_record
from comove.run.trial import CLEANING, cleaning_digest
from simulated import ROOT, clear_panel

RESULTS = Path("results/mine")
STUDY = {
    "data": {"file": "gdp.csv", "transform": "none"},
    "series_table": {"file": "series.csv", "label": "name"},
    "reference": {"source": "fred:A", "transform": "none"},
    "published": {"variance": {"file": "paper.csv", "title": "A paper"}},
    "nowcast": {"target": "s00", "vintages": "vintages"},
    "forecast": {"horizon": 2},
    "calibration": {"replications": 10},
    "evaluation": {"origins": ["1985Q1", "1985Q2"]},
    "variants": {"short": {"model": {"lags": {"factor": 1}}, "on_request": True}},
}
REGRESSION = dict.fromkeys(["reference", "nowcast", "forecast", "evaluation"]) | {
    "model": {"kind": "drifting-regression"},
    "pairs": {"file": "pairs.csv"},
    "published": {},
    "variants": {},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = clear_panel(periods=30, series=4)
    for file in "gdp.csv", "vintages/2020-01.csv", "vintages/2020-02.csv":
        write_panel(panel, file)
    write_panel(panel[["s00"]].set_axis(["A"], axis=1), "mirror/fred_A.csv")
    Path("series.csv").write_text("series,name\ns00,A\ns01,B\ns02,C\ns03,Land 1\n")
    Path("pairs.csv").write_text("period,country_a,country_b,value\n1980Q1,s00,s01,1.125\n")
    Path("paper.csv").write_text("series,paper\ns00,1.125\n")


def start(which="default", **changes):
    """What a run does before its first job. Returns the names that the rules define."""
    Path("mine.yaml").write_text(yaml.safe_dump(STUDY | changes))
    config = ConfigSettings(config={"studies": "mine.yaml", "mirror": "mirror", "variants": which})
    with SnakemakeApi(OutputSettings(dryrun=True)) as api:
        workflow = api.workflow(ResourceSettings(), config, snakefile=ROOT / "Snakefile")._workflow
        rules = workflow.globals
        rules["is_running"] = lambda: True
        kept = {"rules": workflow.rules, "resource_settings": workflow.resource_settings}
        rules["workflow"] = Mock(**kept, touch=False, non_local_exec=False, dag=None)
        rules["take_up"]("mine")
    return rules


def finish(rules):
    """Make the files and the record of every job behind all the targets, in one round."""
    targets = ["bundle.zip", "report.html", "calibration/ranks.png", "figures/comparison.png"]
    targets += ["figures/evaluation.png"]
    if not rules["run_named"]("mine").study.evaluation:
        targets = targets[:2]
    waiting, done = [str(RESULTS / name) for name in targets], set()
    while waiting:
        file = waiting.pop()
        rule = next(rule for rule in rules["workflow"].rules if rule.is_producer(file))
        wildcards = rule.get_wildcards(file)
        if (log := str(rule.expand_log(wildcards)[0])) in done:
            continue
        done.add(log)
        run = rules["run_named"](wildcards["run"])
        inputs, outputs = rule.expand_input(wildcards)[0], rule.expand_output(wildcards)[0]
        reads, writes = ([os.path.relpath(f, run.folder) for f in own] for own in (inputs, outputs))
        writes += [name for name, (_, made) in run.exhibits.items() if made == writes[0]]
        waiting += map(str, inputs)
        for name in writes:
            (run.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (run.folder / name).write_text('{"digest": ""}' * (name == CLEANING))
        if not rule.shellcmd:
            params = rules["params_of"](outputs[0])
            write_record(run.folder, Path(log).stem, params, reads, writes)
    return present()


def present(folder=RESULTS):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {str(path) for path in found if "superseded" not in path.parts}


def aside():
    return {file for folder in RESULTS.glob("superseded/*") for file in present(folder)}


@pytest.mark.parametrize(
    ("file", "job", "spared"),
    [
        ("gdp.csv", "panel.csv", ".study.json"),
        ("vintages/2020-02.csv", "nowcast/2020-02.json", "nowcast/2020-01.json"),
        ("series.csv", ".made/data-figures", "posterior.nc"),
        ("mirror/fred_A.csv", ".made/estimates", "posterior.nc"),
        ("pairs.csv", ".made/estimates", "posterior.nc"),
        ("paper.csv", ".made/comparisons", "tables/variance.csv"),
    ],
)
def test_a_file_counts_by_its_content_and_not_by_its_date(file, job, spared):
    study = REGRESSION if file == "pairs.csv" else {}
    made, path = finish(start(**study)), Path(file)
    path.touch()
    start(**study)
    assert present() == made

    path.write_text(path.read_text().rstrip() + "e1\n")
    os.utime(path, (0, 0))
    start(**study)
    assert job in made
    assert not {job, "report.html", "bundle.zip"} & present()
    assert spared in present()
    assert "bundle.zip" in aside()


def test_what_the_study_drops_is_set_aside_and_the_draws_stay():
    finish(start("all"))
    start(forecast=None, evaluation=None, nowcast=None)
    dropped = {"tables/evaluation.csv", "evaluation/ar/0.csv", "nowcast/2020-01.json"}
    dropped |= {"tables/forecast.csv", "tables/forecast.tex", "figures/forecast.pdf"}
    assert dropped <= aside()
    assert not dropped & present()
    assert {"posterior.nc", "variants/short/posterior.nc", "calibration/ranks.png"} <= present()

    start(variants={})
    assert not list(RESULTS.glob("variants/*"))
    assert "variants/short/posterior.nc" in aside()


def test_what_is_skipped_is_set_aside_and_can_still_be_a_target():
    finish(start(analysis={"skip": []}))
    rules = start(analysis={"skip": ["realised"]})
    assert "tables/rolling.csv" in aside()
    assert "tables/variance.csv" not in aside() | present()
    exhibits = rules["run_named"]("mine").exhibits
    assert exhibits["figures/components.txt"] == ("skipped", ".made/skipped-figures")


def test_new_data_leave_nothing_behind_even_of_what_is_not_asked_for():
    made = finish(start("all"))
    (RESULTS / "tables/my notes.txt").touch()
    write_panel(clear_panel(1, periods=30, series=4), "gdp.csv")
    start()
    assert {Path(file).name for file in present()} == {".study.json", "budget.txt", "my notes.txt"}
    requested = {
        "bundle.zip",
        "tables/comparison.csv",
        "tables/scores.csv",
        "calibration/ranks.csv",
    }
    assert requested <= aside() & made
    assert "posterior.nc" not in aside()
    assert list(RESULTS.glob("variants/short/superseded/*/posterior.nc"))


def test_a_larger_budget_keeps_the_rounds_and_withdraws_their_verdict():
    finish(start(sampler={"draws": "auto", "budget": 100_000}))
    start(sampler={"draws": "auto", "budget": 200_000})
    assert "rounds/2000-20000-20/convergence.json" in present()
    assert not {"rounds.json", "convergence.json"} & present()


def test_results_without_a_record_are_kept_apart_and_their_chains_can_go_on():
    files = {"posterior.nc", "fit.json", "tables/dropped.csv", "report.html", "bundle.zip"}
    for file in *files, "chains/.saved/1.nc":
        (RESULTS / file).parent.mkdir(parents=True, exist_ok=True)
        (RESULTS / file).touch()
    start()
    assert aside() == files
    assert "chains/.saved/1.nc" in present()


def test_no_bundle_is_made_with_a_later_download_than_its_results_had():
    start()
    write_json(
        {"files": [{"source": "fred:A", "file": "fred_A.csv", "sha256": "0"}]},
        RESULTS / "data.json",
    )
    project = Project({"studies": "mine.yaml", "mirror": "mirror"})
    with pytest.raises(ComoveError, match="fred_A.csv has been downloaded again"):
        make_bundle(project, "mine", [], RESULTS / "bundle.zip")


def test_a_folder_belongs_to_one_study_wherever_that_is_moved(tmp_path):
    for place in "one", "other":
        Path(place).mkdir()
        Path(place, "a.yaml").write_text("title: The same")
    claim(Path("one/results/a"), Path("one/a.yaml"))
    for study in Path("other/a.yaml"), BUNDLED / "a.yaml":
        with pytest.raises(ComoveError, match="taken by another study, .*one/a.yaml"):
            require_owner(Path("one/results/a"), study)

    shutil.move("one", "moved")
    Path("moved/a.yaml").write_text("title: Edited")
    claim(results := Path("moved/results/a"), Path("moved/a.yaml"))
    shutil.move("moved/a.yaml", "a.yaml")
    with pytest.raises(ComoveError, match="which was at .*moved/a.yaml"):
        require_owner(results, Path("other/a.yaml"))
    claim(results, Path("a.yaml"))


def test_a_folder_without_a_record_belongs_to_the_study_that_was_written_in_it():
    write_panel(clear_panel(), RESULTS / "panel.csv")
    (RESULTS / "mine.yaml").touch()
    require_owner(RESULTS, RESULTS / "mine.yaml")
    with pytest.raises(ComoveError, match="taken by another study"):
        require_owner(RESULTS, Path("mine.yaml"))


def test_a_clusters_job_keeps_to_the_study_and_the_files_that_its_run_started_with():
    rules = start()
    before = rules["run_named"]("mine").all_checksums()
    rules["PROJECT"].leave_for_jobs()
    Path("mine.yaml").write_text("title: Edited")
    write_panel(clear_panel(1, periods=30, series=4), "gdp.csv")
    run = Run(Project.left_for_jobs({}), "mine")
    assert (run.study, run.all_checksums()) == (rules["run_named"]("mine").study, before)


def test_a_current_panel_spares_the_reading_of_its_file_and_new_data_are_checked(monkeypatch):
    project = start(figures={"series": ["s03"]})["PROJECT"]
    write_panel(clear_panel(periods=30, series=4), RESULTS / "panel.csv")
    digest = cleaning_digest(project["mine"].data, project.finder("mine"))
    write_json({"digest": digest, "offered": []}, RESULTS / CLEANING)
    config = {"studies": "mine.yaml", "mirror": "mirror"}
    with monkeypatch.context() as patch:
        patch.delattr("comove.run.trial.load_panel")
        assert Project(config)["mine"] == project["mine"]
    write_panel(clear_panel(periods=30, series=3), "gdp.csv")
    with pytest.raises(ComoveError, match="no series 's03'"):
        Project(config)
