rule replicate:
    """Simulate a few data sets from the study's priors, fit each, and rank the true values."""
    input:
        panel=RUN / "panel.csv",
    output:
        ranks=RUN / "calibration" / "batches" / "{batch}.csv",
    log:
        LOGS / "replicate-{batch}.log",
    wildcard_constraints:
        run=runs_with("bayes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes(
            lambda s: REPLICATIONS_PER_JOB
            * (s.calibration.warmup + 100 * s.calibration.thin)
        ),
    params:
        model=model,
        calibration=section("calibration", "replications"),
        replications=lambda wildcards: batch_numbers(
            wildcards, study(wildcards).calibration.replications, REPLICATIONS_PER_JOB
        ),
        seed=seed,
        code=code("replicate.py"),
    script:
        "../scripts/replicate.py"


rule calibration_summary:
    """Tabulate the coverage of the 90% bands, and draw the rank plots."""
    input:
        ranks=calibration_files,
    output:
        coverage=RUN / "calibration" / "coverage.csv",
        histogram=RUN / "calibration" / "ranks.csv",
        png=RUN / "calibration" / "ranks.png",
        pdf=RUN / "calibration" / "ranks.pdf",
    log:
        LOGS / "calibration.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        figures=section("figures"),
        code=code("calibration.py"),
    script:
        "../scripts/calibration.py"


rule calibrate:
    """Simulation-based calibration of every chosen Bayesian study."""
    input:
        [
            RESULTS / run / "calibration" / "ranks.png"
            for run in PROJECT.chosen
            if "bayes" in FEATURES[run]
        ],
