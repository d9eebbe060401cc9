# Sampling: scout → choose_mode → chain (each) → merge → check → last_round → modes
#                                    ↑____ longer, until it passes ___|
#
# A large panel's series are scattered over jobs of check_series, which check then gathers.
# A round has a folder named for its chains' length, rounds/WARMUP-DRAWS-THIN.

ROUND = RUN / "rounds/{round}"


rule scout:
    """Run short chains from dispersed starts."""
    input:
        panel,
        found_factors,
    output:
        RUN / "scouts.nc",
    log:
        LOGS / "scout.log",
    conda:
        ENVIRONMENT
    # Scouts that the chains wait for have the machine to themselves.
    threads: per_run(lambda run: asks.CORES if starts_in_best_mode(run) else 1)
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(
            lambda run: run.study.scouts.count * run.study.scouts.sweeps
        ),
    params:
        model=model,
        scouts=only_for(Offer.MODES, setting("scouts")),
        seed=seed,
        code=code_hash("models"),
    script:
        "../scripts/scout.py"


rule choose_mode:
    """Group the scouts into modes, and score each on cells that it has not seen."""
    input:
        panel,
        found_factors,
        scouts=RUN / "scouts.nc",
    output:
        RUN / "scouts.json",
    log:
        LOGS / "choose_mode.log",
    conda:
        ENVIRONMENT
    threads: asks.CORES
    resources:
        mem_mb=once_cleaned(lambda run: asks.sampling_memory(run, asks.CORES)),
        runtime=minutes_for(lambda run: run.study.scouts.count * asks.SCORING_SWEEPS),
    params:
        model=only_for(Offer.MODES, model),
        seed=seed,
        code=code_hash("models"),
    script:
        "../scripts/choose_mode.py"


rule chain:
    """Take one chain to a round's length. It goes on from its saved state."""
    input:
        panel,
        found_factors,
        chosen_mode,
        basis,
    output:
        ROUND / "chains/{chain}.nc",
    log:
        LOGS / "chain-{chain}-{round}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sampling_memory,
        runtime=minutes_for(lambda run, round: round_length(run, round).sweeps),
    params:
        model=model,
        sampler=chain_settings,
        scout_sweeps=scout_sweeps,
        code=code_hash("models"),
    script:
        "../scripts/chain.py"


rule merge:
    """Join a round's chains, with the factors' signs aligned."""
    input:
        per_run(lambda run, round: side_by_side(chain_files(run, round))),
    output:
        ROUND / "posterior.nc",
    log:
        LOGS / "merge-{round}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        model=model,
        sampler=setting("sampler", include={"chains", "chain_files"}),
        merging=merging,
        code=code_hash("models"),
    script:
        "../scripts/merge.py"


rule check_series:
    """For a large panel: work out the R-hat and ESS of some of its series."""
    input:
        posterior=ROUND / "posterior.nc",
    output:
        temp(RUN / f"{PART}check-{{round}}-{{scatteritem}}"),
    log:
        LOGS / "check-{round}-{scatteritem}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code_hash("models"),
    script:
        "../scripts/check_series.py"


checkpoint check:
    """Work out a round's R-hat and ESS, and write the verdict whichever way it falls."""
    input:
        posterior=ROUND / "posterior.nc",
        parts=per_run(lambda run, round: parts(run, f"check-{round}")),
    output:
        ROUND / "convergence.json",
        ROUND / "diagnostics.csv",
        ROUND / "trace.csv",
    log:
        LOGS / "check-{round}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=code_hash("models"),
    script:
        "../scripts/check.py"


# Snakemake ignores the params of a job that awaits a checkpoint. Through this file, it sees that a
# new length or budget calls for further rounds.
rule budget:
    """Note how long the chains may be."""
    output:
        RUN / "rounds/budget.txt",
    log:
        LOGS / "budget.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sampler=chain_length,
    shell:
        "echo {params.sampler:q} >{output:q} 2>{log:q}"


rule last_round:
    """Give the run the draws and the verdict of the round that passed, or that spent the budget."""
    input:
        unpack(last_files),
        budget=RUN / "rounds/budget.txt",
    output:
        RUN / "posterior.nc",
        RUN / "convergence.json",
        RUN / "rounds.json",
        RUN / "tables/diagnostics.csv",
        RUN / "tables/trace.csv",
    log:
        LOGS / "last_round.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        sampler=chain_length,
        code=code_hash("models"),
    script:
        "../scripts/last_round.py"


rule chain_file:
    """Give one of the last round's chains, when it is asked for by name."""
    input:
        ancient(RUN / "posterior.nc"),
        chain=ancient(last_chain),
    output:
        RUN / "chains/{chain}.nc",
    log:
        LOGS / "chain_file-{chain}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "cp {input.chain:q} {output:q} 2>{log:q}"


rule modes:
    """Say which modes the scouts and the main chains ended in."""
    input:
        chosen_mode,
        scouts=RUN / "scouts.nc",
        posterior=RUN / "posterior.nc",
    output:
        RUN / "modes.json",
        RUN / "tables/mode_shares.csv",
        RUN / "tables/mode_factors.csv",
    log:
        LOGS / "modes.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        scouts=only_for(Offer.MODES, setting("scouts")),
        code=code_hash("models"),
    script:
        "../scripts/modes.py"
