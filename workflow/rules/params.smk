# The params and resources that depend on a run's study.
#
# Snakemake redoes a job when its params change. So they hold all that decides its results, and no
# more: its slice of the study, the checksums of the user's files, and a hash of the library's code.
from collections import Counter

from comove.base.environment import code_hash, code_version
from comove.data.vintages import passed_over
from comove.settings.study import READING_SECTIONS, UNREPORTED, Study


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


def at_stage(function, stage):
    """`function` is of a run and a stage."""
    return per_run(lambda run: function(run, stage))


model = per_run(lambda run: run.model)
seed = per_run(lambda run: run.study.seed)
stop = per_run(lambda run: run.stops)


@per_run
def auto_model(run):
    run.require(run.study.model.factors == "auto", "structure.json")
    return run.model


# Sampling


@per_run
def scout_sweeps(run):
    """How long the scout ran that the chains go on from, if they do."""
    return run.study.scouts.sweeps if run.study.sampler.first.scout else 0


@per_run
def chain_settings(run, round, chain):
    """A chain does not depend on how many there are."""
    run.require(Offer.CHAINS, "chains")
    run.require(int(chain) <= run.study.sampler.chains, f"chain {chain}")
    return round_length(run, round).model_dump()


@per_run
def merging(run):
    return run.study.decomposition.model_dump() | {"signs": run.study.signs}


LENGTH = {"warmup", "draws", "thin", "budget"}
chain_length = only_for(Offer.CHAINS, setting("sampler", include=LENGTH))


# Maximum likelihood

SWEEPS_PER_ITERATION = 10  # that take as long, at the most


# Nowcasts

RESAMPLING = 4  # first rounds that a vintage's job is given the time for


@per_run
def two_vintages(run, vintage):
    *earlier, own = ([date, run.vintages[date]] for date in dates_of(run, vintage))
    return {"vintage": own, "previous": earlier[0] if earlier else None}


# Reports

REPORTED = [name for name in Study.model_fields if name not in UNREPORTED]


@per_run
def failure_study(run):
    """A nowcast's vintages come and go, and the page has no need of them."""
    reported = [name for name in REPORTED if name != "nowcast"]
    return run.sections(*reported) if explains_failure(run) else None


def estimate_settings(run, stage):
    return run.sections("data", "model", *run.read_at(stage))


def estimate_files(run, stage):
    return run.checksums(*run.read_at(stage))


@per_run
def figure_settings(run, stage):
    more = [] if stage == "data" else ["model", "groups"]
    more += ["analysis"] if stage == "estimates" else []
    more += run.read_at(stage) if stage == "comparisons" else []
    return run.sections("figures", "labels", *more)


def figure_labels(wildcards):
    for analysis in run_named(wildcards.run).analyses.values():
        if figure := analysis.figures.get(wildcards.name):
            return {
                "section": analysis.title,
                "file": wildcards.name,
                "shows": figure.caption,
            }


@per_run
def report_settings(run):
    nowcast = run.study.nowcast
    unread = passed_over(nowcast.vintages, run.finder) if nowcast else []
    return run.sections(*REPORTED) | {"passed_over": unread}


@per_run
def studies_as_given(run):
    run.require(run.name in PROJECT.files, "bundle of its own")
    return PROJECT.as_given(run.name)


# Calibration, evaluation and comparison


def replication_sweeps(run):
    """Each keeps under 100 draws."""
    settings = run.study.calibration
    return REPLICATIONS_PER_JOB * (settings.warmup + 100 * settings.thin)


@per_run
def contender_settings(run, contender):
    own = run.contender(contender)
    return own.model | {"data": own.study.data.model_dump(mode="json")}


@per_run
def both_sources(run, contender):
    """The study's data give the outcomes, and the contender's own are what it is fitted to."""
    study = run.sections("data")
    study["registry"] |= run.contender(contender).sections("data")["registry"]
    return study


@per_run
def both_checksums(run, contender):
    return run.checksums("data") | run.contender(contender).checksums("data")


def origin_sweeps(run):
    sampler = run.study.evaluation.sampler
    return ORIGINS_PER_JOB * max(sampler.chains * sampler.first.sweeps, 100_000)


@per_run
def rival(run, contender):
    run.require(contender in rivals_of(run), f"comparison with {contender}")
    return contender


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


def foresee():
    """Say what the chains that are to run will take, or stop if the disk is too small."""
    jobs = (
        list(workflow.dag.needrun_jobs(exclude_finished=False)) if workflow.dag else []
    )
    scouting = {job.wildcards.run for job in jobs if job.rule.name == "scout"}
    chains = Counter(
        (run_named(job.wildcards.run), job.wildcards.round)
        for job in jobs
        if job.rule.name == "chain"
    )
    works = [
        asks.Work(run, round_length(run, round), count, run.name in scouting)
        for (run, round), count in chains.items()
        if PROJECT.panel(run.name).size
    ]
    if works:
        cores = workflow.resource_settings.nodes if workflow.non_local_exec else None
        warn(asks.foresee(works, RESULTS, cores or workflow.cores))


onstart:
    or_exit(foresee)


# A dry run has no handlers, and knows its jobs only at its end.
@atexit.register
def after_a_dry_run():
    if workflow.output_settings.dryrun:
        try:
            foresee()
        except ComoveError as error:
            warn(str(error))
