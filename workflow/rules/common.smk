# Loads and checks the settings, and gives each rule its slice of them.
import math
import re
import sys
from pathlib import Path

WORKFLOW = Path(str(workflow.current_basedir)).resolve().parent
sys.path.insert(0, str(WORKFLOW / "scripts"))

from comove.errors import ComoveError
from comove.fingerprint import code_hash
from comove.present.catalogue import FIGURES, PRINTED, TABLES
from comove.project import Project


configfile: WORKFLOW.parent / "config" / "config.yaml"


try:
    PROJECT = Project(WORKFLOW.parent, config)
except ComoveError as error:
    sys.exit(f"comove: {error}")

RESULTS = Path(PROJECT.settings.results).expanduser()
RUN = RESULTS / "{run}"
LOGS = RUN / "logs"
ENVIRONMENT = WORKFLOW.parent / "envs" / "environment.yaml"

REPLICATIONS_PER_JOB = 10
STARTS_PER_JOB = 20


def runs_of(*kinds):
    """A pattern for the runs of these kinds, which lets two kinds' rules make the same file."""
    runs = [run for run, found in PROJECT.studies.items() if found.model.kind in kinds]
    return "|".join(map(re.escape, runs))


wildcard_constraints:
    run=runs_of(*FIGURES),
    chain=r"[1-9]\d*",
    batch=r"\d+",


def final_targets():
    return [RESULTS / run / "report.html" for run in PROJECT.chosen]


def folder(wildcards):
    return RESULTS / wildcards.run


def run_of(wildcards):
    try:
        return PROJECT[wildcards.run]
    except ComoveError as error:
        sys.exit(f"comove: {error}")


def study(wildcards):
    return run_of(wildcards).study


def section(name, *without):
    """One section of a run's settings. A rule is redone only when its own sections change."""
    return lambda wildcards: getattr(study(wildcards), name).model_dump(
        mode="json", exclude=set(without)
    )


def code(*files):
    """Snakemake does not see edits to imported modules, so each rule has their hash as a param."""
    return [code_hash(WORKFLOW / "scripts" / file) for file in files]


def data_file(wildcards):
    return run_of(wildcards).file or []


def source(wildcards):
    found = run_of(wildcards).source
    return found and found.model_dump()


def model(wildcards):
    """The model's settings, and those groups that its factors use."""
    settings = study(wildcards)
    used = set(settings.model.factor_groups.values()) & set(settings.groups)
    return {
        "settings": settings.model.model_dump(mode="json"),
        "factor_order": list(settings.model.factor_groups),
        "groups": {name: sorted(settings.groups[name]) for name in sorted(used)},
    }


def seed(wildcards):
    return study(wildcards).sampler.seed


def scout_sweeps(wildcards):
    """How long the scout ran that the chains go on from, if they do."""
    settings = study(wildcards)
    return settings.scouts.sweeps if settings.sampler.scout else 0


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


def kind(wildcards):
    return study(wildcards).model.kind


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


def figure_code(wildcards):
    name = exhibit(wildcards).function.partition(".")[0]
    return code("figure.py", f"comove/present/{name}.py")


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


def reported_settings(wildcards):
    unused = {
        "bayes": {"optimizer": True},
        "ml": {"sampler": True, "scouts": True, "model": {"priors"}},
    }
    left_out = unused[kind(wildcards)] | dict.fromkeys(
        ["variants", "calibration", "on_request"], True
    )
    return study(wildcards).model_dump(mode="json", exclude_none=True, exclude=left_out)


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
