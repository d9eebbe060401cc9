# Nowcasts: nowcast (each vintage, in order) → news


rule nowcast:
    """Update the stored draws to one vintage, or sample again if they are stale."""
    input:
        panel,
        found_factors,
        RUN / "posterior.nc",
        RUN / "convergence.json",
        per_run(lambda run, vintage: nowcast_files(run, dates_of(run, vintage)[:-1])),
    output:
        RUN / "nowcast/{vintage}.json",
    log:
        LOGS / "nowcast-{vintage}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=once_cleaned(lambda run: 2 * asks.sampling_memory(run)),
        runtime=minutes_for(
            lambda run: RESAMPLING
            * run.study.sampler.chains
            * run.study.sampler.first.sweeps
        ),
    params:
        vintages=two_vintages,
        files=per_run(
            lambda run, vintage: run.vintage_checksums(dates_of(run, vintage))
        ),
        study=sections("data"),
        model=model,
        nowcast=setting("nowcast", include={"target", "draws"}),
        sampler=setting("sampler", exclude={"chain_files"}),
        merging=merging,
        stop=stop,
        code=[code_hash("data"), code_hash("models")],
    script:
        "../scripts/nowcast.py"


rule news:
    """Join the vintages' nowcasts, and account for each change."""
    input:
        RUN / "panel.csv",
        found_factors,
        per_run(lambda run: side_by_side(nowcast_files(run, run.vintages))),
    output:
        directory(RUN / ".made/nowcast"),
    log:
        LOGS / "news.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        analyses=at_stage(analyses_of, "nowcast"),
        dates=per_run(lambda run: list(run.vintages)),
        study=sections("nowcast", "groups", "labels", "model"),
        code=code_hash("analyses"),
    script:
        "../scripts/compare_runs.py"
