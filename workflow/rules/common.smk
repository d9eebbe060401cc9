# Loads and checks the settings, and gives each rule its slice of them.
import re
import sys
from pathlib import Path

WORKFLOW = Path(str(workflow.current_basedir)).resolve().parent
sys.path.insert(0, str(WORKFLOW / "scripts"))

from comove.errors import ComoveError
from comove.fingerprint import code_hash
from comove.present.catalogue import CHECKS, ESTIMATES, FIGURES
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


wildcard_constraints:
    run=f"({'|'.join(map(re.escape, PROJECT.files))})(/variants/[^/]+)?",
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


def code(script):
    """Snakemake does not see edits to imported modules, so each rule has their hash as a param."""
    return code_hash(WORKFLOW / "scripts" / script)


def data_file(wildcards):
    return run_of(wildcards).file or []


def source(wildcards):
    found = run_of(wildcards).source
    return found and found.model_dump()


def model(wildcards):
    """The model's settings, and those groups that its factors use."""
    settings = study(wildcards)
    used = set(settings.model.factors.values()) & set(settings.groups)
    return {
        "settings": settings.model.model_dump(mode="json"),
        "factor_order": list(settings.model.factors),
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


def modes_file(wildcards):
    return folder(wildcards) / "modes.json" if study(wildcards).scouts.count else []


def figure_table(wildcards):
    return folder(wildcards) / "tables" / f"{FIGURES[wildcards.figure].table}.csv"


def reported_settings(wildcards):
    return study(wildcards).model_dump(
        mode="json", exclude_none=True, exclude={"variants", "calibration"}
    )


def check_figures(wildcards):
    scouting = study(wildcards).scouts.count
    names = [name for name in CHECKS if scouting or name != "modes"]
    return [folder(wildcards) / "figures" / f"{name}.png" for name in names]


def estimate_files(wildcards):
    """All that is made only from draws that passed the check."""
    names = [f"tables/{figure.table}.csv" for figure in ESTIMATES.values()]
    names += expand("figures/{name}.{suffix}", name=ESTIMATES, suffix=["png", "pdf"])
    return [str(folder(wildcards) / name) for name in [*names, "report.html"]]


def replications(wildcards):
    first = int(wildcards.batch) * REPLICATIONS_PER_JOB
    last = min(first + REPLICATIONS_PER_JOB, study(wildcards).calibration.replications)
    return list(range(first + 1, last + 1))


def calibration_batches(wildcards):
    firsts = range(0, study(wildcards).calibration.replications, REPLICATIONS_PER_JOB)
    return [
        folder(wildcards) / "calibration" / "batches" / f"{n}.csv"
        for n in range(len(firsts))
    ]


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
