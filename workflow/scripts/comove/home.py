"""Where the workflow, the bundled studies and their data are."""

import os
import shlex
import sys
from pathlib import Path

LIBRARY = Path(__file__).parent
INSTALLED = (LIBRARY / "bundled").is_dir()
HOME = LIBRARY / "bundled" if INSTALLED else LIBRARY.parents[2]
BUNDLED = HOME / "config" / "studies"


def prepare_jobs() -> None:
    """Make the jobs that this process starts use its Python, and a checkout's own library."""
    if not INSTALLED:
        _put_first("PYTHONPATH", LIBRARY.parent)
    # Snakemake puts this path into shell commands without quotes, so a space would split it.
    if shlex.quote(sys.executable) != sys.executable:
        _put_first("PATH", Path(sys.executable).parent)
        sys.executable = Path(sys.executable).name


def _put_first(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))
