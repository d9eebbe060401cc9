# What every rule uses.
#
# Snakemake redoes a job when its params change. So they hold all that decides its results, and no
# more: its slice of the study, the checksums of the user's files, and a hash of the library's code.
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

from comove.base.environment import code_hash
from comove.base.errors import ComoveError
from comove.base.progress import tell
from comove.home import HOME, prepare_jobs
from comove.models.interface import Offer, in_batches
from comove.run import resources as asks
from comove.run.folder import claim, hold_results, require_owner
from comove.run.project import Project
from comove.run.runs import Run
from comove.run.stale import clear_stale, set_aside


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
tell(kind="plan", results=str(RESULTS), chosen=PROJECT.chosen)
if workflow.is_main_process and not workflow.output_settings.dryrun:
    hold_results(RESULTS.resolve())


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
    for rule in workflow.rules:
        if rule.is_producer(str(file)):
            wildcards = SimpleNamespace(**rule.get_wildcards(str(file)))
            return {
                name: value.answer(wildcards) if hasattr(value, "answer") else value
                for name, value in rule.params.items()
            }
    raise ComoveError(f"No rule makes {file}.")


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


# Inputs


def side_by_side(files):
    """The outputs of jobs that share a stage's work. Progress is shown for them all together."""
    tell(kind="batch", files=files)
    return files


@per_run
def panel(run):
    """The data's record has the ties of slower series."""
    return run.paths("panel.csv", *["data.json"] * run.study.data.mixed)


@per_run
def found_factors(run):
    return run.paths("structure.json") if run.study.model.factors == "auto" else []


@per_run
def verdict(run):
    return run.folder / run.kind.verdict_file


# Params


def setting(name, **options):
    """One section of the study, or those of its keys that the options pick."""
    return per_run(
        lambda run: getattr(run.study, name).model_dump(mode="json", **options)
    )


def sections(*names):
    """Some sections of the study, for a script that needs them as one, or reads their files."""
    return per_run(lambda run: run.sections(*names))


def checksums(*names):
    return per_run(lambda run: run.checksums(*names))


def only_for(offer, param):
    """The param, of a job that a run has only if its fit offers this."""

    def guarded(run):
        run.require(offer, "such file")
        return param.answer(SimpleNamespace(run=run.name))

    return per_run(guarded)


def batch_of(batches):
    """A job's share of the work. `batches` is a function of the run."""

    def share(run, batch):
        run.require(int(batch) < len(batches(run)), f"batch {batch}")
        return batches(run)[int(batch)]

    return per_run(share)


def analyses_of(run, stage):
    run.require(run.at(stage), f"results of the stage {stage}")
    return list(run.at(stage))


def analyses_at(stage):
    return per_run(lambda run: analyses_of(run, stage))


model = per_run(lambda run: run.model)
seed = per_run(lambda run: run.study.seed)
stop = per_run(lambda run: run.stops)


# Resources

sampling_memory = once_cleaned(lambda run: asks.sampling_memory(run))
reading_memory = once_cleaned(asks.reading_memory)
reading_minutes = once_cleaned(asks.reading_minutes)


def minutes_for(sweeps):
    """`sweeps` is a function of the run and other wildcards."""
    asked = per_run(sweeps)
    return lambda wildcards, input: asks.sampling_minutes(
        run_named(wildcards.run), asked(wildcards)
    )
