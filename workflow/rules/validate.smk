# The targets calibrate, evaluate and compare.
from comove.data.history import origin_labels

REPLICATIONS_PER_JOB = 10
ORIGINS_PER_JOB = 10


def replication_batches(run):
    run.require(Offer.FACTOR_DRAWS, "calibration")
    return in_batches(run.study.calibration.replications, REPLICATIONS_PER_JOB)


@per_run
def replication_files(run):
    batches = range(len(replication_batches(run)))
    return side_by_side(run.paths(*(f"calibration/batches/{n}.csv" for n in batches)))


def replication_sweeps(run):
    """Each keeps under 100 draws."""
    settings = run.study.calibration
    return REPLICATIONS_PER_JOB * (settings.warmup + 100 * settings.thin)


rule replicate:
    """Simulate a few data sets from the study's priors, fit each, and rank the true values."""
    input:
        panel,
        found_factors,
    output:
        RUN / "calibration/batches/{batch}.csv",
    log:
        LOGS / "replicate-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(replication_sweeps),
    params:
        model=model,
        calibration=setting("calibration", exclude={"replications"}),
        numbers=batch_of(replication_batches),
        seed=seed,
        code=code_hash("models"),
    script:
        "../scripts/replicate.py"


rule calibration_summary:
    """Tabulate the coverage of the 90% bands, and draw the rank plots."""
    input:
        replication_files,
    output:
        multiext(str(RUN / "calibration/ranks"), ".png", ".pdf", ".csv"),
        RUN / "calibration/coverage.csv",
    log:
        LOGS / "calibration.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        calibration=setting("calibration"),
        figures=setting("figures"),
        code=code_hash("report"),
    script:
        "../scripts/calibration.py"


def origin_batches(run):
    run.require(run.study.evaluation, "evaluation")
    labels = origin_labels(run.study.evaluation)
    starts = range(0, len(labels), ORIGINS_PER_JOB)
    return [labels[first : first + ORIGINS_PER_JOB] for first in starts]


@per_run
def score_files(run):
    batches, settings = range(len(origin_batches(run))), run.study.evaluation
    names = "baseline", *settings.variants, *settings.benchmarks
    files = (f"evaluation/{name}/{n}.csv" for name in names for n in batches)
    return side_by_side(run.paths(*files))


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


rule score:
    """Fit one model at each of a few origins, on the data known then, and score its forecasts."""
    input:
        RUN / "panel.csv",
    output:
        RUN / "evaluation/{contender}/{batch}.csv",
    log:
        LOGS / "score-{contender}-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=once_cleaned(lambda run: 3 * asks.sampling_memory(run)),
        runtime=minutes_for(origin_sweeps),
    params:
        origins=batch_of(origin_batches),
        evaluation=setting("evaluation", include={"sampler", "horizons"}),
        contender=contender_settings,
        study=both_sources,
        files=both_checksums,
        code=[code_hash("data"), code_hash("models")],
    script:
        "../scripts/score.py"


rule compare_scores:
    """Average each model's scores, and put bands on the differences."""
    input:
        score_files,
    output:
        RUN / "tables/scores.csv",
        RUN / "tables/evaluation.csv",
    log:
        LOGS / "compare_scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=sections("data", "evaluation"),
        files=checksums("data"),
        code=code_hash("analyses"),
    script:
        "../scripts/compare_scores.py"


def rivals_of(run):
    from comove.models.bayes.contests import rivals  # slow to import

    run.require(Offer.FACTOR_DRAWS, "comparison of models")
    return rivals(run.study.model)


@per_run
def rival(run, contender):
    run.require(contender in rivals_of(run), f"comparison with {contender}")
    return contender


@per_run
def rival_scores(run):
    return side_by_side(run.paths(*(f"comparison/{n}.csv" for n in rivals_of(run))))


rule hold_out:
    """Score the study's model, or a neighbour of it, on cells that it has not seen."""
    input:
        panel,
        found_factors,
    output:
        RUN / "comparison/{contender}.csv",
    log:
        LOGS / "hold_out-{contender}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(lambda run: 2 * asks.SCORING_SWEEPS),
    params:
        model=model,
        rival=rival,
        seed=seed,
        code=code_hash("models"),
    script:
        "../scripts/hold_out.py"


rule compare_models:
    """Take the differences of those scores, with their standard errors."""
    input:
        rival_scores,
    output:
        RUN / "tables/comparison.csv",
    log:
        LOGS / "compare_models.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code_hash("analyses"),
    script:
        "../scripts/compare_models.py"
