rule figure:
    """Draw one figure from its table."""
    input:
        table=figure_table,
        verdict=RUN / "convergence.json",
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
        figure="|".join(FIGURES),
    conda:
        ENVIRONMENT
    params:
        figures=section("figures"),
        caption=lambda wildcards: FIGURES[wildcards.figure].caption,
        code=code("figure.py"),
    script:
        "../scripts/figure.py"
