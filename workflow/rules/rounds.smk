# With sampler.draws: auto or sampler.start: best, the chains go on in rounds.


rule extend:
    """One step of a round: take a chain further, or score a mode."""
    input:
        inputs("round"),
    output:
        RUN / "rounds/{round}/{step}.json",
    log:
        LOGS / "round-{round}-{step}.log",
    conda:
        ENVIRONMENT
    threads: sampling_threads
    resources:
        mem_mb=sampling_memory,
        runtime=sampling_minutes("round"),
    params:
        given=given("round"),
    script:
        "../scripts/task.py"


checkpoint steer:
    """Check a round's chains, and decide what the next round does."""
    input:
        inputs("round"),
    output:
        RUN / "rounds/{round}/record.json",
    log:
        LOGS / "round-{round}.log",
    conda:
        ENVIRONMENT
    threads: checking_threads
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        given=given("round"),
    script:
        "../scripts/task.py"


rule spend:
    """The record of the last round that a budget allows."""
    input:
        last_record,
    output:
        # Snakemake ignores the params of a job that awaits a checkpoint, so the budget is in the name.
        RUN / "rounds/within-{budget}.json",
    log:
        LOGS / "spend-{budget}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "cp {input:q} {output:q} 2>{log:q}"


rule settle:
    """That record is the run's."""
    input:
        record_within_budget,
    output:
        RUN / "rounds.json",
    log:
        LOGS / "settle.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "cp {input:q} {output:q} 2>{log:q}"
