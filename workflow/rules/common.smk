# Loads and checks the settings, and gives each rule its slice of them.
import re
import sys
from pathlib import Path
from types import SimpleNamespace

# A checkout uses its own library. Anywhere else, comove is installed.
SCRIPTS = Path(str(workflow.current_basedir)).resolve().parent / "scripts"
if (SCRIPTS / "comove").is_dir():
    sys.path.insert(0, str(SCRIPTS))

from comove.base.errors import ComoveError
from comove.data.history import origin_labels
from comove.base.tables import read_panel
from comove.base.fingerprint import code_hash, code_version
from comove.home import HOME, prepare_jobs
from comove.run.lock import hold_results
from comove.present.catalogue import ANALYSES, suited
from comove.present.exhibit import source_file
from comove.present.report import TEMPLATES
from comove.run.project import COMPARED, Project, variant_run
from comove.settings.study import READING_SECTIONS

prepare_jobs()
try:
    PROJECT = Project(config)
except ComoveError as error:
    sys.exit(f"comove: {error}")
config.update(PROJECT.settings.model_dump())

if workflow.is_main_process and not workflow.output_settings.dryrun:
    hold_results(PROJECT.results.resolve())

FEATURES = {run: PROJECT.features(run) for run in PROJECT.studies}
RESULTS = PROJECT.results
RUN = RESULTS / "{run}"
LOGS = RUN / "logs"
ENVIRONMENT = HOME / "envs" / "environment.yaml"


def runs_with(*features):
    """A pattern for the runs with all these features. Two rules can then make the same file."""
    return "|".join(
        re.escape(run) for run in FEATURES if set(features) <= FEATURES[run]
    )


wildcard_constraints:
    run=runs_with(),
    chain=r"[1-9]\d*",
    batch=r"\d+",


def study(wildcards):
    try:
        return PROJECT[wildcards.run]
    except ComoveError as error:
        sys.exit(f"comove: {error}")


def section(name, *without):
    """One section of a run's settings. A rule is redone only when its own sections change."""
    return lambda wildcards: getattr(study(wildcards), name).model_dump(
        mode="json", exclude=set(without)
    )


def code(*files):
    """Snakemake does not see edits to imported modules, so each rule has their hash as a param."""
    return [code_hash(HOME / "workflow" / "scripts" / file) for file in files]


def sections(*names):
    """Several sections. They go as text, since a comparison of mappings ignores their order."""
    return lambda wildcards: study(wildcards).model_dump_json(include=set(names))


def origins(*names):
    """What a job needs to find the data files of these sections."""

    def find(wildcards):
        finder = PROJECT.finder(wildcards.run)
        parts = [part for name in names for part in study(wildcards).parts(name)]
        used = sorted({part.source for part in parts} - {None})
        return {
            "folder": str(finder.folder),
            "bundled": str(finder.shelves[0]),
            "vintages": str(finder.vintages),
            "registry": {name: finder.source(name).model_dump() for name in used},
        }

    return find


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


def labels(wildcards):
    return study(wildcards).labels


def seed(wildcards):
    return study(wildcards).seed


def scout_sweeps(wildcards):
    """How long the scout ran that the chains go on from, if they do."""
    settings = study(wildcards)
    return settings.scouts.sweeps if settings.sampler.scout else 0


def analysis_code(script, package, functions):
    return code(script, *sorted({source_file(package, name) for name in functions}))
