rule chain:
    """Sample one chain on one core."""
    input:
        panel=RUN / "panel.csv",
    output:
        chain=RUN / "chains" / "{chain}.nc",
    log:
        LOGS / "chain-{chain}.log",
    wildcard_constraints:
        run=runs_of("bayes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes(lambda s: s.sampler.warmup + s.sampler.draws),
    params:
        model=model,
        sampler=section("sampler", "chains"),
        scout_sweeps=scout_sweeps,
        code=code("chain.py"),
    script:
        "../scripts/chain.py"


rule merge:
    """Join the chains, with the factors' signs aligned."""
    input:
        chains=chain_files,
    output:
        posterior=RUN / "posterior.nc",
    log:
        LOGS / "merge.log",
    wildcard_constraints:
        run=runs_of("bayes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=reading_minutes,
    params:
        decomposition=section("decomposition"),
        code=code("merge.py"),
    script:
        "../scripts/merge.py"
