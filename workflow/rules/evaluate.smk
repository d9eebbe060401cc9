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
