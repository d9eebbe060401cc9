"""The CPU time that a run spends outside its sweeps. The machine code is compiled beforehand.

--against COMMIT adds the default studies, beside those of that commit.
"""

import argparse
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from comove.base.tables import write_panel
from comove.models.bayes.model import Model
from comove.models.mcmc.diagnostics import diagnose
from shared import ROOT, study_model, warmed_up

CHAIN_SWEEPS, SCOUT_SWEEPS = 4 * 22_000, 24 * 2000


def snakemake(folder: Path, *arguments: str, root: Path = ROOT) -> float:
    """The CPU seconds of a run and of all its jobs."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    environment = os.environ | {"PYTHONPATH": ""}
    subprocess.run(
        [*command, *arguments], cwd=folder, env=environment, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def sweep_seconds(model: Model) -> float:
    """With every core busy, as they are in a run."""
    sampler, others = warmed_up(model, 100), []
    for _ in range((os.cpu_count() or 1) - 1):
        if not (child := os.fork()):
            sampler.advance(10**9)
        others.append(child)
    count, started = max(200, 10**7 // model.panel.size), time.process_time()
    sampler.advance(count)
    seconds = (time.process_time() - started) / count
    for child in others:
        os.kill(child, 9)
        os.waitpid(child, 0)
    return seconds


def write_study(model: Model, folder: Path) -> list[str]:
    write_panel(model.panel, folder / "panel.csv")
    study = {
        "defaults": 1,
        "data": {"file": "panel.csv", "transform": "none", "seasonal": "keep"},
        "groups": {"europe": list(model.membership.index[model.membership["europe"]])},
        "model": {"factors": model.settings.factors, "priors": "del-negro-otrok"},
        "sampler": {"draws": 20000, "start": "guided"},
        "convergence": {"on_failure": "warn"},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return ["--config", "studies=study.yaml"]


def print_jobs(folder: Path) -> None:
    for log in sorted(folder.glob("results/study/logs/*.log")):
        if found := re.search(r"([\d.]+) s of CPU and at most (\d+) MB", log.read_text()):
            print(f"  {log.stem:32}{found[1]:>8} s {found[2]:>6} MB", flush=True)


def ratio(label: str, seconds: float, against: float) -> None:
    print(f"{label:58}{seconds:7.1f} s {against:7.1f} s {seconds / against:6.2f}", flush=True)


def nineteen(model: Model, folder: Path) -> None:
    sweeps, config = (
        (CHAIN_SWEEPS + SCOUT_SWEEPS) * sweep_seconds(model),
        write_study(model, folder),
    )
    ratio("19 countries, to the report, against their sweeps", snakemake(folder, *config), sweeps)
    print_jobs(folder)
    (empty := folder / "empty").mkdir()
    (empty / "Snakefile").write_text("rule all:\n    input: []\n")
    turns = [(snakemake(folder, *config), snakemake(empty, "-c1", root=empty)) for _ in range(3)]
    ratio("nothing to do, against an empty workflow", *map(min, zip(*turns, strict=True)))


def default_run(commit: str, folder: Path) -> None:
    subprocess.run(["git", "clone", "--quiet", ROOT, old := folder / "old"], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=old, check=True)
    seconds = []
    for root in ROOT, old:
        snakemake(folder, "--config", f"results=cold-{root.name}", root=root)
        seconds.append(snakemake(folder, "--config", f"results=warm-{root.name}", root=root))
    ratio(f"the default studies, against {commit}", *seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mirror", help="the folder with gdp_oecd.csv")
    parser.add_argument("--against", metavar="COMMIT")
    given = parser.parse_args()
    model = study_model("great-moderation", given.mirror)
    diagnose(np.random.default_rng(0).normal(size=(2, 10, 1)))
    with tempfile.TemporaryDirectory() as name:
        for part in "nineteen", "default":
            (Path(name) / part).mkdir()
        nineteen(model, Path(name) / "nineteen")
        if given.against:
            default_run(given.against, Path(name) / "default")


if __name__ == "__main__":
    main()
