rule diagnose:
    """Work out R-hat and ESS, and write the verdict whichever way it falls."""
    input:
        posterior=RUN / "posterior.nc",
    output:
        verdict=RUN / "convergence.json",
        diagnostics=RUN / "tables" / "diagnostics.csv",
        traces=RUN / "tables" / "trace.csv",
    log:
        LOGS / "diagnose.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code("diagnose.py"),
    script:
        "../scripts/diagnose.py"


rule scout:
    """Run short chains from dispersed starts."""
    input:
        panel=RUN / "panel.csv",
    output:
        scouts=RUN / "scouts.nc",
    log:
        LOGS / "scout.log",
    wildcard_constraints:
        run=runs_with("bayes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes(lambda s: s.scouts.count * s.scouts.sweeps),
    params:
        model=model,
        scouts=section("scouts"),
        seed=seed,
        code=code("scout.py"),
    script:
        "../scripts/scout.py"


rule modes:
    """Group the scouts and the main chains into modes."""
    input:
        posterior=RUN / "posterior.nc",
        scouts=RUN / "scouts.nc",
    output:
        summary=RUN / "modes.json",
        shares=RUN / "tables" / "mode_shares.csv",
        factors=RUN / "tables" / "mode_factors.csv",
    log:
        LOGS / "modes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code("modes.py"),
    script:
        "../scripts/modes.py"


# Snakemake deletes a failed job's outputs, so the rule that refuses writes nothing worth keeping.
# It yields to the figures that explain a failure. They are no input, or a redrawing would spread.
rule require_convergence:
    """Stop here if the check failed, unless the study says to go on."""
    input:
        verdict=verdict_file,
    output:
        touch(RUN / ".checked"),
    log:
        LOGS / "require_convergence.log",
    priority: -1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        convergence=section("convergence"),
        estimates=estimate_files,
        code=code("require_convergence.py"),
    script:
        "../scripts/require_convergence.py"
