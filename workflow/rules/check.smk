rule diagnose:
    """Work out R-hat and ESS, and write the verdict whichever way it falls."""
    input:
        inputs("convergence.json"),
    output:
        RUN / "convergence.json",
        RUN / "tables/diagnostics.csv",
        RUN / "tables/trace.csv",
    log:
        LOGS / "diagnose.log",
    conda:
        ENVIRONMENT
    threads: checking_threads
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        given=given("convergence.json"),
    script:
        "../scripts/judge.py"


rule merge_starts:
    """Pick the best start, and write the verdict whichever way it falls."""
    input:
        inputs("fit.json"),
    output:
        RUN / "fit.json",
        RUN / "tables/starts.csv",
    log:
        LOGS / "merge_starts.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("fit.json"),
    script:
        "../scripts/judge.py"


rule modes:
    """Group the scouts and the main chains into modes."""
    input:
        inputs("modes.json"),
    output:
        RUN / "modes.json",
        RUN / "tables/mode_shares.csv",
        RUN / "tables/mode_factors.csv",
    log:
        LOGS / "modes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        given=given("modes.json"),
    script:
        "../scripts/task.py"


# Snakemake deletes a failed job's outputs, so the rule that refuses writes nothing worth keeping.
# It yields to the figures that explain a failure. They are no input, or a redrawing would spread.
rule check:
    """Stop here if the verdict is a failure, unless the study says to go on."""
    input:
        inputs(".checked"),
    output:
        touch(RUN / ".checked"),
    log:
        LOGS / "check.log",
    priority: -1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given(".checked"),
    script:
        "../scripts/check.py"
