"""Results answer for their own study and data. The tests share one small fit."""

import json
import os
import re
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from filelock import FileLock

import comove
from bundles import forged, member, planted
from comove.base.cache import cache_folder
from comove.base.tables import read_panel, write_panel
from comove.cli import _dispatch, main
from comove.run.folder import claim
from comove.run.launch import run_workflow
from running import command, jobs, snakemake
from simulated import clear_panel

SETTINGS = {
    "data": {"transform": "none"},
    "model": {"kind": "ml"},
    "optimizer": {"starts": 2},
    "analysis": {"skip": ["correlations"]},
    "figures": {"dpi": 50},
}
PANEL = clear_panel(periods=40, series=4)
STUDY = ["--cores", "1", "--config", "studies=results/mine/input/mine.yaml"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Made among files that tools would take as code, with a home that cannot be written."""
    folder = tmp_path_factory.mktemp("own results")
    for name, text in planted(folder / "marker").items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "a file").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COMOVE_CACHE", str(cache_folder()))
        patch.setenv("HOME", str(folder / "a file/home"))
        patch.delenv("XDG_CACHE_HOME", raising=False)
        return comove.fit(PANEL, "mine", folder, cores=1, **SETTINGS)


@pytest.fixture
def copy(results, tmp_path):
    """Without the planted files, which plain Snakemake would read."""
    for name in "results", ".snakemake/metadata":
        shutil.copytree(results.folder.parents[1] / name, tmp_path / name)
    (tmp_path / "results/mine/bundle.zip").unlink(missing_ok=True)
    return replace(results, folder=tmp_path / "results/mine")


def run(*arguments):
    _dispatch(["run", *map(str, arguments)])


def test_a_data_frame_is_fitted_as_it_is(results):
    np.testing.assert_array_equal(results.panel, PANEL)


def test_nothing_that_is_planted_runs(results, tmp_path, monkeypatch, capsys):
    folder = results.folder.parents[1]
    marker = folder / "marker"
    assert any((folder / ".snakemake/metadata").iterdir())  # by which a changed setting is seen

    run_workflow(folder, {"studies": ["results/mine/input/mine.yaml"]}, target="bundles")
    bundle = results.folder / "bundle.zip"
    assert 'withhold: ["data.parquet"]' in capsys.readouterr().out
    assert "own files" in (readme := member("README.md", bundle).decode())
    assert "- `inputs/data.parquet`" in readme
    assert "generic" not in json.loads(member("manifest.json", bundle))["platforms"][0]

    strangers = forged(tmp_path / "stranger's.zip", planted(marker), bundle)
    monkeypatch.setattr("sys.argv", ["comove", "verify", str(strangers), "--rerun"])
    main()
    output = capsys.readouterr().out
    assert "are ignored" in output
    assert "withhold" not in output
    assert output.endswith("The results were reproduced exactly.\n")
    assert not marker.exists()


def test_another_study_of_that_name_is_stopped(results, tmp_path):
    other = shutil.copytree(results.folder / "input", tmp_path / "other")
    page = results.report.read_bytes()
    with pytest.raises(comove.ComoveError, match="results/mine is taken by another study.* rename"):
        run(other / "mine.yaml", "--folder", results.folder.parents[1])
    assert results.report.read_bytes() == page


def test_a_fit_leaves_the_results_of_a_study_file_alone(tmp_path):
    (tmp_path / "mine.yaml").touch()
    claim(tmp_path / "results/mine", tmp_path / "mine.yaml")
    with pytest.raises(comove.ComoveError, match="taken by another study"):
        comove.fit(PANEL, "mine", tmp_path)
    assert not (tmp_path / "results/mine/input").exists()


@pytest.mark.parametrize("front", ["command", "fit"])
def test_a_study_is_written_only_once_the_run_before_it_is_over(tmp_path, monkeypatch, front):
    write_panel(PANEL, data := tmp_path / "mine.csv")
    running, waiting, studies = threading.Event(), threading.Event(), []

    def workflow(folder, config, *_, **__):
        running.set()
        assert waiting.wait(20)
        studies.append((folder / config["studies"][0]).read_text())

    def start(series):
        if front == "fit":
            return comove.fit(PANEL, "mine", tmp_path, data={"series": series})
        return run(data, "--folder", tmp_path, "--series", *series)

    monkeypatch.setattr("comove.cli.run_workflow", workflow)
    monkeypatch.setattr("comove.api.run_workflow", workflow)
    monkeypatch.setattr("comove.run.folder.warn", lambda _: waiting.set())
    with ThreadPoolExecutor() as pool:
        first = pool.submit(start, ["s00", "s01"])
        assert running.wait(20)
        pool.submit(start, ["s02", "s03"]).result()
        first.result()
    assert ["s00" in study for study in studies] == [True, False]


@pytest.mark.parametrize("file", ["data.parquet", "mine.yaml"])
def test_no_bundle_is_made_of_a_file_that_was_saved_during_the_run(copy, file):
    path, root = copy.folder / "input" / file, copy.folder.parents[1]
    content = path.read_bytes()
    saved = (2 * PANEL).to_parquet() if file == "data.parquet" else content + b"note: New.\n"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with FileLock(root / "results/.lock"):  # the run makes its plan, and then waits for this
        process = subprocess.Popen(command("bundles", *STUDY), cwd=root, **pipes)
        assert any("Waiting" in line for line in process.stdout)
        path.write_bytes(saved)
    output = process.communicate()[0]
    path.write_bytes(content)
    assert re.search(f"{file}.* has changed during the run", output)
    assert not (copy.folder / "bundle.zip").exists()


def test_snakemake_redoes_nothing_for_a_new_date_and_all_for_new_data(copy):
    root, data = copy.folder.parents[1], copy.folder / "input/data.parquet"
    data.touch()
    assert "Nothing to be done" in snakemake(root, *STUDY)

    (2 * PANEL).to_parquet(data)
    os.utime(data, (0, 0))
    assert {"clean", "optimise", "report"} <= set(jobs(snakemake(root, "--dry-run", *STUDY)))
    snakemake(root, "--summary", *STUDY)
    assert "variance" in copy.tables  # neither has touched the results

    shutil.rmtree(root / ".snakemake")
    (copy.folder / "bundle.zip").write_text("The archive")
    snakemake(root, "results/mine/panel.csv", *STUDY)
    assert read_panel(copy.folder / "panel.csv").std().tolist() == pytest.approx(
        list(2 * PANEL.std())
    )
    assert {path.stem for path in copy.folder.glob("tables/*")} == {"changes", "data"}
    assert not (copy.folder.parent / "index.html").exists()
    assert [path.read_text() for path in copy.folder.rglob("bundle.zip")] == ["The archive"]
    assert not (copy.folder / "bundle.zip").exists()
    with pytest.raises(comove.ComoveError, match="has been run again"):
        copy.table("data")
