rule replicate:
    """Simulate a few data sets from the study's priors, fit each, and rank the true values."""
    input:
        inputs("calibration/batches/{batch}.csv"),
    output:
        RUN / "calibration/batches/{batch}.csv",
    log:
        LOGS / "replicate-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("calibration/batches/{batch}.csv"),
    params:
        given=given("calibration/batches/{batch}.csv"),
    script:
        "../scripts/task.py"


rule calibration_summary:
    """Tabulate the coverage of the 90% bands, and draw the rank plots."""
    input:
        inputs("calibration/ranks.png"),
    output:
        multiext(str(RUN / "calibration/ranks"), ".png", ".pdf", ".csv"),
        RUN / "calibration/coverage.csv",
    log:
        LOGS / "calibration.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("calibration/ranks.png"),
    script:
        "../scripts/calibration.py"


rule score:
    """Fit one model at each of a few origins, on the data known then, and score its forecasts."""
    input:
        inputs("evaluation/{contender}/{batch}.csv"),
    output:
        RUN / "evaluation/{contender}/{batch}.csv",
    log:
        LOGS / "score-{contender}-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, input: 3 * sampling_memory(wildcards, input),
        runtime=sampling_minutes("evaluation/{contender}/{batch}.csv"),
    params:
        given=given("evaluation/{contender}/{batch}.csv"),
    script:
        "../scripts/score.py"


rule compare_scores:
    """Average each model's scores, and put bands on the differences."""
    input:
        inputs("tables/scores.csv"),
    output:
        RUN / "tables/scores.csv",
        RUN / "tables/evaluation.csv",
    log:
        LOGS / "compare_scores.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("tables/scores.csv"),
    script:
        "../scripts/compare_scores.py"


rule hold_out:
    """Score the study's model, or a neighbour of it, on cells that it has not seen."""
    input:
        inputs("comparison/{contender}.csv"),
    output:
        RUN / "comparison/{contender}.csv",
    log:
        LOGS / "hold_out-{contender}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("comparison/{contender}.csv"),
    params:
        given=given("comparison/{contender}.csv"),
    script:
        "../scripts/task.py"


rule compare_models:
    """Take the differences of those scores, with their standard errors."""
    input:
        inputs("tables/comparison.csv"),
    output:
        RUN / "tables/comparison.csv",
    log:
        LOGS / "compare_models.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("tables/comparison.csv"),
    script:
        "../scripts/compare_models.py"
