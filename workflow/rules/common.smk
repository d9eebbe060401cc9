# Loading the studies, and making their folders ready.
import atexit
import inspect
import re
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

# A checkout uses its own library. Anywhere else, comove is installed.
SCRIPTS = Path(str(workflow.current_basedir)).resolve().parent / "scripts"
if (SCRIPTS / "comove").is_dir():
    sys.path.insert(0, str(SCRIPTS))

from comove.base.errors import ComoveError
from comove.base.progress import tell, warn
from comove.home import HOME, prepare_jobs
from comove.models.interface import Offer, in_batches
from comove.run.folder import claim, hold_results, require_owner
from comove.run.job import STUDY_FILES
from comove.run.project import Project
from comove.run.runs import Run
from comove.run.stale import PART, clear_stale, set_aside


def or_exit(function, *arguments, **named):
    try:
        return function(*arguments, **named)
    except ComoveError as error:
        tell(kind="error", text=str(error))
        sys.exit(f"comove: {error}")


@cache
def run_named(name):
    (run := Run(PROJECT, name)).all_checksums()  # the files count as they are now
    return run


prepare_jobs()
PROJECT = or_exit(
    Project if workflow.is_main_process else Project.left_for_jobs, config
)
CHOSEN = [or_exit(run_named, name) for name in PROJECT.chosen]
RESULTS = PROJECT.results
RUN = RESULTS / "{run}"
LOGS = RUN / "logs"
ENVIRONMENT = HOME / "envs" / "environment.yaml"

config.update(PROJECT.settings.model_dump())
config[STUDY_FILES] = {name: str(file) for name, file in PROJECT.files.items()}
tell(kind="plan", results=str(RESULTS), chosen=PROJECT.chosen)
if workflow.is_main_process and not workflow.output_settings.dryrun:
    hold_results(RESULTS.resolve())


# The jobs among which a large panel's series are shared. To change it: --set-scatter series=32
scattergather:
    series=8,


wildcard_constraints:
    run=f"(?:{'|'.join(map(re.escape, PROJECT.files))})(?:/variants/[^/]+)?",
    round=r"\d+-\d+-\d+",
    chain=r"[1-9]\d*",
    batch=r"\d+",
    contender=r"[^/]+",
    stage=r"\w+",
    vintage=r"[\d-]+",


def per_run(function):
    """Make a function of a `Run`, and of other wildcards by name, into one of the wildcards."""
    names = list(inspect.signature(function).parameters)[1:]

    def answer(wildcards):
        others = (getattr(wildcards, name) for name in names)
        return function(run_named(wildcards.run), *others)

    def asked(wildcards):
        or_exit(prepare, wildcards.run)
        return or_exit(answer, wildcards)

    asked.answer = answer
    return asked


def once_cleaned(function):
    """The same for resources. With `input` to wait for, Snakemake asks when the panel is there."""
    asked = per_run(function)
    return lambda wildcards, input: asked(wildcards)


def params_of(file):
    """Those of the job that would make a file now."""
    for maker in workflow.rules:
        if maker.is_producer(str(file)):
            wildcards = SimpleNamespace(**maker.get_wildcards(str(file)))
            return {
                name: value.answer(wildcards) if hasattr(value, "answer") else value
                for name, value in maker.params.items()
            }
    raise ComoveError(f"Nothing makes {file}.")


def is_running():
    """Known only once Snakemake asks about jobs."""
    return (
        workflow.execution_settings and workflow.is_main_process and not workflow.dryrun
    )


@cache
def take_up(study):
    """Make sure that a study's folder is its own, and clear it of what is out of date."""
    folder, file = RESULTS / study, PROJECT.files[study]
    require_owner(folder, file)
    if is_running():
        claim(folder, file)
        chosen = [run.folder for run in CHOSEN]
        set_aside(folder, PROJECT.dropped_variants(study))
        clear_stale(folder, params_of, chosen, trusted=workflow.touch)
        workflow.iocache.deactivate()  # it may have seen files that are now gone


@cache
def prepare(name):
    run_named(name)
    take_up(name.partition("/variants/")[0])
    if is_running() and workflow.non_local_exec:
        PROJECT.leave_for_jobs()
