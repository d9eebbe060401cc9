# What every rule uses. comove/run/planner.py decides each job's inputs and its slice of the study.
import os
import re
import sys
from functools import cache
from pathlib import Path

# A checkout uses its own library. Anywhere else, comove is installed.
SCRIPTS = Path(str(workflow.current_basedir)).resolve().parent / "scripts"
if (SCRIPTS / "comove").is_dir():
    sys.path.insert(0, str(SCRIPTS))

from comove.base.errors import ComoveError
from comove.base.progress import tell
from comove.home import HOME, prepare_jobs
from comove.run import resources as asks
from comove.run.lock import hold_results
from comove.run.owner import require_owner
from comove.run.plan import Plan
from comove.run.stale import take_up


def or_exit(function, *arguments):
    try:
        return function(*arguments)
    except ComoveError as error:
        tell(kind="error", text=str(error))
        sys.exit(f"comove: {error}")


prepare_jobs()
asks.honour_earlier_names(workflow.resource_settings)
PLAN = or_exit(Plan, config, workflow.is_main_process)
config.update(PLAN.settings)
if workflow.is_main_process and not workflow.output_settings.dryrun:
    hold_results(PLAN.results.resolve())

RESULTS = PLAN.results
RUN = RESULTS / "{run}"
LOGS = RUN / "logs"
ENVIRONMENT = HOME / "envs" / "environment.yaml"


wildcard_constraints:
    run=f"(?:{'|'.join(map(re.escape, PLAN.studies))})(?:/variants/[^/]+)?",
    chain=r"[1-9]\d*",
    batch=r"\d+",
    round=r"\d+",
    budget=r"\d+",
    step=r"\d+",
    contender=r"[^/]+",
    stage=r"\w+",
    vintage=r"[\d-]+",


@cache
def prepare(run):
    """Called when a run is first asked for, as only then is it known whether jobs are to be run."""
    study = run.partition("/variants/")[0]
    or_exit(require_owner, RESULTS / study, PLAN.studies[study])
    if workflow.execution_settings and workflow.is_main_process and not workflow.dryrun:
        for own in study, run:
            or_exit(take_up, PLAN, own, workflow.touch)
        workflow.iocache.deactivate()  # it may have seen files that are now gone


def planned(name, wildcards):
    prepare(wildcards.run)
    if name == "round":
        number, step = int(wildcards.round), int(wildcards.get("step", 0))
        return PLAN.round_job(wildcards.run, number, step)
    return or_exit(PLAN.job, wildcards.run, name.format(**wildcards))


def inputs(name):
    return lambda wildcards: planned(name, wildcards)["inputs"]


def given(name):
    return lambda wildcards: planned(name, wildcards)["given"]


def last_record(wildcards):
    """Each round is known only when the one before it is over."""
    prepare(wildcards.run)
    number = 0
    while True:
        record = checkpoints.steer.get(run=wildcards.run, round=number).output[0]
        number += 1
        if not PLAN.steps(wildcards.run, number):
            return record


def record_within_budget(wildcards):
    budget = PLAN[wildcards.run]["budget"]
    return RESULTS / wildcards.run / f"rounds/within-{budget}.json"


def makers(wildcards):
    prepare(wildcards.run)
    name = f"{wildcards.folder}/{wildcards.file}"
    paths = or_exit(PLAN.makers, wildcards.run, name)
    made, *checked = (RESULTS / wildcards.run / path for path in paths)
    return {"made": made, "checked": checked}


def figure_labels(wildcards):
    title, caption = PLAN[wildcards.run]["captions"][wildcards.name]
    return {"section": title, "file": wildcards.name, "shows": caption}


def sampling_minutes(name):
    return lambda wildcards, input: asks.sampling_minutes(
        RESULTS / wildcards.run, planned(name, wildcards)["sweeps"]
    )


def sampling_memory(wildcards, input):
    return asks.sampling_memory(RESULTS / wildcards.run)


def reading_minutes(wildcards, input):
    return asks.reading_minutes(RESULTS / wildcards.run, PLAN[wildcards.run])


def reading_memory(wildcards, input):
    return asks.reading_memory(RESULTS / wildcards.run, PLAN[wildcards.run])


def sampling_threads(wildcards, input):
    """On a cluster, the cores are those of --cores, and without it a chain has one."""
    cores = (workflow.resource_settings.cores or 1) // len(
        PLAN.chosen or [wildcards.run]
    )
    threads = asks.sampling_threads(RESULTS / wildcards.run, PLAN[wildcards.run], cores)
    granted = (
        None if workflow.is_main_process else os.environ.get("SLURM_CPUS_PER_TASK")
    )
    return int(granted or threads)


def scouting_threads(wildcards):
    return asks.scouting_threads(PLAN[wildcards.run])


def checking_threads(wildcards, input):
    return asks.checking_threads(RESULTS / wildcards.run, PLAN[wildcards.run])
