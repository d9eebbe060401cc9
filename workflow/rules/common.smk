# Loads and checks the settings, and gives each rule its slice of them.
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


def runs_of(*kinds):
    """A pattern for the runs of these kinds, which lets two kinds' rules make the same file."""
    runs = [run for run, found in PROJECT.studies.items() if found.model.kind in kinds]
    return "|".join(map(re.escape, runs))


wildcard_constraints:
    run=runs_of(*FIGURES),
    chain=r"[1-9]\d*",
    batch=r"\d+",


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


def source(wildcards):
    found = run_of(wildcards).source
    return found and found.model_dump()


def model(wildcards):
    """The model's settings, and those groups that its factors use."""
    settings = study(wildcards)
    used = set(settings.model.factor_groups.values()) & set(settings.groups)
    return {
        "settings": settings.model.model_dump(mode="json"),
        # The order of a mapping's keys changes the draws, and a comparison of params ignores it.
        "factor_order": list(settings.model.factor_groups),
        "groups": {name: sorted(settings.groups[name]) for name in sorted(used)},
    }


def seed(wildcards):
    return study(wildcards).sampler.seed


def scout_sweeps(wildcards):
    """How long the scout ran that the chains go on from, if they do."""
    settings = study(wildcards)
    return settings.scouts.sweeps if settings.sampler.scout else 0


def kind(wildcards):
    return study(wildcards).model.kind


def figure_code(wildcards):
    name = exhibit(wildcards).function.partition(".")[0]
    return code("figure.py", f"comove/present/{name}.py")


def reported_settings(wildcards):
    unused = {
        "bayes": {"optimizer": True},
        "ml": {
            "sampler": True,
            "scouts": True,
            "decomposition": True,
            "model": {"priors"},
        },
    }
    left_out = unused[kind(wildcards)] | dict.fromkeys(
        ["variants", "calibration", "on_request"], True
    )
    return study(wildcards).model_dump(mode="json", exclude_none=True, exclude=left_out)
