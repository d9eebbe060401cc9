rule regression_basis:
    """Find the principal components, and set the drifting regression's priors."""
    input:
        panel=RUN / "panel.csv",
        files=data_files("regression"),
    output:
        basis=RUN / "basis.json",
    log:
        LOGS / "regression_basis.log",
    wildcard_constraints:
        run=runs_with("drifting-regression"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        model=model,
        regression=section("regression"),
        origins=origins("regression"),
        code=code("regression_basis.py"),
    script:
        "../scripts/regression_basis.py"


rule chain:
    """Sample one chain on one core."""
    input:
        panel=RUN / "panel.csv",
        basis=file_if("drifting-regression", "basis.json"),
    output:
        chain=RUN / "chains" / "{chain}.nc",
    log:
        LOGS / "chain-{chain}.log",
    wildcard_constraints:
        run=runs_with("sampled"),
    conda:
        ENVIRONMENT
    threads: 1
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
        run=runs_with("sampled"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=reading_minutes,
    params:
        decomposition=section("decomposition"),
        signs=lambda wildcards: study(wildcards).signs,
        code=code("merge.py"),
    script:
        "../scripts/merge.py"
