rule report_page:
    """Put the verdict, the figures, the data's record and the settings on one page."""
    input:
        template=WORKFLOW / "scripts" / "comove" / "present" / "report.html.jinja",
        panel=RUN / "panel.csv",
        changes=RUN / "tables" / "changes.csv",
        verdict=verdict_file,
        modes=modes_file,
        figures=figure_files,
        tables=printed_tables,
    output:
        page=RUN / "report.html",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=reported_settings,
        variants=variants,
        source=source,
        code=code("report.py"),
    script:
        "../scripts/report.py"
