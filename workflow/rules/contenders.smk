# Which models an evaluation compares, and at which origins.
ORIGINS_PER_JOB = 10


def contender(wildcards):
    """The run whose data and model a forecaster has. The benchmarks have the study's."""
    own = wildcards.contender in study(wildcards).evaluation.variants
    name = wildcards.contender if own else "baseline"
    return SimpleNamespace(run=variant_run(wildcards.run, name))


def both_origins(wildcards):
    own, base = map(origins("data"), [contender(wildcards), wildcards])
    return base | {"registry": base["registry"] | own["registry"]}


def score_files(wildcards):
    settings = study(wildcards).evaluation
    count = len(origin_labels(settings))
    return [
        path
        for name in ["baseline", *settings.variants, *settings.benchmarks]
        for path in batch_files(
            wildcards, f"evaluation/{name}/{{}}.csv", count, ORIGINS_PER_JOB
        )
    ]


def batch_origins(wildcards):
    labels = origin_labels(study(wildcards).evaluation)
    return [
        labels[n - 1] for n in batch_numbers(wildcards, len(labels), ORIGINS_PER_JOB)
    ]


def evaluation_sweeps(settings):
    sampler = settings.evaluation.sampler
    return ORIGINS_PER_JOB * max(
        sampler.chains * (sampler.warmup + sampler.draws), 100_000
    )
