"""Running the workflow from Python, as a user would from a shell, and watching it."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import yaml

from comove.base.cache import writable_cache
from comove.base.errors import ComoveError
from comove.base.files import shown
from comove.base.progress import EVENTS, GLANCE
from comove.home import HOME, INSTALLED, LIBRARY
from comove.run.screen import Screen, failure, findings, open_screen, printable
from comove.run.watch import Tail, Watch

SNAKEMAKE = [sys.executable, "-P", "-m", "snakemake"]
# What lasts from one run to the next. Snakemake's records tell it which settings have changed.
LASTING = ("results", ".snakemake/metadata", ".snakemake/incomplete", ".snakemake/log")
MIRROR_SETTING = "--config mirror=FOLDER"  # as the rules' messages give it
GOING_ON = "Stopped. To go on, give the same command again: finished work is kept."
STUDY_ENDS = (".yaml", ".yml")


class Manner(NamedTuple):
    """How a run is made, and what it prints."""

    slurm: bool = False
    profile: Path | None = None  # in place of comove's own
    dry_run: bool = False
    verbose: bool = False  # Snakemake's output, in place of the progress
    findings: bool = False  # of every chosen study, at the end
    mirror: str = "--mirror FOLDER"  # how the caller's user names a mirror


def run_workflow(
    folder: Path,
    config: dict[str, Any],
    cores: int | None = None,
    target: str = "all",
    muted: str | None = None,
    manner: Manner = Manner(),  # noqa: B008
) -> None:
    """Make targets in FOLDER/results. `muted` is a job, as [NAME], whose warnings are not shown.

    Python, Snakemake, numba and matplotlib all take code or settings from the working folder. So
    that is an empty one, with links to what must last, and nothing else in `folder` is seen.
    """
    profile = manner.profile or HOME / "profiles" / ("slurm" if manner.slurm else "default")
    arguments = [*target.split(), "--snakefile", str(HOME / "Snakefile")]
    arguments += ["--workflow-profile", str(profile.absolute())]
    lasting = list(LASTING)
    if manner.slurm:
        _require_slurm()
        lasting.append(".snakemake/slurm_logs")
    if cores:
        arguments += ["--local-cores" if manner.slurm else "--cores", str(cores)]
    if manner.dry_run:
        arguments.append("--dry-run")
    with _temporary_folder(manner) as scratch:
        (Path(scratch) / ".snakemake").mkdir()
        for name in lasting:
            (folder / name).mkdir(parents=True, exist_ok=True)
            (Path(scratch) / name).symlink_to((folder / name).absolute())
        (settings := Path(scratch) / "config.json").write_text(json.dumps(config))
        follow([*arguments, "--configfile", str(settings)], Path(scratch), folder, manner, muted)


def follow(
    arguments: Sequence[str], working: Path, folder: Path, manner: Manner, muted: str | None = None
) -> None:
    """Run Snakemake in `working`, and show how it gets on. Its paths lead into `folder`."""
    log = folder / ".snakemake/log" / time.strftime(f"%Y-%m-%dT%H%M%S.{os.getpid()}.comove.log")
    log.parent.mkdir(parents=True, exist_ok=True)
    with _temporary_folder(manner) as events, log.open("wb") as output, open_screen() as screen:
        watch, tail = Watch(Path(events), working), Tail(log)
        run = subprocess.Popen(
            [*SNAKEMAKE, "--logger=comove", *arguments],
            cwd=working,
            env=_environment(events),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        try:
            while run.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    run.wait(GLANCE)
                _update(screen, watch, tail if manner.verbose or manner.dry_run else None, muted)
        except BaseException as reason:
            _stop(run, log)
            if isinstance(reason, KeyboardInterrupt):
                screen.say(GOING_ON)
            raise
    if manner.dry_run and not run.returncode:
        return
    lines = []
    if screen.unshown:
        lines.append(f"There are {screen.unshown} more warnings, which the reports give.")
    if not (watch.steps or run.returncode):
        lines.append("Nothing to be done: the results are up to date.")
    if not muted:
        lines += findings(watch, folder, manner.findings and not run.returncode)
        lines += [f"Bundle: {shown(folder / s.output)}" for s in watch.made("bundle")]
    for line in lines:
        print(printable(line), flush=True)
    if run.returncode:
        words = failure(watch, folder, log).replace(MIRROR_SETTING, manner.mirror)
        raise ComoveError(printable(words))


def _update(screen: Screen, watch: Watch, output: Tail | None, muted: str | None) -> None:
    warnings = watch.look()
    if output:
        for line in output.lines():
            if not (watch.errors and line.startswith("comove: ")):  # the ending gives those
                screen.say(line)
        return
    for job, text in warnings:
        if f"[{job}]" != muted:
            screen.warn(job, text)
    screen.show(watch.rows())


def _environment(events: str) -> dict[str, str]:
    folders = [HOME / "workflow" / "plugins", *([] if INSTALLED else [LIBRARY.parent])]
    path = os.pathsep.join(filter(None, [*map(str, folders), os.environ.get("PYTHONPATH")]))
    return os.environ | cache_variables() | {"PYTHONPATH": path, EVENTS: events}


def cache_variables() -> dict[str, str]:
    """Snakemake and matplotlib would write to the home folder, which on a cluster may be closed."""
    cache = writable_cache()
    folders = {"COMOVE_CACHE": cache, "XDG_CACHE_HOME": cache, "MPLCONFIGDIR": cache / "matplotlib"}
    return {name: str(folder) for name, folder in folders.items()}


def _temporary_folder(manner: Manner) -> tempfile.TemporaryDirectory[str]:
    """A cluster's nodes share the cache folder, and not /tmp."""
    parent = writable_cache() if manner.slurm else None
    return tempfile.TemporaryDirectory(prefix="comove-", dir=parent, ignore_cleanup_errors=True)


