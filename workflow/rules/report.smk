rule report_page:
    """Put the verdict, the figures, the data's record and the settings on one page."""
    input:
        template=WORKFLOW / "scripts" / "comove" / "present" / "report.html.jinja",
        panel=RUN / "panel.csv",
        changes=RUN / "tables" / "changes.csv",
        verdict=RUN / "convergence.json",
        modes=modes_file,
        checks=check_figures,
        estimates=[RUN / "figures" / f"{name}.png" for name in ESTIMATES],
    output:
        page=RUN / "report.html",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=reported_settings,
        source=source,
        code=code("report.py"),
    script:
        "../scripts/report.py"
