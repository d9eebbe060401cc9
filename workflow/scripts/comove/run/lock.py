"""One run at a time in a results folder.

The system releases the lock when its holder dies, however it dies. Snakemake's own lock is a file
that outlives a kill, so the profiles turn that one off.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from comove.base.progress import warn
from comove.run.paths import shown


def wait_for(path: Path, holder: str) -> BaseFileLock:
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        warn(f"Waiting for {holder} to end.")
        lock.acquire()
    return lock


@cache
def hold_results(folder: Path) -> BaseFileLock | None:
    """The cache keeps the lock until this process ends."""
    try:
        return wait_for(folder / ".lock", f"another run in {folder}")
    except PermissionError:  # results that can only be read are safe from us
        return None


@contextmanager
def one_command(results: Path) -> Iterator[None]:
    """For a command, from before it writes a study until it has read the answer.

    Snakemake's process takes `hold_results` within that time, so this is a second lock.
    """
    lock = wait_for(results / ".command.lock", f"another run in {shown(results)}")
    try:
        yield
    finally:
        lock.release()
