"""From invented events to what is shown of a run."""

import io
import json
import logging
from importlib import import_module
from itertools import count

import pytest
from rich.console import Console
from snakemake_interface_logger_plugins.common import LogEvent

from comove.base.progress import EVENTS
from comove.home import HOME
from comove.run.job import Telling
from comove.run.screen import Screen, failure
from comove.run.watch import Row, Watch


@pytest.fixture
def watch(tmp_path):
    (tmp_path / "events").mkdir()
    return Watch(tmp_path / "events", tmp_path)


def send(watch, writer, kind, time=0, **event):
    with (watch.events / str(writer)).open("a") as stream:
        stream.write(json.dumps({"kind": kind, "time": time} | event) + "\n")
    watch.look()


def start(watch, number, rule="chain", output="a/chains/1.nc"):
    names = {"rule": rule, "wildcards": {"run": "a"}, "output": output}
    send(watch, "snakemake", "started", number=number, log=f"{number}.log", **names)
    send(watch, number, "job", log=f"{number}.log")


def test_the_sweeps_count_the_chains_that_have_not_started(watch):
    send(watch, "snakemake", "batch", files=[f"a/chains/{n}.nc" for n in range(1, 5)])
    for number in 1, 2:
        start(watch, number)
        for time, done in (0, 0), (5, 500):
            send(watch, number, "position", time, task="sweeps", done=done, count=1000)
    assert watch.rows() == [Row("a", "sampling, round 1", True, 1000, 4000, in_sweeps=True)]

    for number in 1, 2:
        send(watch, "snakemake", "ended", number=number, well=True)
    (watch.working / "verdict.json").write_text('{"max_rhat": 1.02}')
    start(watch, 3, "check", "verdict.json")
    send(watch, "snakemake", "ended", number=3, well=True)
    assert watch.rows() == [Row("a", "waiting", rhat=1.02)]


def test_the_time_left_is_that_of_the_present_stage():
    now = [0]
    screen = Screen(Console(file=io.StringIO(), force_interactive=True, get_time=lambda: now[0]))
    for stage, speed in ("round 1", 1000), ("round 2", 100):
        for second in range(5):
            now[0] += 1
            screen.show([Row("a", stage, True, 2000 + speed * second, 8000, in_sweeps=True)])
    assert screen.bars.tasks[-1].fields["words"].startswith("round 2, 2,400 of 8,000 sweeps, about")
    assert screen.bars.tasks[-1].time_remaining == 56


def test_a_failure_is_given_once_and_without_its_traceback(watch, monkeypatch):
    for number in 1, 2:
        start(watch, number)
        send(watch, number, "error", text="The disk is full.")
        send(watch, "snakemake", "ended", number=number, well=False)
    log = watch.working / "log"
    assert failure(watch, watch.working, log) == "The disk is full."

    monkeypatch.setenv(EVENTS, str(watch.events))
    logger = logging.Logger("job")
    logger.addHandler(Telling("a merge", log))
    logger.error("error: This was not expected.", exc_info=KeyError("x"))
    watch.look()
    lines = failure(watch, watch.working, log).splitlines()
    assert lines[1:] == [f"This was not expected. KeyError('x'). The details are in {log}."]


def test_a_job_that_was_killed_is_named(watch):
    start(watch, 1)
    send(watch, "snakemake", "ended", number=1, well=False)
    assert "chain ended without a word" in failure(watch, watch.working, watch.working)


@pytest.mark.parametrize(
    ("reason", "said"),
    [
        (
            "SLURM sbatch failed. The error message was 'sbatch: error: Invalid account'.\n"
            "    sbatch call:\n        sbatch --parsable\n",
            "'sbatch: error: Invalid account'. Check the account",
        ),
        ("SLURM-job '7' failed, SLURM status is: 'TIMEOUT'. ", "TIMEOUT. Raise its runtime"),
        ("SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'. ", "Raise its mem_mb"),
        ("SLURM-job '7' failed, SLURM status is: 'PREEMPTED'. ", "status is: 'PREEMPTED'"),
    ],
)
def test_a_clusters_reason_is_passed_on(watch, monkeypatch, reason, said):
    monkeypatch.syspath_prepend(HOME / "workflow/plugins")
    handler = import_module("snakemake_logger_plugin_comove").LogHandler
    monkeypatch.setenv(EVENTS, str(watch.events))
    start(watch, 1)
    fields = {"event": LogEvent.JOB_ERROR, "jobid": 1, "rule_msg": reason}
    handler.emit(None, logging.makeLogRecord(fields))
    watch.look()
    assert said in failure(watch, watch.working, watch.working)


def test_a_day_of_many_studies_prints_few_lines(monkeypatch, capsys):
    clock = count(step=40)
    monkeypatch.setattr("comove.run.screen.time", type("Clock", (), {"monotonic": clock.__next__}))
    screen = Screen(Console(force_interactive=False))
    for step in range(0, 8640, 4):
        screen.show([Row(f"study {step // 100}", "sampling", True, step, 9000, True, 1.1)])
        screen.warn(f"job {step // 10}", f"warning\nnumber {step}")
    lines = capsys.readouterr().out.splitlines()
    assert 20 < len(lines) <= 32
    assert "study 0: sampling, 0 of 9,000 sweeps, worst R-hat 1.100" in lines


def test_a_name_cannot_steer_the_terminal():
    console = Console(file=io.StringIO(), force_terminal=True, force_interactive=True, width=120)
    screen = Screen(console)
    with screen.bars:
        screen.show([Row("[red]a[/blue] :smile:\x1b[2J", "sampling", True, 1, 2)])
        screen.warn("job", "[/bold] \x1b]0;title\x07")
    output = console.file.getvalue()
    assert "[red]a[/blue] :smile:?[2J" in output
    assert "[job] [/bold] ?]0;title?" in output
