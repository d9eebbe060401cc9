report: "../report/workflow.rst"


rule report_page:
    """Put the verdict, the findings, the exhibits, the data's record and the settings on a page."""
    input:
        templates=sorted(TEMPLATES.iterdir()),
        panel=RUN / "panel.csv",
        changes=RUN / "tables" / "changes.csv",
        record=RUN / "data.json",
        verdict=verdict_file,
        modes=file_if("scouts", "modes.json"),
        exhibits=lambda wildcards: exhibit_files(wildcards.run),
    output:
        page=report(
            RUN / "report.html",
            caption="../report/page.rst",
            category="{run}",
            subcategory="Report",
            labels={"file": "report", "shows": "Everything, on one page."},
        ),
        findings=RUN / "findings.json",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=lambda wildcards: study(wildcards).model_dump_json(
            exclude={"variants", "calibration", "withhold", "evaluation"}
        ),
        features=lambda wildcards: sorted(FEATURES[wildcards.run]),
        variants=variants,
        origins=origins(*READING_SECTIONS),
        code=code("report.py"),
    script:
        "../scripts/report.py"


rule index:
    """Link the reports, those of earlier runs included."""
    input:
        templates=sorted(TEMPLATES.iterdir()),
        findings=[RESULTS / run / "findings.json" for run in PROJECT.chosen],
    output:
        page=RESULTS / "index.html",
    log:
        RESULTS / "logs" / "index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        code=code("index.py"),
    script:
        "../scripts/index.py"
