# Which files a run has, given its settings.
import math

REPLICATIONS_PER_JOB = 10
STARTS_PER_JOB = 20


def final_targets():
    return [RESULTS / run / "report.html" for run in PROJECT.chosen]


def folder(wildcards):
    return RESULTS / wildcards.run


def data_file(wildcards):
    return run_of(wildcards).file or []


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


def verdict_file(wildcards):
    name = {"bayes": "convergence.json", "ml": "fit.json"}[kind(wildcards)]
    return folder(wildcards) / name


def table_files(wildcards, names):
    return [folder(wildcards) / "tables" / f"{name}.csv" for name in names]


def table_outputs(kind):
    return {name: RUN / "tables" / f"{name}.csv" for name in TABLES[kind]}


def figures(wildcards):
    """The figures that this run has."""
    found = dict(FIGURES[kind(wildcards)])
    if not study(wildcards).scouts.count:
        found.pop("modes", None)
    return found


def exhibit(wildcards):
    return figures(wildcards)[wildcards.figure]


def figure_files(wildcards):
    return [
        folder(wildcards) / "figures" / f"{name}.png" for name in figures(wildcards)
    ]


def modes_file(wildcards):
    return folder(wildcards) / "modes.json" if "modes" in figures(wildcards) else []


def variants(wildcards):
    return [run.rpartition("/")[2] for run in PROJECT.family(wildcards.run)[1:]]


def fit_files(wildcards):
    family = PROJECT.family(wildcards.run)
    runs = [run for run in family if PROJECT.studies[run].model.kind == "ml"]
    return [RESULTS / run / "fit.json" for run in runs]


def printed_tables(wildcards):
    names = [name for name in PRINTED if name in TABLES[kind(wildcards)]]
    names += ["fits"] * (kind(wildcards) == "ml")
    names += ["published"] * bool(study(wildcards).published)
    return table_files(wildcards, names)


def estimate_files(wildcards):
    """All that is made only from estimates that passed the check."""
    files = [folder(wildcards) / "report.html"]
    for kind, exhibits in FIGURES.items():
        files += table_files(wildcards, [*TABLES[kind], "published"])
        for name in (name for name, figure in exhibits.items() if not figure.check):
            files += [
                folder(wildcards) / "figures" / f"{name}.{end}"
                for end in ("png", "pdf")
            ]
    return sorted(set(map(str, files)))
