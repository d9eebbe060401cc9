rule nowcast:
    """Update the stored draws to one vintage, or sample again if they are stale."""
    input:
        inputs("nowcast/{vintage}.json"),
    output:
        RUN / "nowcast/{vintage}.json",
    log:
        LOGS / "nowcast-{vintage}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, input: 2 * sampling_memory(wildcards, input),
        runtime=sampling_minutes("nowcast/{vintage}.json"),
    params:
        given=given("nowcast/{vintage}.json"),
    script:
        "../scripts/task.py"


rule news:
    """Join the vintages' nowcasts, and account for each change."""
    input:
        inputs(".made/nowcast"),
    output:
        directory(RUN / ".made/nowcast"),
    log:
        LOGS / "news.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        given=given(".made/nowcast"),
    script:
        "../scripts/compare_runs.py"
