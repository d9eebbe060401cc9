rule decompose:
    """Tabulate the variance decomposition, the factors and the loadings."""
    input:
        posterior=RUN / "posterior.nc",
        checked=RUN / ".checked",
    output:
        **table_outputs("bayes"),
    log:
        LOGS / "decompose.log",
    wildcard_constraints:
        run=runs_of("bayes"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code("decompose.py"),
    script:
        "../scripts/decompose.py"


rule tabulate_fit:
    """The same for a maximum-likelihood fit, with its VAR and its diagnostics."""
    input:
        panel=RUN / "panel.csv",
        starts=start_files,
        checked=RUN / ".checked",
    output:
        **table_outputs("ml"),
    log:
        LOGS / "tabulate_fit.log",
    wildcard_constraints:
        run=runs_of("ml"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        model=model,
        groups=lambda wildcards: list(study(wildcards).groups.items()),
        code=code("tabulate_fit.py"),
    script:
        "../scripts/tabulate_fit.py"


rule compare_fits:
    """Tabulate the size and cost of a fit and of its variants."""
    input:
        fits=fit_files,
    output:
        table=RUN / "tables" / "fits.csv",
    log:
        LOGS / "compare_fits.log",
    wildcard_constraints:
        run=runs_of("ml"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("compare_fits.py"),
    script:
        "../scripts/compare_fits.py"


rule compare_published:
    """Set our numbers beside a paper's."""
    input:
        ours=lambda wildcards: table_files(
            wildcards, [study(wildcards).published.table]
        )[0],
        paper=lambda wildcards: run_of(wildcards).published,
    output:
        table=RUN / "tables" / "published.csv",
    log:
        LOGS / "compare_published.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("compare_published.py"),
    script:
        "../scripts/compare_published.py"
