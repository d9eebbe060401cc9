"""Running sums: of arrays, which wait on disk if they are large, and of several jobs' work."""

import pickle
import tempfile
from collections.abc import Iterable
from functools import reduce
from pathlib import Path
from typing import IO, Any

import numpy as np

from comove.base.arrays import Array
from comove.base.files import PathLike, replacing

LARGE = 10**7  # bytes. A table can keep dozens of sums, each as large as a path's draws.


class Sum:
    def __init__(self, start: Array | None = None) -> None:
        self._held: Array = np.zeros(())
        self._file: IO[bytes] | None = None
        if start is not None:
            self.add(start)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sum, (self.total,)

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.total + other.total)

    @property
    def total(self) -> Array:
        if self._file is None:
            return self._held
        self._file.seek(0)
        return np.load(self._file)

    def add(self, term: Array) -> None:
        total = self.total
        if self._file and np.broadcast_shapes(total.shape, term.shape) == total.shape:
            total += term  # in the copy that was just read
        else:
            total = total + term
        if total.nbytes < LARGE:
            self._held = total
            return
        self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
        self._file.seek(0)
        np.save(self._file, total)

    def take(self) -> Array:
        """The total, once nothing more is to be added."""
        total, self._held = self.total, np.zeros(())
        if self._file:
            self._file.close()
        return total


def added(one: Any, other: Any) -> Any:
    """What two sets of series give together. Lists are joined, and the rest is summed.

    Tuples go place by place, and dicts key by key, into the first.
    """
    if isinstance(one, tuple):
        return tuple(map(added, one, other))
    if isinstance(one, dict):
        one.update({key: added(one[key], own) if key in one else own for key, own in other.items()})
        return one
    return one + other


def write_part(sums: Any, path: PathLike) -> None:
    with replacing(path) as temporary, temporary.open("wb") as stream:
        pickle.dump(sums, stream)


def read_parts(paths: Iterable[PathLike]) -> Any:
    """Their sum. A pickle can run code, so a run reads only those that its own jobs wrote."""
    return reduce(added, (pickle.loads(Path(path).read_bytes()) for path in paths))
