# Maximum likelihood: optimise (each batch) → merge_starts


rule optimise:
    """Maximise the likelihood from a few random starts."""
    input:
        panel,
    output:
        RUN / "starts/{batch}.json",
    log:
        LOGS / "optimise-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(
            lambda run: SWEEPS_PER_ITERATION
            * STARTS_PER_JOB
            * run.study.optimizer.iterations
        ),
    params:
        model=model,
        optimizer=setting("optimizer", exclude={"starts"}),
        numbers=batch_of(start_batches),
        code=code_hash("models"),
    script:
        "../scripts/optimise.py"


rule merge_starts:
    """Pick the best start, and write the verdict whichever way it falls."""
    input:
        panel,
        starts=per_run(lambda run: side_by_side(run.paths(*start_files(run)))),
    output:
        RUN / "fit.json",
        RUN / "tables/starts.csv",
    log:
        LOGS / "merge_starts.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        model=model,
        batches=per_run(start_files),
        code=code_hash("models"),
    script:
        "../scripts/merge_starts.py"
