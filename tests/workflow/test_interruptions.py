"""Kills, a full disk, and two runs at once. COMOVE_KILLS sets the number of kills."""

import os
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest
import yaml

from comove.base.tables import write_panel
from running import command, snakemake
from simulated import clear_panel

pytestmark = pytest.mark.long

KILLS = int(os.environ.get("COMOVE_KILLS", 12))
STUDY = {
    "defaults": 1,
    "data": {"file": "data.csv", "transform": "none"},
    "sampler": {"chains": 2, "draws": 100_000, "thin": 100, "chain_files": "whole"},
    "scouts": {"count": 0},
}
TARGET = "results/mine/tables/variance.csv"
ARGUMENTS = [TARGET, "--config", "studies=mine.yaml", "checkpoint_seconds=0.2"]


def prepared(folder):
    write_panel(clear_panel(periods=30, series=4), folder / "data.csv")
    (folder / "mine.yaml").write_text(yaml.safe_dump(STUDY))
    return folder


def results(folder):
    return [(folder / name).read_bytes() for name in (TARGET, "results/mine/posterior.nc")]


def started(folder, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.Popen(
        command(*ARGUMENTS), cwd=folder, start_new_session=True, **pipes, **options
    )


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = prepared(tmp_path_factory.mktemp("whole"))
    snakemake(folder, *ARGUMENTS)
    return results(folder)


def files(folder):
    return {path for path in folder.glob("results/mine/**/*") if "logs" not in path.parts}


def test_after_kills_at_random_moments_the_same_command_gives_the_same_bytes(expected, tmp_path):
    rng, output = random.Random(0), ""
    for number in range(KILLS):
        before = files(tmp_path)
        with started(prepared(tmp_path) if not number else tmp_path) as run:
            # Three kills in four wait for a file to appear, so that a slow machine gets on too.
            while number % 4 and run.poll() is None and not files(tmp_path) - before:
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.8 if number % 4 else 3))
            if run.poll() is None:  # now and then Snakemake alone dies, and its jobs go on
                (os.kill if number % 6 == 5 else os.killpg)(run.pid, signal.SIGKILL)
            if number % 6 != 5:
                output += run.stdout.read()
        assert run.returncode in (0, -signal.SIGKILL), output
        if run.returncode == 0:
            assert results(tmp_path) == expected
            shutil.rmtree(tmp_path / "results")
    output += snakemake(tmp_path, *ARGUMENTS)
    assert "going on from the saved state" in output
    assert results(tmp_path) == expected
    assert not list(tmp_path.rglob("*.part"))


def test_a_full_disk_is_named_and_loses_nothing(expected, tmp_path):
    """A limit on the size of a file stands in for the disk. It stops the chains half-way."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    with started(prepared(tmp_path), preexec_fn=limit) as run:
        output = run.stdout.read()
    assert "The disk is full" in output
    assert "died with" not in output
    assert run.returncode
    assert not list(tmp_path.glob("results/mine/rounds/*/chains/*.nc"))
    assert "going on from the saved state" in snakemake(tmp_path, *ARGUMENTS)
    assert results(tmp_path) == expected


def test_a_second_run_waits_for_the_first(expected, tmp_path):
    runs = [started(prepared(tmp_path)), started(tmp_path)]
    output = "".join(run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0], output
    assert output.count("Waiting for another run") == output.count("Nothing to be done") == 1
    assert results(tmp_path) == expected
