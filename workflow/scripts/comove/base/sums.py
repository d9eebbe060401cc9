"""Running sums of arrays, which wait on disk if they are large."""

import tempfile
from typing import IO

import numpy as np

from comove.base.arrays import Array

LARGE = 10**7  # bytes. A table can keep dozens of sums, each as large as a path's draws.


class Sum:
    def __init__(self) -> None:
        self._held: Array = np.zeros(())
        self._file: IO[bytes] | None = None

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
