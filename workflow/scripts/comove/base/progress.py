"""Progress lines for long jobs."""

import logging
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
INTERVAL = 10.0  # seconds between lines

logger = logging.getLogger("comove")


def progress(items: Iterable[Item], count: int, task: str) -> Iterator[Item]:
    """Pass the items on, and now and then log the share that is done and the time left."""
    started = logged = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if (now := time.monotonic()) - logged >= INTERVAL and done < count:
            left, logged = (now - started) * (count - done) / done, now
            logger.info("%s: %.0f%%, about %.0f s left", task, 100 * done / count, left)
