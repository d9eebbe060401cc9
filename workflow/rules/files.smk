# Which files a run has, given its settings.
import math

REPLICATIONS_PER_JOB = 10
STARTS_PER_JOB = 20
ARCHIVED = {
    "sampled": ["posterior.nc", "tables/diagnostics.csv"],
    "scouts": ["modes.json", "tables/mode_shares.csv"],
    "drifting-regression": ["basis.json"],
}


def final_targets():
    return [RESULTS / "index.html"]


def folder(wildcards):
    return RESULTS / wildcards.run


def data_files(*sections):
    """The study's own files that these sections read. A registered source has a fixed checksum."""

    def find(wildcards):
        settings, finder = study(wildcards), PROJECT.finder(wildcards.run)
        parts = [part for name in sections for part in settings.parts(name)]
        pairs = [finder.optional(settings.pairs.file)] if "pairs" in sections else []
        return [finder.path(part) for part in parts if part.file] + pairs

    return find


def file_if(feature, name):
    return lambda wildcards: [folder(wildcards) / name] * (
        feature in FEATURES[wildcards.run]
    )


def chain_files(wildcards):
    numbers = range(1, study(wildcards).sampler.chains + 1)
    return [folder(wildcards) / "chains" / f"{number}.nc" for number in numbers]


def batch_numbers(wildcards, count, size):
    """The numbers, of those from 1 to `count`, that one job takes."""
    first = int(wildcards.batch) * size
    return list(range(first + 1, min(first + size, count) + 1))


def batch_files(wildcards, pattern, count, size):
    batches = range(math.ceil(count / size))
    return [folder(wildcards) / pattern.format(batch) for batch in batches]


def start_files(wildcards):
    count = study(wildcards).optimizer.starts
    return batch_files(wildcards, "starts/{}.json", count, STARTS_PER_JOB)


def calibration_files(wildcards):
    count = study(wildcards).calibration.replications
    pattern = "calibration/batches/{}.csv"
    return batch_files(wildcards, pattern, count, REPLICATIONS_PER_JOB)


def verdict_of(run):
    return RESULTS / run / ("fit.json" if "ml" in FEATURES[run] else "convergence.json")


def verdict_file(wildcards):
    return verdict_of(wildcards.run)


def table_paths(names, suffix="csv", run=RUN):
    return {name: run / "tables" / f"{name}.{suffix}" for name in names}


def exhibit_paths(analysis, run=RUN):
    """The figures and the LaTeX tables of an analysis."""
    figures = [
        run / "figures" / f"{name}.{end}"
        for end in ("png", "pdf")
        for name in analysis.figures
    ]
    return figures + list(table_paths(analysis.printed, "tex", run).values())


def tables_shown(*exhibits):
    return sorted({name for exhibit in exhibits if exhibit for name in exhibit.tables})


def compared_runs(wildcards):
    return PROJECT.compared(wildcards.run, wildcards.table)


def revised_runs(wildcards):
    names = sorted({name for pair in PROJECT.revised(wildcards.run) for name in pair})
    return {name: variant_run(wildcards.run, name) for name in names}


def variants(wildcards):
    return [run.rpartition("/")[2] for run in PROJECT.family(wildcards.run)[1:]]


def fit_files(wildcards):
    return [
        verdict_of(run)
        for run in PROJECT.family(wildcards.run)
        if "ml" in FEATURES[run]
    ]


def exhibit_files(run):
    own, files = RESULTS / run, []
    for analysis in suited(FEATURES[run]).values():
        names = [*analysis.tables, *tables_shown(analysis.findings, *analysis.exhibits)]
        files += [*table_paths(names, run=own).values(), *exhibit_paths(analysis, own)]
    published = [f"{name}_published" for name in PROJECT.published(run)]
    return files + [
        p for end in ("csv", "tex") for p in table_paths(published, end, own).values()
    ]


def archived_files(wildcards):
    """What a bundle holds. The chains stay out, as posterior.nc has all their draws."""
    files = []
    for run in PROJECT.family(wildcards.run):
        names = [
            "report.html",
            "findings.json",
            "panel.csv",
            "data.json",
            "tables/changes.csv",
        ]
        for feature, more in ARCHIVED.items():
            names += more * (feature in FEATURES[run])
        if "ml" in FEATURES[run]:
            batches = range(math.ceil(PROJECT[run].optimizer.starts / STARTS_PER_JOB))
            names += [f"starts/{batch}.json" for batch in batches]
        files += [
            *(RESULTS / run / name for name in names),
            verdict_of(run),
            *exhibit_files(run),
        ]
    return sorted(set(files))


def estimate_files(wildcards):
    """All that is made only from estimates that passed the check."""
    own = folder(wildcards)
    files = [own / "report.html", own / "findings.json", own / "bundle.zip"]
    for analysis in (
        analysis
        for analysis in ANALYSES.values()
        if not (analysis.check or analysis.on_request)
    ):
        names = {
            *analysis.tables,
            *analysis.printed,
            *tables_shown(*analysis.exhibits),
        } - {"fits"}
        files += [*table_paths(names, run=own).values(), *exhibit_paths(analysis, own)]
    return sorted(set(map(str, files)))
