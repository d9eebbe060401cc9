for NAME, ANALYSIS in ANALYSES.items():
    if not ANALYSIS.tables or "ml" in ANALYSIS.needs:
        continue

    rule:
        name:
            f"tabulate_{NAME}"
        input:
            posterior=RUN / "posterior.nc",
            checked=RUN / ".checked",
            files=data_files(*ANALYSIS.settings),
        output:
            **table_paths(ANALYSIS.tables),
        log:
            LOGS / f"tabulate_{NAME}.log",
        wildcard_constraints:
            run=runs_with(*ANALYSIS.needs),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=reading_memory,
            runtime=reading_minutes,
        params:
            functions=ANALYSIS.tables,
            settings=sections(*ANALYSIS.settings),
            origins=origins(*ANALYSIS.settings),
            code=analysis_code("tabulate_draws.py", "derive", ANALYSIS.tables.values()),
        script:
            "../scripts/tabulate_draws.py"


rule tabulate_fit:
    """Tabulate a maximum-likelihood fit, with its VAR and its diagnostics."""
    input:
        panel=RUN / "panel.csv",
        starts=start_files,
        checked=RUN / ".checked",
    output:
        **table_paths(ANALYSES["fit"].tables),
    log:
        LOGS / "tabulate_fit.log",
    wildcard_constraints:
        run=runs_with("ml"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes(lambda s: 200_000),
    params:
        model=model,
        functions=ANALYSES["fit"].tables,
        groups=lambda wildcards: list(study(wildcards).groups.items()),
        code=analysis_code("tabulate_fit.py", "derive", ANALYSES["fit"].tables.values()),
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
        run=runs_with("ml"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("compare_fits.py"),
    script:
        "../scripts/compare_fits.py"


rule compare_variants:
    """Set one table of a study beside the same table of its variants."""
    input:
        tables=lambda wildcards: [
            RESULTS / run / "tables" / f"{wildcards.table}.csv"
            for run in compared_runs(wildcards)
        ],
        verdicts=lambda wildcards: list(map(verdict_of, compared_runs(wildcards))),
    output:
        table=RUN / "tables" / "{table}_variants.csv",
    log:
        LOGS / "compare_variants-{table}.log",
    wildcard_constraints:
        table="|".join(COMPARED),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("compare_variants.py"),
    script:
        "../scripts/compare_variants.py"


rule revisions:
    """Measure how far the estimates for one span differ between pairs of runs."""
    input:
        tables=lambda wildcards: [
            RESULTS / run / "tables" / "variance.csv"
            for run in revised_runs(wildcards).values()
        ],
        verdicts=lambda wildcards: list(
            map(verdict_of, revised_runs(wildcards).values())
        ),
    output:
        table=RUN / "tables" / "revisions.csv",
    log:
        LOGS / "revisions.log",
    wildcard_constraints:
        run=runs_with("revisions"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        names=lambda wildcards: list(revised_runs(wildcards)),
        pairs=lambda wildcards: PROJECT.revised(wildcards.run),
        span=lambda wildcards: study(wildcards).revisions.span,
        code=code("revisions.py"),
    script:
        "../scripts/revisions.py"


rule compare_published:
    """Set our numbers beside a paper's."""
    input:
        ours=RUN / "tables" / "{table}.csv",
        paper=lambda wildcards: PROJECT.published(wildcards.run)[wildcards.table],
        verdict=verdict_file,
    output:
        table=RUN / "tables" / "{table}_published.csv",
        latex=RUN / "tables" / "{table}_published.tex",
    log:
        LOGS / "compare_published-{table}.log",
    wildcard_constraints:
        table=r"\w+",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        title=lambda wildcards: study(wildcards).published[wildcards.table].title,
        labels=labels,
        code=code("compare_published.py"),
    script:
        "../scripts/compare_published.py"
