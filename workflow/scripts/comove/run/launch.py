"""Running the workflow from Python, as a user would from a shell."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from comove.base.errors import ComoveError
from comove.home import HOME

OUR_LINE = re.compile(r"comove: |\[(?!\w{3} \w{3} +\d+ \d\d:)")  # and not Snakemake's time stamps


def run_workflow(folder: Path, config: dict[str, Any], cores: int | None = None) -> None:
    """Make the reports, with `folder` as the working folder. The jobs' own lines are printed."""
    with tempfile.TemporaryDirectory() as scratch:
        (settings := Path(scratch) / "config.json").write_text(json.dumps(config))
        command = [sys.executable, "-m", "snakemake", "--snakefile", str(HOME / "Snakefile")]
        command += ["--workflow-profile", str(HOME / "profiles" / "default")]
        command += ["--configfile", str(settings), "--cores", str(cores or "all")]
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        lines = []
        with subprocess.Popen(command, cwd=folder, text=True, errors="replace", **pipes) as run:
            for line in run.stdout or ():
                lines.append(line)
                if OUR_LINE.match(line):
                    print(line, end="", flush=True)
    if run.returncode:
        ours = [
            n for n, line in enumerate(lines) if line.startswith("comove: ") or "] error: " in line
        ]
        text = "".join(lines[ours[0] :] if ours else lines[-30:])
        raise ComoveError(
            re.split(r"\n(?:RuleException|\[)", text)[0].removeprefix("comove: ").strip()
        )