def _require_slurm() -> None:
    if not shutil.which("sbatch"):
        raise ComoveError("--slurm: there is no sbatch here. Run this on a cluster's login node.")
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise ComoveError("--slurm needs a plugin: pip install snakemake-executor-plugin-slurm")


def _stop(run: subprocess.Popen[bytes], log: Path) -> None:
    """Ctrl-C reaches Snakemake and its jobs too, and a second signal would cut short its tidying.

    So they are sent one only if they seem not to have had it.
    """
    with suppress(subprocess.TimeoutExpired):
        run.wait(1)
    if run.returncode is None and b"Terminating processes" not in log.read_bytes():
        with suppress(psutil.NoSuchProcess):
            snakemake = psutil.Process(run.pid)
            for process in [snakemake, *snakemake.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGINT)
    run.wait()


def names_a_file(arguments: list[str]) -> bool:
    """Whether they start with data or a study. A target is a rule, or a file among the results."""
    if not arguments or arguments[0].startswith("-"):
        return False
    if any(own.startswith(("--config", "-C", "--workflow-profile")) for own in arguments):
        return False  # the results may be anywhere
    first = Path(arguments[0])
    results = yaml.safe_load((HOME / "config" / "config.yaml").read_bytes())["results"]
    if first.suffix in STUDY_ENDS:
        return True
    return bool(first.suffix) and not first.is_relative_to(Path(results).expanduser())


def run_snakemake(fixed: list[str], arguments: list[str], slurm: bool) -> None:
    """A plain run is watched. With any other flag, Snakemake prints as it would by itself."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--config", "-C", "--configfile", "--configfiles", nargs="*")
    parser.add_argument("--forcerun", "-R", "--set-resources", "--default-resources", nargs="*")
    parser.add_argument("--cores", "-c", "--jobs", "-j", "--local-cores")
    parser.add_argument("--forceall", "-F", "--force", "-f", action="store_true")
    try:
        given, others = parser.parse_known_intermixed_args(arguments)
    except argparse.ArgumentError:
        others = arguments
    if others:
        os.execve(SNAKEMAKE[0], [*SNAKEMAKE, *fixed, *arguments], os.environ | cache_variables())
    manner = Manner(slurm=slurm, findings=given.targets in ([], ["all"]), mirror=MIRROR_SETTING)
    follow([*fixed, *arguments], Path(), Path(), manner)
