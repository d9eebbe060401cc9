rule figure:
    """Draw one figure from its table."""
    input:
        tables=lambda wildcards: table_files(wildcards, exhibit(wildcards).tables),
        verdict=verdict_file,
    output:
        png=report(
            RUN / "figures" / "{figure}.png",
            caption="../report/figure.rst",
            category="{run}",
            labels={"figure": "{figure}"},
        ),
        pdf=RUN / "figures" / "{figure}.pdf",
    log:
        LOGS / "figure-{figure}.log",
    wildcard_constraints:
        figure=r"\w+",
    conda:
        ENVIRONMENT
    params:
        figures=section("figures"),
        function=lambda wildcards: exhibit(wildcards).function,
        caption=lambda wildcards: exhibit(wildcards).caption,
        code=figure_code,
    script:
        "../scripts/figure.py"
