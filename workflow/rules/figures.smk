def for_report(path, analysis):
    """Mark a PNG file for `snakemake --report`."""
    if path.suffix != ".png":
        return path
    return report(
        path,
        caption="../report/figure.rst",
        category="{run}",
        subcategory=analysis.title,
        labels={"file": path.stem, "shows": analysis.figures[path.stem].caption},
    )


# One job draws all of an analysis, since starting a job takes longer than most figures do.
for NAME, ANALYSIS in ANALYSES.items():

    rule:
        name:
            f"draw_{NAME}"
        input:
            tables=list(table_paths(tables_shown(*ANALYSIS.exhibits)).values()),
            record=RUN / "data.json",
            # The data and the evaluation do not rest on the main chains.
            verdict=verdict_file if ANALYSIS.needs and not ANALYSIS.on_request else [],
        output:
            [for_report(path, ANALYSIS) for path in exhibit_paths(ANALYSIS)],
        log:
            LOGS / f"draw_{NAME}.log",
        wildcard_constraints:
            run=runs_with(*ANALYSIS.needs),
        localrule: True
        conda:
            ENVIRONMENT
        params:
            analysis=NAME,
            title=ANALYSIS.title,
            exhibits=[list(exhibit) for exhibit in ANALYSIS.exhibits],
            figures=section("figures"),
            labels=labels,
            robust=lambda wildcards: "robust" in FEATURES[wildcards.run],
            code=analysis_code(
                "draw.py", "present", [e.function for e in ANALYSIS.exhibits]
            ),
        script:
            "../scripts/draw.py"
