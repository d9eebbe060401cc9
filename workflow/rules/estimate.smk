rule clean:
    """Read the data, fetching them if need be, and make the panel."""
    input:
        inputs("panel.csv"),
    output:
        RUN / "panel.csv",
        RUN / "data.json",
        RUN / "tables/changes.csv",
        RUN / "tables/data.csv",
    log:
        LOGS / "clean.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("panel.csv"),
    script:
        "../scripts/clean.py"


rule structure:
    """Find how many factors the panel has, and which series each has."""
    input:
        inputs("structure.json"),
    output:
        RUN / "structure.json",
    log:
        LOGS / "structure.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("structure.json"),
    params:
        given=given("structure.json"),
    script:
        "../scripts/task.py"


rule regression_basis:
    """Find the principal components, and set a drifting regression's priors."""
    input:
        inputs("basis.json"),
    output:
        RUN / "basis.json",
    log:
        LOGS / "regression_basis.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("basis.json"),
    script:
        "../scripts/task.py"


rule chain:
    """Sample one chain."""
    input:
        inputs("chains/{chain}.nc"),
    output:
        RUN / "chains/{chain}.nc",
    log:
        LOGS / "chain-{chain}.log",
    conda:
        ENVIRONMENT
    threads: sampling_threads
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("chains/{chain}.nc"),
    params:
        given=given("chains/{chain}.nc"),
    script:
        "../scripts/task.py"


rule scout:
    """Run short chains from dispersed starts."""
    input:
        inputs("scouts.nc"),
    output:
        RUN / "scouts.nc",
    log:
        LOGS / "scout.log",
    conda:
        ENVIRONMENT
    threads: scouting_threads
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("scouts.nc"),
    params:
        given=given("scouts.nc"),
    script:
        "../scripts/task.py"


rule optimise:
    """Maximise the likelihood from a few random starts."""
    input:
        inputs("starts/{batch}.json"),
    output:
        RUN / "starts/{batch}.json",
    log:
        LOGS / "optimise-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("starts/{batch}.json"),
    params:
        given=given("starts/{batch}.json"),
    script:
        "../scripts/task.py"


rule merge:
    """Join the chains, with the factors' signs aligned."""
    input:
        inputs("posterior.nc"),
    output:
        RUN / "posterior.nc",
    log:
        LOGS / "merge.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        given=given("posterior.nc"),
    script:
        "../scripts/task.py"
