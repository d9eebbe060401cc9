"""What the rule scripts share: the log, and how an error reaches the user."""

import logging
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from comove.errors import ComoveError

logger = logging.getLogger("comove")


@contextmanager
def job(namespace: dict[str, Any]) -> Iterator[Any]:
    """Yield the `snakemake` object of a script's globals. Messages go to its log and the screen."""
    snakemake, started = namespace["snakemake"], time.monotonic()
    log = Path(snakemake.log[0])
    screen, file = logging.StreamHandler(), logging.FileHandler(log, "w", encoding="utf-8")
    name = f"{snakemake.wildcards.get('run', '')} {log.stem}".strip().replace("%", "%%")
    screen.setFormatter(logging.Formatter(f"[{name}] %(message)s"))
    screen.setLevel(logging.INFO)
    logging.basicConfig(format="%(message)s", handlers=[screen, file])
    logging.captureWarnings(True)
    logger.setLevel(logging.DEBUG)
    try:
        yield snakemake
    except ComoveError as error:
        logger.error("%s", error)
        sys.exit(1)
    except Exception:
        logger.exception("An unexpected error:")
        sys.exit(1)
    seconds = time.monotonic() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, else kilobytes
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    level = logging.INFO if "runtime" in snakemake.resources.keys() else logging.DEBUG  # noqa: SIM118
    logger.log(level, "done in %.1f s, peak memory %.0f MB", seconds, megabytes)
