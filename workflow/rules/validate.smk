# The targets calibrate, evaluate and compare.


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
        multiext(str(RUN / "calibration/ranks"), ".png", ".pdf", ".txt", ".csv"),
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
