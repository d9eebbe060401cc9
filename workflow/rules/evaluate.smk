ORIGINS_PER_JOB = 10


def contender(wildcards):
    """The run whose data and model a forecaster has. The benchmarks have the study's."""
    own = wildcards.contender in study(wildcards).evaluation.variants
    return SimpleNamespace(run=wildcards.run + f"/variants/{wildcards.contender}" * own)


def both_origins(wildcards):
    own, base = map(origins("data"), [contender(wildcards), wildcards])
    return base | {"registry": base["registry"] | own["registry"]}


def score_files(wildcards):
    settings = study(wildcards).evaluation
    count = len(origin_labels(settings))
    return [
        path
        for name in ["baseline", *settings.variants, *settings.benchmarks]
        for path in batch_files(
            wildcards, f"evaluation/{name}/{{}}.csv", count, ORIGINS_PER_JOB
        )
    ]


def batch_origins(wildcards):
    labels = origin_labels(study(wildcards).evaluation)
    return [
        labels[n - 1] for n in batch_numbers(wildcards, len(labels), ORIGINS_PER_JOB)
    ]


def evaluation_sweeps(settings):
    sampler = settings.evaluation.sampler
    return ORIGINS_PER_JOB * max(
        sampler.chains * (sampler.warmup + sampler.draws), 100_000
    )


rule score:
    """Fit one model at each of a few origins, on the data known then, and score its forecasts."""
    input:
        files=lambda wildcards: data_files("data")(wildcards)
        + data_files("data")(contender(wildcards)),
        panel=RUN / "panel.csv",  # only its size counts, for the memory and the time
    output:
        scores=RUN / "evaluation" / "{contender}" / "{batch}.csv",
    log:
        LOGS / "score-{contender}-{batch}.log",
    wildcard_constraints:
        run=runs_with("evaluation"),
        contender=r"[^/]+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, input: 4 * sampling_memory(wildcards, input),
        runtime=sampling_minutes(evaluation_sweeps),
    params:
        data=lambda wildcards: [
            section("data")(w) for w in (contender(wildcards), wildcards)
        ],
        model=lambda wildcards: model(contender(wildcards)),
        sampler=lambda wildcards: study(wildcards).evaluation.sampler.model_dump(),
        horizons=lambda wildcards: study(wildcards).evaluation.horizons,
        labels=batch_origins,
        origins=both_origins,
        code=code("score.py"),
    script:
        "../scripts/score.py"


rule compare_scores:
    """Average each model's scores, and put bands on the differences."""
    input:
        scores=score_files,
    output:
        scores=RUN / "tables" / "scores.csv",
        table=RUN / "tables" / "evaluation.csv",
    log:
        LOGS / "compare_scores.log",
    wildcard_constraints:
        run=runs_with("evaluation"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        evaluation=section("evaluation"),
        data=section("data"),
        origins=origins("data"),
        code=code("compare_scores.py"),
    script:
        "../scripts/compare_scores.py"


rule evaluate:
    """The out-of-sample evaluation of every chosen study that has one."""
    input:
        [
            RESULTS / run / "figures" / "evaluation.png"
            for run in PROJECT.chosen
            if "evaluation" in FEATURES[run]
        ],
