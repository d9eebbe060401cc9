"""Where the workflow, the bundled studies and their data are."""

import os
from pathlib import Path

LIBRARY = Path(__file__).parent
INSTALLED = (LIBRARY / "bundled").is_dir()
HOME = LIBRARY / "bundled" if INSTALLED else LIBRARY.parents[2]


def share_library() -> None:
    """Make the jobs that this process starts use a checkout's library before any installed one."""
    if not INSTALLED:
        paths = [str(LIBRARY.parent), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
