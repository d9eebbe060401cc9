"""Clearing a run's folder of the results that its plan no longer stands behind.

Snakemake replaces only the outputs that it is asked for and gets to, and knows their settings only
while it has its .snakemake folder. So each run keeps a record of its jobs, with their files and a
digest of all that decides them. Before any job starts, the files whose digest has changed go.
"""

import hashlib
import json
import shutil
from functools import cache
from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError
from comove.base.files import read_json, write_json
from comove.run.owner import claim
from comove.run.plan import Plan
from comove.run.superseded import set_aside

RECORD, FORMAT_VERSION = ".jobs.json", 1
UNRECORDED = ("tables/*", "figures/*", ".made/*", "[!.]*.json", "*.nc")  # results of unknown jobs
SECOND_NAMES = (".made/", "chains/")  # hard links, so nothing is lost with them


@cache
def take_up(plan: Plan, run: str, trusted: bool = False) -> None:
    """Make a run's folder ready for its jobs. `trusted` files count as current, as with --touch."""
    folder, (study, _, variant) = plan.results / run, run.partition("/variants/")
    if not variant:
        claim(folder, plan.studies[study])
    jobs = {
        name: {"digest": _digest(plan, run, name), "files": [name, *job["writes"]]}
        for name, job in _jobs(plan, run).items()
    }
    known = recorded_jobs(folder)
    if jobs != known:
        if not trusted:
            _clear(plan, run, known, jobs)
        write_json({"format_version": FORMAT_VERSION, "jobs": jobs}, folder / RECORD)
    for path in sorted(folder.glob("variants/*/")):
        try:
            take_up(plan, f"{run}/variants/{path.name}", trusted)
        except ComoveError:  # the study no longer has this variant, or no longer its data
            set_aside(folder, [f"variants/{path.name}"])


def recorded_jobs(folder: Path) -> dict[str, Any]:
    return dict(read_json(folder / RECORD)["jobs"]) if (folder / RECORD).exists() else {}


def _clear(plan: Plan, run: str, known: dict[str, Any], jobs: dict[str, Any]) -> None:
    """Delete what the run is about to make again, and set the rest aside."""
    folder, stale, remade = plan.results / run, set[str](), set[str]()
    for name, job in known.items():
        if job["digest"] != jobs.get(name, {}).get("digest"):
            stale.update(job["files"])
    for name in jobs.keys() - known.keys():
        stale.update(jobs[name]["files"])
    if not known:
        stale.update(str(p.relative_to(folder)) for own in UNRECORDED for p in folder.glob(own))
    elif run in plan.chosen:
        remade = {
            file for name in _behind(plan, run, "report.html") for file in jobs[name]["files"]
        }
    for name in stale:
        if name in remade or name.startswith(SECOND_NAMES):
            if (folder / name).is_dir():
                shutil.rmtree(folder / name)
            (folder / name).unlink(missing_ok=True)
    set_aside(folder, sorted(stale))
    if "findings.json" in stale:
        (plan.results / "index.html").unlink(missing_ok=True)  # it quotes them


def _jobs(plan: Plan, run: str) -> dict[str, Any]:
    return {name: job for name, job in plan[run]["jobs"].items() if "error" not in job}


@cache
def _writers(plan: Plan, run: str) -> dict[str, str]:
    return {file: name for name, job in _jobs(plan, run).items() for file in (name, *job["writes"])}


@cache
def _digest(plan: Plan, run: str, file: str) -> str:
    """Of the job that writes a file, and of all the jobs before it."""
    if file.startswith("variants/"):
        _, variant, file = file.split("/", 2)
        run = f"{run}/variants/{variant}"
    if not (name := _writers(plan, run).get(file)):
        return ""  # a further output of a job that is read by its first output too
    job = plan[run]["jobs"][name]
    parts = [job["given"], job["writes"], *(_digest(plan, run, read) for read in job["reads"])]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


@cache
def _behind(plan: Plan, run: str, file: str) -> frozenset[str]:
    """The jobs of this run that it takes to make a file."""
    if not (name := _writers(plan, run).get(file)):
        return frozenset()
    reads = plan[run]["jobs"][name]["reads"]
    return frozenset([name]).union(*(_behind(plan, run, read) for read in reads))
