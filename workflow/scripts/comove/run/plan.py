"""What the rules know of the studies: the planner's answer, kept until a file behind it changes.

Planning checks every study against its data, and imports the whole library. A run with nothing to
do, and each job on a cluster, reads the kept answer and does neither. So this module is light.
"""

import hashlib
import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError, suggest
from comove.base.files import read_json, write_json
from comove.base.progress import tell
from comove.home import BUNDLED, LIBRARY
from comove.models.mcmc.rounds import affordable

if TYPE_CHECKING:
    from comove.run.project import Project

LIFETIME = 30 * 24 * 3600  # of a kept plan, in seconds


class Plan:
    """A job on a cluster is not `leading`, and follows the plan that its run started with."""

    def __init__(self, config: dict[str, Any], leading: bool = True) -> None:
        self._config, self._started = dict(config), time.time_ns()
        key = json.dumps(
            [config, str(Path.cwd()), str(LIBRARY), sys.prefix], sort_keys=True, default=str
        )
        self._file = (
            cache_folder() / "plans" / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.json"
        )
        self._kept: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            kept = read_json(self._file)
            if not leading or (kept["settled"] and _stamps(kept["stamps"]) == kept["stamps"]):
                self._kept = kept
        if not self._kept:
            self._start()
        self.settings: dict[str, Any] = self._kept["settings"]
        self.studies = {name: Path(file) for name, file in self._kept["studies"].items()}
        self.chosen: list[str] = self._kept["chosen"]
        self.results = Path(self.settings["results"]).expanduser()
        tell(kind="plan", results=str(self.results), chosen=self.chosen)

    @cached_property
    def _project(self) -> "Project":
        from comove.run.project import Project

        return Project(self._config)

    def _start(self) -> None:
        from comove.base.fingerprint import code_files
        from comove.run.project import DEFAULTS, OWN, REGISTRY

        project = self._project
        self._kept = {
            "settings": project.settings.model_dump(),
            "studies": {name: str(file) for name, file in project.files.items()},
            "chosen": project.chosen,
            "runs": {},
            "stamps": {},
            "settled": True,
        }
        self._watch([*code_files(), BUNDLED, OWN, DEFAULTS, REGISTRY])
        self._add(project.chosen)

    def _add(self, runs: list[str]) -> None:
        from comove.run.planner import Planner

        for run in runs:
            planner = Planner(self._project, run)
            self._kept["runs"][run] = planner.plan()
            for own in planner, *planner.variants.values():
                self._watch(own.watched())
            self._watch(list(planner.checksums))
        with suppress(OSError):  # with no room to keep it, the plan is only made again
            write_json(self._kept, self._file)
            for other in self._file.parent.glob("*.json"):
                if time.time() - other.stat().st_mtime > LIFETIME:
                    other.unlink()

    def _watch(self, files: list[Path] | None) -> None:
        stamps = _stamps(map(str, files or []))
        edited_meanwhile = any(stamp and stamp[-1] >= self._started for stamp in stamps.values())
        self._kept["stamps"] |= stamps
        if files is None or edited_meanwhile:
            self._kept["settled"] = False

    def __getitem__(self, run: str) -> dict[str, Any]:
        if run not in self._kept["runs"]:
            self._add([run])
        return dict(self._kept["runs"][run])

    def job(self, run: str, name: str) -> dict[str, Any]:
        missing = {"error": f"{run} makes no {name}. Check the name, and the study's settings."}
        job: dict[str, Any] = self[run]["jobs"].get(name, missing)
        if "error" in job:
            raise ComoveError(job["error"])
        if job["sweeps"] and (folder := name.rpartition("/")[0]):
            stage = name.partition("/")[0]  # an evaluation has a folder for each contender
            sampling = (other for other, own in self[run]["jobs"].items() if own.get("sweeps"))
            size = sum(other.startswith(f"{stage}/") for other in sampling)
            tell(kind="batch", folder=str(self.results / run / folder), size=size)
        return job

    def steps(self, run: str, number: int) -> list[dict[str, Any]]:
        """Those of a round, by the record of the round before it. Round 0 has none."""
        if not number:
            return []
        record = read_json(self.results / run / f"rounds/{number - 1}/record.json")
        first = json.loads(self.job(run, "rounds.json")["given"])["settings"]["first"]
        return affordable(record["next"], first, self[run]["budget"])

    def round_job(self, run: str, number: int, step: int | None) -> dict[str, Any]:
        """One step of a round, or else the job that steers after them all."""
        job, folder = self.job(run, "rounds.json"), self.results / run / "rounds"
        given, inputs, steps = (
            json.loads(job["given"]),
            list(job["inputs"]),
            self.steps(run, number),
        )
        if number:
            inputs.append(str(folder / f"{number - 1}/record.json"))
        if step:
            tell(kind="batch", folder=str(folder / str(number)), size=len(steps))
            given["settings"]["step"] = steps[step - 1]
        else:
            given["settings"]["steps"] = steps
            inputs += [str(folder / f"{number}/{index + 1}.json") for index in range(len(steps))]
        sweeps = steps[step - 1]["sweeps"] if step else 0
        return {"inputs": inputs, "given": json.dumps(given), "sweeps": sweeps}

    def makers(self, run: str, name: str) -> list[str]:
        """The folder under .made/ that has a table or figure, and the check if it needs one."""
        files: dict[str, list[str]] = self[run]["files"]
        if name not in files:
            raise ComoveError(f"{run} makes no {name}. {suggest(name, files)}")
        return files[name]

    def targets(self, name: str) -> list[Path]:
        """One file, of each chosen run that makes it."""
        runs = (run for run in self.chosen if name in self[run]["jobs"] | self[run]["files"])
        return [self.results / run / name for run in runs]


def _stamps(files: Iterable[str]) -> dict[str, list[int] | None]:
    stamps: dict[str, list[int] | None] = dict.fromkeys(files)
    for file in stamps:
        with suppress(OSError):
            status = Path(file).stat()
            stamps[file] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return stamps
