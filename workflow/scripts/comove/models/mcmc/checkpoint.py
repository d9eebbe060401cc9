"""Saving a chain as it goes, and taking it up again.

A checkpoint is a small file of draws: those since the one before, and the sampler's state. None is
ever changed, so a kill can cost only the one that is being written. A finished chain is its own
checkpoint, under a second name, because Snakemake deletes a job's output before it runs it again.
"""

import glob
import json
import time
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from comove.base.arrays import Array
from comove.base.environment import platform_name
from comove.base.errors import ComoveError
from comove.base.files import link
from comove.base.progress import logger
from comove.models.mcmc.store import DrawsFile, create_draws, open_draws
from comove.models.structure import Draws, Structure


class Chain(Protocol):
    """A Markov chain in memory. Its `memory`, `sweeps` and generator are its whole state."""

    memory: Array
    sweeps: int
    rng: np.random.Generator

    @property
    def model(self) -> Structure: ...

    def advance(self, sweeps: int) -> None: ...

    def draw(self, count: int, thin: int) -> Draws: ...

    def acceptance(self) -> dict[str, float]: ...


class Checkpoints:
    """Those of one chain, whose file so far is `output`."""

    def __init__(
        self, sampler: Chain, output: DrawsFile, wanted: range, saved: Path, seconds: float
    ) -> None:
        """`wanted` has the sweep of each draw."""
        self.sampler, self.output, self.wanted = sampler, output, wanted
        self.saved, self.seconds, self.identity = saved, seconds, output.notes["identity"]
        self.done, self.written = 0, time.monotonic()  # the draws that are safe, and since when
        self.platforms = {platform_name()}

    def resume(self) -> int:
        """Take over whatever fits, in order. Returns how many draws that gives."""
        sweeps = self.sampler.sweeps
        for path in filter(Path.exists, [self.saved, *_checkpoints(self.saved, "nc")]):
            try:
                with open_draws(path) as earlier:
                    self._take(earlier)
            except ComoveError:
                logger.info("%s cannot be used, so its sweeps are done again", path)
        if self.sampler.sweeps > sweeps:
            logger.info("going on from the saved state, after %d sweeps", self.sampler.sweeps)
        return self.done

    def _take(self, earlier: DrawsFile) -> None:
        """A file fits if it has every draw that is wanted up to its end, whatever else it has."""
        notes = earlier.notes
        if notes.get("identity") != self.identity:
            return
        held = range(*notes["held"])
        needed = [sweep for sweep in self.wanted[self.done :] if sweep <= notes["sweeps"]]
        ahead = self.sampler.sweeps < notes["sweeps"] <= self.wanted[-1]
        if ahead and all(sweep in held for sweep in needed):
            earlier.verify()
            rows, stop = list(map(held.index, needed)), self.done + len(needed)
            for batch in earlier.batches(0, len(rows)):
                own = rows[batch]
                every = slice(own[0], own[-1] + 1, max(1, self.wanted.step // held.step))
                self.output.write(0, self.done + batch.start, earlier.read(0, every))
            self.sampler.memory[:] = earlier.state
            self.sampler.rng.bit_generator.state = json.loads(notes["rng"])
            self.sampler.sweeps, self.done = notes["sweeps"], stop
            self.platforms.update(notes["platforms"])

    def save_if_due(self, done: int) -> None:
        if time.monotonic() - self.written < self.seconds:
            return
        name = f"{self.saved.stem}-{self.sampler.sweeps:012}-{self.identity[:8]}.nc"
        notes: dict[str, Any] = {
            "identity": self.identity,
            "held": as_json(self.wanted[self.done : done]),
        }
        size, rows = len(self.sampler.memory), max(1, done - self.done)  # none in the warm-up
        path = self.saved.with_name(name)
        with create_draws(path, self.output.model, [0], rows, notes, size) as file:
            for batch in file.batches(self.done, done):
                file.write(0, batch.start - self.done, self.output.read(0, batch))
            self.write_state(file)
        self.done, self.written = done, time.monotonic()

    def write_state(self, file: DrawsFile) -> None:
        file.state[:] = self.sampler.memory
        rng = json.dumps(self.sampler.rng.bit_generator.state, default=np.ndarray.tolist)
        file.notes.update(sweeps=self.sampler.sweeps, rng=rng, platforms=sorted(self.platforms))


def as_json(sweeps: range) -> list[int]:
    return [sweeps.start, sweeps.stop, sweeps.step]


def keep_finished(path: Path, saved: Path) -> None:
    """Make a whole chain the one checkpoint."""
    link(path, saved)
    hidden = saved.with_name("." + saved.name)
    for stale in _checkpoints(saved, "nc") + _checkpoints(hidden, "part"):
        stale.unlink(missing_ok=True)


def _checkpoints(saved: Path, suffix: str) -> list[Path]:
    return sorted(saved.parent.glob(f"{glob.escape(saved.stem)}-*.{suffix}"))
