report: "../report/workflow.rst"


# Which tables and figures a run has depends on its study. So the next three rules each fill a folder
# under .made/, and link its files into tables/ and figures/.
rule decompose:
    """Make every table of the estimates, in one pass over the fit."""
    input:
        inputs(".made/estimates"),
    output:
        directory(RUN / ".made/estimates"),
    log:
        LOGS / "decompose.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        given=given(".made/estimates"),
    script:
        "../scripts/decompose.py"


rule compare_runs:
    """Set the tables beside those of the variants, and beside a paper's."""
    input:
        inputs(".made/comparisons"),
    output:
        directory(RUN / ".made/comparisons"),
    log:
        LOGS / "compare_runs.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given(".made/comparisons"),
    script:
        "../scripts/compare_runs.py"


rule figures:
    """Draw the figures and LaTeX tables of one stage: the data, the checks, the estimates..."""
    input:
        inputs(".made/{stage}-figures"),
    output:
        report(
            directory(RUN / ".made/{stage}-figures"),
            patterns=["figures/{name}.png"],
            caption="../report/figure.rst",
            category="{run}",
            labels=figure_labels,
        ),
    log:
        LOGS / "figures-{stage}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given(".made/{stage}-figures"),
    script:
        "../scripts/figures.py"


rule exhibit:
    """Give one table or figure that is asked for by name."""
    input:
        unpack(makers),
    output:
        RUN / "{folder,tables|figures}/{file}",
    log:
        LOGS / "{folder}/{file}.log",
    wildcard_constraints:
        file=r"(?!(changes|data|diagnostics|trace|starts|mode_\w+|scores|evaluation|comparison)\.csv)[^/]+",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "made={input.made:q}/{wildcards.folder}/{wildcards.file:q};"
        ' [ "$made" -ef {output:q} ] || ln -f "$made" {output:q} 2>{log:q} || cp "$made" {output:q}'


rule report:
    """Put the verdict, the findings, the exhibits, the data's record and the settings on a page."""
    input:
        inputs("report.html"),
    output:
        report(
            RUN / "report.html",
            caption="../report/page.rst",
            category="{run}",
            labels={"section": "Report", "file": "report", "shows": "Everything."},
        ),
        RUN / "findings.json",
    log:
        LOGS / "report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("report.html"),
    script:
        "../scripts/report.py"


rule index:
    """Link the reports, those of earlier runs included."""
    input:
        [RESULTS / run / "findings.json" for run in PLAN.chosen],
    output:
        RESULTS / "index.html",
    log:
        RESULTS / "logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/index.py"


rule bundle:
    """Archive a study and its variants, with all that it takes to check and repeat them."""
    input:
        inputs("bundle.zip"),
    output:
        RUN / "bundle.zip",
    log:
        LOGS / "bundle.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given("bundle.zip"),
    script:
        "../scripts/bundle.py"
