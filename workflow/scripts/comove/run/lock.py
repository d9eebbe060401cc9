"""One run at a time in a results folder.

The system releases the lock when its holder dies, however it dies. Snakemake's own lock is a file
that outlives a kill, so the profiles turn that one off.
"""

import sys
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from comove.base.progress import tell


def wait_for(path: Path, holder: str) -> BaseFileLock:
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"comove: waiting for {holder} to end.", file=sys.stderr, flush=True)
        tell(kind="warning", text=f"Waiting for {holder} to end.")
        lock.acquire()
    return lock


@cache
def hold_results(folder: Path) -> BaseFileLock | None:
    """The cache keeps the lock until this process ends."""
    try:
        return wait_for(folder / ".lock", f"another run in {folder}")
    except PermissionError:  # results that can only be read are safe from us
        return None
