rule decompose:
    """Tabulate the variance decomposition, the factors and the loadings."""
    input:
        posterior=RUN / "posterior.nc",
        checked=RUN / ".checked",
    output:
        variance=RUN / "tables" / "variance.csv",
        factors=RUN / "tables" / "factors.csv",
        loadings=RUN / "tables" / "loadings.csv",
    log:
        LOGS / "decompose.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code("decompose.py"),
    script:
        "../scripts/decompose.py"
