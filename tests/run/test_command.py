"""`comove run` and ./run, short of sampling: the study file, the arguments, and how a run ends."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from comove.base.errors import ComoveError
from comove.base.tables import write_panel
from comove.cli import init, main
from comove.home import HOME, LIBRARY
from comove.run import launch
from comove.run.project import Project
from comove.run.runs import Run
from comove.run.study_file import study_for
from comove.settings.load import read_yaml
from simulated import clear_panel


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_panel(clear_panel(periods=30, series=4), path := tmp_path / "my {gdp}.csv")
    return path


def refusal(monkeypatch, *arguments):
    monkeypatch.setattr("sys.argv", ["comove", *map(str, arguments)])
    with pytest.raises(SystemExit) as stop:
        main()
    return stop.value.code


def test_the_study_file_follows_the_flags_until_it_is_edited(data, tmp_path):
    names = ["NO", "null", "a: [b]", "010"]
    path = study_for(data, tmp_path, None, {"transform": "hp"})
    assert study_for(data, tmp_path, None, {"series": names}) == path
    assert path == tmp_path / "results/my _gdp_/my _gdp_.yaml"
    assert read_yaml(path)["data"] == {"file": "../../my {gdp}.csv", "series": names}

    path.write_text(edited := path.read_text() + "  transform: none\n")
    assert study_for(data, tmp_path, None, {"series": names}) == path
    with pytest.raises(ComoveError, match="has been edited, and its data.transform .* --name"):
        study_for(data, tmp_path, None, {"transform": "hp"})
    assert study_for(data, tmp_path, "other", {"transform": "hp"}) != path
    assert path.read_text() == edited


def test_the_results_of_another_file_or_study_are_left_alone(data, tmp_path):
    study_for(data, tmp_path, "mine", {})
    with pytest.raises(ComoveError, match="taken by another file"):
        study_for(tmp_path / "other.csv", tmp_path, "mine", {})
    write_panel(clear_panel(), tmp_path / "results/old/panel.csv")
    with pytest.raises(ComoveError, match="taken by another study"):
        study_for(data, tmp_path, "old", {})
    with pytest.raises(ComoveError, match="fit for a folder"):
        study_for(data, tmp_path, "../up", {})


def test_split_group_and_robust_write_their_sections(data, monkeypatch):
    monkeypatch.setattr("comove.cli.run_workflow", lambda *given, **named: None)
    flags = ["--split", "1984Q1", "--group", "one=s00", "--group", "two = s01, s02,", "--robust"]
    monkeypatch.setattr("sys.argv", ["comove", "run", str(data), "--transform", "none", *flags])
    main()
    project = Project({"studies": ["results/my _gdp_/my _gdp_.yaml"]})
    study = project["my _gdp_"]
    assert study.analysis.periods == {"before": (None, "1983Q4"), "after": ("1984Q1", None)}
    assert study.groups == {"one": ["s00"], "two": ["s01", "s02"]}
    assert list(study.variants) == ["without-worst-recession", "without-one", "constant-loadings"]
    assert "is no period" in refusal(monkeypatch, "run", data, "--split", "then")
    assert "needs a name and series" in refusal(monkeypatch, "run", data, "--group", "s00,s01")
    assert "--split is for a file" in refusal(monkeypatch, "run", "pandemic", "--split", "1999")


def test_what_is_no_file_and_flags_that_do_not_apply_are_refused(data, monkeypatch):
    assert "Check the path" in refusal(monkeypatch, "run", "absent.xlsx")
    assert "Did you mean 'us-long-run'" in refusal(monkeypatch, "run", "us-longrun")
    assert "--series is for a file" in refusal(monkeypatch, "run", "pandemic", "--series", "a,b")
    monkeypatch.setenv("PATH", "")
    assert "no sbatch" in refusal(monkeypatch, "run", data, "--slurm")


def test_a_fault_is_said_once_and_the_folders_own_code_is_not_run(data, monkeypatch, capfd):
    for name in "snakemake.py", "Snakefile", "snakemake_logger_plugin_comove/__init__.py":
        (data.parent / name).parent.mkdir(exist_ok=True)
        (data.parent / name).write_text(f"open({str(data.parent / 'marker')!r}, 'w').close()")
    flags = "--series", "s00,s1", "--sample", "1981Q1", "-", "--name", "mine"
    (fault,) = refusal(monkeypatch, "run", data, *flags).splitlines()
    assert "has no series 's1'. Did you mean 's01'?" in fault
    assert fault.startswith("comove: results/mine/mine.yaml: ")
    assert capfd.readouterr() == ("Settings: results/mine/mine.yaml\n", "")
    assert read_yaml(data.parent / "results/mine/mine.yaml")["data"]["sample"] == ["1981Q1", None]
    assert not (data.parent / "marker").exists()


def test_a_message_names_the_mirror_as_its_reader_would_give_it(data, monkeypatch):
    message = refusal(monkeypatch, "run", "us-nowcast")
    assert message.endswith("--mirror FOLDER")
    assert "--config" not in message


def test_a_cache_that_cannot_be_written_is_named_and_the_study_is_not_blamed(data, monkeypatch):
    monkeypatch.setenv("COMOVE_CACHE", str(data / "cache"))
    assert refusal(monkeypatch, "run", data).endswith("COMOVE_CACHE to a folder that can.")


def test_ctrl_c_says_how_to_go_on_and_leaves_no_job_running(data):
    with subprocess.Popen(
        [sys.executable, "-m", "comove", "run", data, "--transform", "none", "--cores", "1"],
        env=os.environ | {"PYTHONPATH": str(LIBRARY.parent)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        assert run.stdout.readline().startswith("Settings")
        assert run.stdout.readline().startswith("This should take")
        assert "my _gdp_" in run.stdout.readline()  # a job has started
        started = psutil.Process(run.pid).children(recursive=True)
        os.killpg(run.pid, signal.SIGINT)
        assert "give the same command again" in (output := run.stdout.read())
    assert "Traceback" not in output
    assert run.returncode == 130
    assert not psutil.wait_procs(started, timeout=10)[1]


@pytest.mark.parametrize(
    ("arguments", "is_file"),
    [
        ("gdp.xlsx --series A B", True),
        ("results/gdp/gdp.yaml", True),
        ("", False),
        ("bundles", False),
        ("results/world-regions/panel.csv", False),
        ("out/mine/panel.csv --config results=out", False),
        ("--report all.html", False),
    ],
)
def test_the_script_tells_a_file_from_a_target(arguments, is_file):
    assert launch.names_a_file(arguments.split()) == is_file


@pytest.mark.parametrize(
    ("arguments", "way"),
    [
        ("", "watched"),
        ("bundles -c1 --config studies=a variants=all", "watched"),
        ("--dry-run", "plain"),
        ("-Fn --cores 2", "plain"),
        ("--config studies=a --verbose", "plain"),
        ("--help", "plain"),
    ],
)
def test_snakemakes_own_flags_pass_through(monkeypatch, arguments, way):
    monkeypatch.setattr(launch, "follow", lambda given, *_: sys.exit(("watched", given)))
    monkeypatch.setattr(os, "execve", lambda _, given, __: sys.exit(("plain", given[4:])))
    with pytest.raises(SystemExit) as stop:
        launch.run_snakemake(["--snakefile", "S"], arguments.split(), slurm=False)
    assert stop.value.code == (way, ["--snakefile", "S", *arguments.split()])


def test_a_variant_has_only_a_note_of_its_own(data):
    (data.parent / "mine.yaml").write_text(
        f"note: The study's.\ndata: {{file: '{data.name}', transform: none}}\n"
        "variants: {short: {model: {lags: {factor: 1}}}, noted: {note: Its own.}}\n"
    )
    project = Project({"studies": "mine.yaml"})
    assert [project[run].note for run in project.chosen] == ["The study's.", None, "Its own."]
    parent = {"title": "mine", "noted": True, "changes": ["model.lags.factor"]}
    assert project.parent("mine/variants/short") == parent


def test_the_commands_of_the_page_on_questions_make_sound_studies(tmp_path, monkeypatch):
    page = (HOME / "docs/questions.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    init(Path())
    chosen = []
    monkeypatch.setattr("comove.cli.run_workflow", lambda _, config, *a, **k: chosen.append(config))
    for block in re.findall(r"```sh\n(.*?)```", page, re.S):
        before, _, command = block.rpartition("comove run")
        subprocess.run(["sh", "-c", before], check=True)
        monkeypatch.setattr("sys.argv", ["comove", "run", *command.replace("\\", "").split()])
        main()
    projects = list(map(Project, chosen))
    runs = [Run(project, project.chosen[0]) for project in projects]
    assert [run.name for run in runs] == ["euro", "us", "inflation"]
    assert "spans" in runs[0].analyses["spans"].figures
    assert "aggregate" in runs[2].tables
