"""How a job says where it is: in its log, and to the command that watches the run."""

import json
import logging
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
INTERVAL = 10.0  # seconds between lines
GLANCE = 0.25  # and between events
EVENTS = "COMOVE_EVENTS"  # the variable that names the watcher's folder

logger = logging.getLogger("comove")


def tell(**event: Any) -> None:
    """Pass an event to the watcher, if there is one.

    Each process has a file to itself, since appending is not atomic on a cluster's disk.
    """
    if folder := os.environ.get(EVENTS):
        path = Path(folder, f"{platform.node()}-{os.getpid()}.jsonl")
        with suppress(OSError), path.open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(event | {"time": time.time()}) + "\n")


def warn(text: str) -> None:
    """Tell the user something from outside any job, through the watcher or without one."""
    print(f"comove: {text}", file=sys.stderr, flush=True)
    tell(kind="warning", text=text)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def progress(
    items: Iterable[Item],
    count: int,
    task: str,
    sweeps: Callable[[], tuple[int, int]] | None = None,
) -> Iterator[Item]:
    """Pass the items on, and now and then log the share that is done and the time left.

    For a chain, `sweeps` gives how many it has done, and how many it will have at its end.
    """

    def tell_position(done: int) -> None:
        at, end = sweeps() if sweeps else (done, count)
        tell(kind="position", task="sweeps" if sweeps else task, done=at, count=end)

    started = logged = told = time.monotonic()
    tell_position(0)
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - told >= GLANCE:
            told = now
            tell_position(done)
        if now - logged >= INTERVAL and done < count:
            left, logged = (now - started) * (count - done) / done, now
            logger.info("%s: %.0f%%, about %.0f s left", task, 100 * done / count, left)
