"""From a job's slice of the plan to what the library takes."""

from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from comove.base.tables import read_panel
from comove.home import HOME
from comove.models.interface import Problem
from comove.run.job import Job
from comove.settings.model import ModelSettings, check_sample

if TYPE_CHECKING:
    from comove.data.read.sources import Finder


def problem_of(job: Job) -> Problem:
    panel, settings = read_panel(job.folder / "panel.csv"), ModelSettings(**job.given["model"])
    check_sample(
        settings, job.given["groups"], panel
    )  # a download could not be checked at the start
    # The interval is no part of the slice, as it cannot change the draws.
    seconds = float(job.config.get("checkpoint_seconds", inf))
    return Problem(panel, settings, job.given["groups"], job.folder, None, seconds, job.threads)


def finder_of(job: Job) -> "Finder":
    """Nor is the mirror: where a source came from cannot change it, as its checksum is fixed."""
    from comove.data.read.sources import Finder  # most tasks read no data
    from comove.settings.files import Source

    given, shelves = job.given, [HOME / "resources" / "data"]
    if mirror := job.config.get("mirror"):
        shelves.append(Path(str(mirror)).expanduser())
    registry = {name: Source(**entry) for name, entry in given["registry"].items()}
    return Finder(Path(given["folder"]), registry, shelves, Path(given["vintages"]))
