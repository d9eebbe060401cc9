"""From a job's slice of the plan to what the library takes."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from comove.base.files import read_json
from comove.base.tables import read_panel
from comove.base.ties import ties_from
from comove.home import HOME
from comove.models.interface import STRUCTURE, Problem
from comove.models.structure import with_factors
from comove.run.job import Job
from comove.settings.model import ModelSettings, check_sample

if TYPE_CHECKING:
    from comove.data.read.sources import Finder


def problem_of(job: Job) -> Problem:
    panel, settings = read_panel(job.folder / "panel.csv"), ModelSettings(**job.given["model"])
    groups = job.given["groups"]
    check_sample(settings, groups, panel)  # a download could not be checked at the start
    if STRUCTURE in job.given["reads"]:
        settings, groups = with_factors(settings, read_json(job.folder / STRUCTURE)["factors"])
    ties = ties_from(read_json(job.folder / "data.json")) if job.given["mixed"] else {}
    # The interval is no part of the slice, as it cannot change the draws.
    seconds = float(job.config.get("checkpoint_seconds", inf))
    return Problem(panel, settings, groups, job.folder, None, seconds, job.threads, ties)


def with_other_data(job: Job, problem: Problem) -> Problem:
    """With the further panels that a task has asked for."""
    if "study" not in job.given:
        return problem
    from comove.data.transform.clean import load_panel  # most tasks read no data
    from comove.data.vintages import load_vintage
    from comove.settings.data import DataSettings

    if "other" in job.given:
        other = load_panel(DataSettings(**job.given["other"]), finder_of(job))
        return problem._replace(other_panel=other.panel)

    def vintage(file: str) -> Problem:
        data = DataSettings(**job.given["study"]["data"])
        panel, ties = load_vintage(file, data, finder_of(job), problem.panel)
        return problem._replace(panel=panel, ties=ties)

    return problem._replace(vintage=vintage)


def finder_of(job: Job) -> "Finder":
    """Nor is the mirror: where a source came from cannot change it, as its checksum is fixed."""
    from comove.data.read.sources import Finder  # most tasks read no data
    from comove.settings.files import Source

    given, shelves = job.given, [HOME / "resources" / "data"]
    if mirror := job.config.get("mirror"):
        shelves.append(Path(str(mirror)).expanduser())
    registry = {name: Source(**entry) for name, entry in given["registry"].items()}
    return Finder(Path(given["folder"]), registry, shelves, Path(given["vintages"]))
