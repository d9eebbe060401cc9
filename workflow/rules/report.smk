# From a fit to its report: gate, decompose → compare_runs → figures (each stage) → report → bundle
#
# A large panel's series are scattered over jobs of decompose_series, which decompose then gathers.
# Which tables and figures a run has depends on its study. So decompose, compare_runs and figures
# each fill a folder under .made/, and link its files into tables/ and figures/.


report: "../report/workflow.rst"


# Snakemake deletes a failed job's outputs, so the rule that refuses writes nothing worth keeping.
# It yields to the figures that explain a failure.
rule gate:
    """Stop here if the verdict is a failure, unless the study says to go on."""
    input:
        per_run(lambda run: run.paths(*shown(run, UNGATED)) * explains_failure(run)),
        verdict=verdict,
    output:
        touch(RUN / ".checked"),
    log:
        LOGS / "gate.log",
    priority: -1
    localrule: True
    conda:
        ENVIRONMENT
    params:
        stop=stop,
        analyses=per_run(lambda run: list(run.at(*UNGATED)) * explains_failure(run)),
        study=failure_study,
    script:
        "../scripts/gate.py"


ESTIMATES = {
    "panel": panel,
    "factors": found_factors,
    "fit": per_run(lambda run: run.paths(*fit_files(run))),
    "verdict": verdict,
}


rule decompose_series:
    """For a large panel: work out what some of its series give to the tables."""
    input:
        **ESTIMATES,
    output:
        temp(RUN / f"{PART}{{stage}}-{{scatteritem}}"),
    log:
        LOGS / "decompose-{stage}-{scatteritem}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        analyses=per_run(analyses_of),
        model=model,
        study=per_run(estimate_settings),
        files=per_run(estimate_files),
        stop=stop,
        code=code_hash("analyses"),
    script:
        "../scripts/decompose_series.py"


rule decompose:
    """Make every table of the estimates, in one pass over the fit."""
    input:
        **ESTIMATES,
        parts=at_stage(parts, "estimates"),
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
        analyses=at_stage(analyses_of, "estimates"),
        model=model,
        study=at_stage(estimate_settings, "estimates"),
        files=at_stage(estimate_files, "estimates"),
        stop=stop,
        code=code_hash("analyses"),
    script:
        "../scripts/decompose.py"


# The analyses in analysis.skip are no part of the report. They are made if a file of theirs is asked for.
use rule decompose as decompose_skipped with:
    input:
        **ESTIMATES,
        parts=at_stage(parts, "skipped"),
    output:
        directory(RUN / ".made/skipped"),
    log:
        LOGS / "decompose-skipped.log",
    params:
        analyses=at_stage(analyses_of, "skipped"),
        model=model,
        study=at_stage(estimate_settings, "skipped"),
        files=at_stage(estimate_files, "skipped"),
        stop=stop,
        code=code_hash("analyses"),


rule compare_runs:
    """Set the tables beside those of the variants, and beside a paper's."""
    input:
        RUN / ".checked",
        found_factors,
        per_run(lambda run: run.paths(*tabulated(run))),
        compared_variants,
    output:
        directory(RUN / ".made/comparisons"),
    log:
        LOGS / "compare_runs.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        analyses=at_stage(analyses_of, "comparisons"),
        variants=per_run(lambda run: list(run.variants)),
        study=per_run(lambda run: run.sections("model", *run.read_at("comparisons"))),
        files=per_run(lambda run: run.checksums(*run.read_at("comparisons"))),
        code=code_hash("analyses"),
    script:
        "../scripts/compare_runs.py"


rule figures:
    """Draw the figures and LaTeX tables of one stage: the data, the checks, the estimates..."""
    input:
        RUN / "panel.csv",
        RUN / "data.json",
        figure_inputs,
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
        analyses=per_run(analyses_of),
        study=figure_settings,
        code=code_hash("report"),
    script:
        "../scripts/figures.py"


rule exhibit:
    """Give one table or figure that is asked for by name."""
    input:
        unpack(exhibit_inputs),
    output:
        RUN / "{folder,tables|figures}/{file}",
    log:
        LOGS / "{folder}/{file}.log",
    wildcard_constraints:
        file=r"(?!(changes|data|diagnostics|trace|starts|mode_\w+|scores|evaluation|comparison)\.csv)[^/]+",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        made=per_run(lambda run, folder, file: run.maker(f"{folder}/{file}")[1]),
    shell:
        "made={input.made:q}/{wildcards.folder}/{wildcards.file:q};"
        ' [ "$made" -ef {output:q} ] || ln -f "$made" {output:q} 2>{log:q} || cp "$made" {output:q}'


rule report:
    """Put the verdict, the findings, the exhibits, the data's record and the settings on a page."""
    input:
        per_run(lambda run: run.paths(*shown(run))),
        per_run(lambda run: of_variants(run, lambda own: [own.kind.verdict_file])),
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
        analyses=per_run(lambda run: list(run.at(*UNGATED, *GATED))),
        study=report_settings,
        files=checksums(*READING_SECTIONS),
        variants=per_run(lambda run: {k: own.stops for k, own in run.variants.items()}),
        parent=per_run(lambda run: PROJECT.parent(run.name)),
        code=code_hash("report"),
    script:
        "../scripts/report.py"


rule index:
    """Link the reports, those of earlier runs included."""
    input:
        [run.folder / "findings.json" for run in CHOSEN],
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
        per_run(lambda run: run.paths(*archived(run)) + of_variants(run, archived)),
    output:
        RUN / "bundle.zip",
    log:
        LOGS / "bundle.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        studies=studies_as_given,
        files=per_run(Run.all_checksums),
        code=code_version(),
    script:
        "../scripts/bundle.py"
