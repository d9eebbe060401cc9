"""The kept plan is used only while every file behind it is as it was."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from comove.base.errors import ComoveError
from comove.base.tables import write_panel
from comove.run.plan import Plan
from comove.run.resources import sampling_threads
from simulated import ROOT, clear_panel

STUDY = """
data: {file: 'gdp{2020}.csv', transform: none}
figures: {series: [s03]}
sampler: {draws: 20000, start: guided}
"""
CONFIG = {"studies": "mine.yaml"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_panel(clear_panel(periods=20, series=4), "gdp{2020}.csv")
    (tmp_path / "mine.yaml").write_text(STUDY)
    return tmp_path


def test_a_second_start_reads_no_data_and_imports_no_heavy_library(folder):
    first = Plan(CONFIG).job("mine", "chains/1.nc")
    Plan(CONFIG)  # the first plan is not kept if the files are as new as it is
    program = (
        f"import sys; from comove.run.plan import Plan; plan = Plan({CONFIG});"
        "print(plan.job('mine', 'chains/1.nc'), {'pandas', 'numpy', 'pydantic'} & set(sys.modules))"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT / "workflow/scripts")}
    output = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert output == f"{first} set()\n"


def test_an_edit_that_keeps_the_size_and_the_date_is_seen(folder):
    before, status = Plan(CONFIG)["mine"], (folder / "mine.yaml").stat()
    (folder / "mine.yaml").write_text(STUDY.replace("s03", "s02"))
    os.utime(folder / "mine.yaml", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert Plan(CONFIG, leading=False)["mine"] == before  # a cluster's job keeps to its run's plan
    assert Plan(CONFIG)["mine"] != before


def test_new_data_are_checked_again_and_count_even_with_braces_in_their_name(folder):
    before = Plan(CONFIG).job("mine", "panel.csv")
    write_panel(clear_panel(1, periods=20, series=4), "gdp{2020}.csv")
    assert Plan(CONFIG).job("mine", "panel.csv") != before
    write_panel(clear_panel(periods=20, series=3), "gdp{2020}.csv")
    with pytest.raises(ComoveError, match="no series 's03'"):
        Plan(CONFIG)


def test_a_stage_is_told_as_all_its_sampling_jobs_and_no_other(folder, monkeypatch):
    more = "calibration: {replications: 12}\nevaluation: {origins: [1984Q1, 1984Q2]}\n"
    (folder / "mine.yaml").write_text(STUDY + more)
    plan, told = Plan(CONFIG), []
    monkeypatch.setattr("comove.run.plan.tell", lambda **event: told.append(event))
    for name in "chains/1.nc", "calibration/batches/0.csv", "evaluation/ar/0.csv":
        plan.job("mine", name)
    sizes = {Path(event["folder"]).name: event["size"] for event in told}
    assert sizes == {"chains": 4, "batches": 2, "ar": 3}


@pytest.mark.parametrize(
    ("series", "cores", "chains", "threads"),
    [(200, 2, 4, 1), (200, 16, 4, 4), (200, 64, 4, 8), (19, 64, 4, 1), (200, 64, 0, 1)],
)
def test_chains_take_the_spare_cores_that_they_can_use(tmp_path, series, cores, chains, threads):
    (tmp_path / "panel.csv").write_text(("x" + ",x" * series + "\n") * 200)
    assert sampling_threads(tmp_path, {"threaded_chains": chains}, cores) == threads
