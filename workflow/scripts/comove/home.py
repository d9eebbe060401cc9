"""Where the workflow, the bundled studies and their data are."""

from pathlib import Path

LIBRARY = Path(__file__).parent
INSTALLED = (LIBRARY / "bundled").is_dir()
HOME = LIBRARY / "bundled" if INSTALLED else LIBRARY.parents[2]
