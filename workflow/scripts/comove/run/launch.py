"""Running the workflow from Python, as a user would from a shell."""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from comove.base.cache import cache_folder
from comove.base.errors import ComoveError
from comove.home import HOME

OUR_LINE = re.compile(r"comove: |\[(?!\w{3} \w{3} +\d+ \d\d:)")  # and not Snakemake's time stamps
CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
# What lasts from one run to the next. Snakemake's records tell it which settings have changed.
LASTING = ("results", ".snakemake/metadata", ".snakemake/incomplete", ".snakemake/log")


def printable(text: str) -> str:
    """Messages quote a study, which must not be able to steer the terminal."""
    return CONTROL.sub("?", text)


def run_workflow(
    folder: Path,
    config: dict[str, Any],
    cores: int | None = None,
    target: str = "all",
    muted: str | None = None,
) -> None:
    """Make a target in FOLDER/results. The jobs' lines are printed, unless they start with `muted`.

    Python, Snakemake, numba and matplotlib all take code or settings from the working folder. So
    that is an empty one, with links to what must last, and nothing else in `folder` is seen.
    """
    with tempfile.TemporaryDirectory(prefix="comove-") as scratch:
        (Path(scratch) / ".snakemake").mkdir()
        for name in LASTING:
            (folder / name).mkdir(parents=True, exist_ok=True)
            (Path(scratch) / name).symlink_to((folder / name).absolute())
        (settings := Path(scratch) / "config.json").write_text(json.dumps(config))
        command = [sys.executable, "-P", "-m", "snakemake", target]
        command += ["--snakefile", str(HOME / "Snakefile")]
        command += ["--workflow-profile", str(HOME / "profiles" / "default")]
        command += ["--configfile", str(settings), "--cores", str(cores or "all")]
        lines = []
        with subprocess.Popen(
            command,
            cwd=scratch,
            env=os.environ | {"COMOVE_CACHE": str(cache_folder().absolute())},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as run:
            for line in map(printable, run.stdout or ()):
                lines.append(line)
                if OUR_LINE.match(line) and not (muted and line.startswith(muted)):
                    print(line, end="", flush=True)
    if run.returncode:
        ours = [
            n for n, line in enumerate(lines) if line.startswith("comove: ") or "] error: " in line
        ]
        text = "".join(lines[ours[0] :] if ours else lines[-30:])
        raise ComoveError(
            re.split(r"\n(?:RuleException|\[)", text)[0].removeprefix("comove: ").strip()
        )
