rule optimise:
    """Maximise the likelihood from a few random starts."""
    input:
        panel=RUN / "panel.csv",
    output:
        starts=RUN / "starts" / "{batch}.json",
    log:
        LOGS / "optimise-{batch}.log",
    wildcard_constraints:
        run=runs_with("ml"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes(lambda s: 10 * STARTS_PER_JOB * s.optimizer.iterations),
    params:
        model=model,
        optimizer=section("optimizer", "starts"),
        starts=lambda wildcards: batch_numbers(
            wildcards, study(wildcards).optimizer.starts, STARTS_PER_JOB
        ),
        code=code("optimise.py"),
    script:
        "../scripts/optimise.py"


rule merge_starts:
    """Pick the best start, and write the verdict whichever way it falls."""
    input:
        panel=RUN / "panel.csv",
        starts=start_files,
    output:
        verdict=RUN / "fit.json",
        table=RUN / "tables" / "starts.csv",
    log:
        LOGS / "merge_starts.log",
    wildcard_constraints:
        run=runs_with("ml"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        model=model,
        code=code("merge_starts.py"),
    script:
        "../scripts/merge_starts.py"
