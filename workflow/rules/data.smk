rule clean:
    """Read the data, fetching them if need be, and make the panel."""
    input:
        files=data_files("data"),
    output:
        panel=RUN / "panel.csv",
        changes=RUN / "tables" / "changes.csv",
        table=RUN / "tables" / "data.csv",
        record=RUN / "data.json",
    log:
        LOGS / "clean.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        data=section("data"),
        origins=origins("data"),
        code=code("clean.py"),
    script:
        "../scripts/clean.py"
