# The memory and the time that jobs ask a cluster for.


def sampling_minutes(sweeps):
    """A time limit several times what this many sweeps need, judged by the size of panel.csv."""
    return lambda wildcards, input: 10 + int(
        input.size_mb * sweeps(study(wildcards)) / 3000
    )


def sampling_memory(wildcards, input):
    return 1000 + int(1000 * input.size_mb)


def reading_minutes(wildcards, input):
    """The same for a rule that goes through all the draws."""
    return 10 + int(input.size_mb / 50)


def reading_memory(wildcards):
    sampler = study(wildcards).sampler
    return 2000 * max(1, sampler.chains * sampler.kept // 4000)
