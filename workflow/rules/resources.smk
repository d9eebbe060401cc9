# The memory and the time that jobs ask a cluster for: several times what they need.


def panel_size(wildcards):
    """Periods and series. Snakemake asks again when a job is about to start and the file exists."""
    try:
        return read_panel(folder(wildcards) / "panel.csv").shape
    except FileNotFoundError:
        return 0, 0


def sampling_minutes(sweeps):
    """The allowance is a microsecond for each cell and sweep, after ten minutes to compile."""
    return lambda wildcards, input: 10 + int(
        math.prod(panel_size(wildcards)) * sweeps(study(wildcards)) / 6e7
    )


def sampling_memory(wildcards, input):
    """A chain holds 50 draws at a time, of a few values for each cell."""
    return 800 + math.prod(panel_size(wildcards)) // 100


def reading_minutes(wildcards, input):
    """For a rule that goes through all the draws."""
    return 10 + int(input.size_mb / 50)


def reading_memory(wildcards, input):
    """Such a rule holds some dozens of paths, each with all its draws. A regression holds all."""
    sampler, (periods, series) = study(wildcards).sampler, panel_size(wildcards)
    paths = 100 + 8 * series * ("drifting-regression" in FEATURES[wildcards.run])
    return (
        600
        + (sampler.chains * sampler.kept * paths + 100 * series) * periods * 8 // 10**6
    )
