"""Two runs at once, kills, a full disk and fewer cores. COMOVE_KILLS sets the number of kills."""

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

KILLS = int(os.environ.get("COMOVE_KILLS", 4))
STUDY = {
    "defaults": 1,
    "data": {"file": "data.csv", "transform": "none"},
    "sampler": {"chains": 2, "draws": 50_000, "thin": 50, "chain_files": "whole"},
    "scouts": {"count": 0},
}
TARGET = "results/mine/posterior.nc"
ARGUMENTS = [TARGET, "--config", "studies=mine.yaml", "checkpoint_seconds=0.1"]


def prepared(folder):
    write_panel(clear_panel(periods=30, series=4), folder / "data.csv")
    (folder / "mine.yaml").write_text(yaml.safe_dump(STUDY))
    return folder


def results(folder):
    return [(folder / name).read_bytes() for name in (TARGET, "results/mine/convergence.json")]


def started(folder, cores=2, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    arguments = command(*ARGUMENTS, f"--cores={cores}")
    return subprocess.Popen(arguments, cwd=folder, start_new_session=True, **pipes, **options)


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    """The folder of two runs that start together, and what they print."""
    folder = prepared(tmp_path_factory.mktemp("whole"))
    runs = [started(folder), started(folder)]
    output = "".join(run.communicate()[0] for run in runs)
    assert [run.returncode for run in runs] == [0, 0], output
    return folder, output


@pytest.fixture
def expected(twice):
    return results(twice[0])


def test_a_second_run_waits_for_the_first(twice):
    assert twice[1].count("Waiting for another run") == twice[1].count("Nothing to be done") == 1


def saved(folder):
    return set(folder.glob("results/mine/chains/.saved/*.nc"))


def test_after_kills_at_random_moments_the_same_command_gives_the_same_bytes(expected, tmp_path):
    rng, output = random.Random(0), ""
    for number in range(KILLS):
        before = saved(tmp_path)
        with started(prepared(tmp_path) if not number else tmp_path) as run:
            # Three kills in four wait for a chain to save, so that a slow machine gets on too.
            while number % 4 and run.poll() is None and not saved(tmp_path) - before:
                time.sleep(0.01)
            time.sleep(rng.uniform(0, 0.2 if number % 4 else 5))
            if run.poll() is None:  # now and then Snakemake alone dies, and its jobs go on
                (os.kill if number % 4 == 3 else os.killpg)(run.pid, signal.SIGKILL)
            if number % 4 != 3:
                output += run.stdout.read()
        assert run.returncode in (0, -signal.SIGKILL), output
        if run.returncode == 0:
            assert results(tmp_path) == expected
            shutil.rmtree(tmp_path / "results")
    output += snakemake(tmp_path, *ARGUMENTS)
    assert "going on from the saved state" in output
    assert results(tmp_path) == expected
    assert not list(tmp_path.rglob("*.part"))


def test_a_full_disk_is_named_and_one_core_then_gives_the_bytes_of_two(expected, tmp_path):
    """A limit on the size of a file stands in for the disk. It stops the chains half-way."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(expected[0]) // 4,) * 2)

    with started(prepared(tmp_path), 1, preexec_fn=limit) as run:
        output = run.stdout.read()
    assert "The disk is full" in output
    assert "died with" not in output
    assert run.returncode
    assert not list(tmp_path.glob("results/mine/rounds/*/chains/*.nc"))
    assert "going on from the saved state" in snakemake(tmp_path, *ARGUMENTS, "--cores=1")
    assert results(tmp_path) == expected
