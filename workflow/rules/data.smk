rule clean:
    """Read the data, fetching them if need be, and make the panel."""
    input:
        file=data_file,
    output:
        panel=RUN / "panel.csv",
        changes=RUN / "tables" / "changes.csv",
    log:
        LOGS / "clean.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        data=section("data"),
        source=source,
        bundled=str(PROJECT.folders[0]),
        code=code("clean.py"),
    script:
        "../scripts/clean.py"
