# From the user's files to the panel, and what must be known of it before any estimation.


rule clean:
    """Read the data, fetching them if need be, and make the panel."""
    input:
        # The user's files count by their content and not by their dates, so they are params.
        per_run(lambda run: []),
    output:
        RUN / "panel.csv",
        RUN / "data.json",
        RUN / "tables/changes.csv",
        RUN / "tables/data.csv",
        RUN / ".cleaning.json",
    log:
        LOGS / "clean.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=sections("data"),
        files=checksums("data"),
        code=code_hash("data"),
    script:
        "../scripts/clean.py"


rule structure:
    """Find how many factors the panel has, and which series each has."""
    input:
        panel,
    output:
        RUN / "structure.json",
    log:
        LOGS / "structure.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(lambda run: asks.STRUCTURE_SWEEPS),
    params:
        model=auto_model,
        code=code_hash("models"),
    script:
        "../scripts/structure.py"


rule regression_basis:
    """Find the principal components, and set a drifting regression's priors."""
    input:
        panel,
    output:
        RUN / "basis.json",
    log:
        LOGS / "regression_basis.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        model=only_for(Offer.KNOWN_FACTORS, model),
        study=sections("regression"),
        files=checksums("regression"),
        code=[code_hash("data"), code_hash("models")],
    script:
        "../scripts/regression_basis.py"
