"""What the rule scripts share: their inputs, the log, and how an error reaches the user."""

import errno
import logging
import os
import resource
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from comove.base.errors import ComoveError
from comove.base.files import checksum, link, read_json, remove_leftovers
from comove.base.progress import tell
from comove.home import HOME
from comove.run.folder import wait_for
from comove.run.stale import write_record

if TYPE_CHECKING:
    from comove.data.read.sources import Finder
    from comove.models.interface import Problem
    from comove.settings.study import Study

logger = logging.getLogger("comove")
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
STUDY_FILES = "study_files"  # the key under which the rules add them to the config
AGAIN = "Give the same command again, for results of what it holds now."


class Job:
    """A rule's job: its files and params, and what the library takes in their place."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.params = snakemake.input, snakemake.params
        self.config, self.wildcards = snakemake.config, snakemake.wildcards
        self.threads: int = snakemake.threads
        self.output = Path(snakemake.output[0])
        self.results = Path(self.config["results"]).expanduser()
        self.folder = self.results / self.wildcards.get("run", "")
        self.reads, self.writes = map(self._names, (snakemake.input, snakemake.output))
        self._name = Path(snakemake.log[0]).stem

    def _names(self, files: list[str]) -> list[str]:
        return [Path(file).relative_to(self.folder).as_posix() for file in files]

    @property
    def study_file(self) -> Path:
        """It is no param, as the results are the same wherever it is."""
        return Path(self.config[STUDY_FILES][self.wildcards.run.partition("/variants/")[0]])

    @property
    def settings(self) -> dict[str, Any]:
        """The config, as the user gave it."""
        return {key: value for key, value in self.config.items() if key != STUDY_FILES}

    def places(self, series: int) -> range:
        """Those of the series that are this job's part, which its wildcard gives as 3-of-8."""
        number, parts = map(int, self.wildcards.scatteritem.split("-of-"))
        return range(series * (number - 1) // parts, series * number // parts)

    @cached_property
    def study(self) -> "Study":
        """With the sections that are among the params, and the defaults of the rest."""
        from comove.settings.study import Study  # the quickest jobs do without pandas

        return Study.model_validate(self.params.study["sections"])

    @property
    def finder(self) -> "Finder":
        """The mirror is no param: a source's checksum is fixed, wherever it is found."""
        from comove.data.read.sources import Finder
        from comove.settings.files import Source

        given, shelves = self.params.study, [HOME / "resources" / "data"]
        if mirror := self.config.get("mirror"):
            shelves.append(Path(str(mirror)).expanduser())
        registry = {name: Source(**entry) for name, entry in given["registry"].items()}
        return Finder(self.study_file.parent, registry, shelves, self.results / "downloads")

    @property
    def problem(self) -> "Problem":
        """The model's settings, with the panel and any factors that were found in it."""
        from comove.base.tables import read_panel
        from comove.base.ties import ties_from
        from comove.models.interface import STRUCTURE, Problem
        from comove.models.structure import with_factors
        from comove.settings.model import ModelSettings, check_sample

        panel, groups = read_panel(self.folder / "panel.csv"), self.params.model["groups"]
        settings = ModelSettings(**self.params.model["settings"])
        check_sample(settings, groups, panel)  # a download could not be checked at the start
        if STRUCTURE in self.reads:
            found = read_json(self.folder / STRUCTURE)
            settings, groups = with_factors(settings, found["factors"], found["clusters"])
        ties = ties_from(read_json(self.folder / "data.json")) if "data.json" in self.reads else {}
        return Problem(panel, settings, groups, self.folder, ties)

    @property
    def refused(self) -> bool:
        """Whether the check failed, in a study that then stops."""
        return self.params.stop and not read_json(self.input.verdict)["passed"]

    def require_same_files(self) -> None:
        """The results are recorded under the checksums that the run started with."""
        for name, planned in self.params.get("files", {}).items():
            if not (file := self.study_file.parent / name).is_file() or checksum(file) != planned:
                raise ComoveError(f"{file} has changed during the run. {AGAIN}")

    def record(self, *further: str) -> None:
        """Note what this job makes its files from. `further` are those that are not its outputs."""
        params = dict(self.params.items())
        write_record(self.folder, self._name, params, self.reads, [*self.writes, *further])

    @contextmanager
    def making(self) -> Iterator[Path]:
        """For a job whose files depend on the study, and so cannot be named in its rule.

        Its output is a folder under .made/. The files get their public names once all are there.
        """
        shutil.rmtree(self.output, ignore_errors=True)
        self.output.mkdir(parents=True)
        yield self.output
        self.require_same_files()
        self.record(*(made := made_files(self.output)))
        for name, path in made.items():
            link(path, self.folder / name)


def made_files(folder: Path) -> dict[str, Path]:
    """Those in a folder under .made/, by their public names."""
    return {path.relative_to(folder).as_posix(): path for path in sorted(folder.glob("*/[!.]*"))}


class Telling(logging.Handler):
    """Passes a job's messages to the watcher, which is never shown a traceback."""

    def __init__(self, name: str, log: Path) -> None:
        super().__init__(logging.INFO)
        self.job, self.log = name, log
        tell(kind="job", log=str(log))

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage().removeprefix("error: ")
        if record.exc_info:
            text += f" {record.exc_info[1]!r}. The details are in {self.log}."
        tell(kind=record.levelname.lower(), name=self.job, text=text)


@contextmanager
def job(namespace: dict[str, Any]) -> Iterator[Job]:
    """Run a script's work, given its globals. Messages go to its log and the screen."""
    snakemake, started = namespace["snakemake"], time.monotonic()
    log = Path(snakemake.log[0])
    name = f"{snakemake.wildcards.get('run', '')} {log.stem}".strip()
    screen = logging.StreamHandler()
    screen.setFormatter(logging.Formatter(f"[{name.replace('%', '%%')}] %(message)s"))
    screen.setLevel(logging.INFO)
    logging.basicConfig(format="%(message)s", handlers=[screen])
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a log that cannot be written must not hide the reason
    logger.setLevel(logging.DEBUG)
    logger.addHandler(Telling(name, log))
    try:
        # A job can outlive a run that was killed, and must not write after its successor.
        lock = wait_for(log.parent / ".locks" / log.stem, f"an earlier job, {name},")
        logging.root.addHandler(logging.FileHandler(log, "w", encoding="utf-8"))
        for path in snakemake.output:
            remove_leftovers(path)
        rule = Job(snakemake)
        rule.require_same_files()
        if snakemake.wildcards.get("run"):
            rule.record()
        yield rule
        rule.require_same_files()
        lock.release()
    except Exception as error:
        if _is_full(error):
            logger.error(
                "error: The disk is full. Free some space, and give the same command again."
            )
            os._exit(1)  # on the usual way out, HDF5 crashes over the file that it could not write
        if isinstance(error, ComoveError):
            logger.error("error: %s", error)
        else:
            logger.exception("error: This was not expected.")
        sys.exit(1)
    seconds = time.monotonic() - started
    # In bytes on macOS, else in kilobytes. Linux gives Snakemake's own, if that is larger.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    level = logging.INFO if "runtime" in snakemake.resources.keys() else logging.DEBUG  # noqa: SIM118
    used = seconds, time.process_time(), megabytes
    logger.log(level, "done in %.1f s, with %.1f s of CPU and at most %.0f MB", *used)
    logging.shutdown()
    os._exit(0)  # all is written, and taking the libraries apart is a tenth of a small job


def _is_full(error: BaseException | None) -> bool:
    """HDF5 gives the system's error number only in its message."""
    if error is None:
        return False
    known = getattr(error, "errno", None) in NO_ROOM
    return (
        known or any(f"errno = {n}," in str(error) for n in NO_ROOM) or _is_full(error.__context__)
    )
