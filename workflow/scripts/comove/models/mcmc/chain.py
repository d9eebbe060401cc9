"""One chain, from its start or its saved state to its file.

A checkpoint is a small file of draws: those since the one before, and the sampler's state. None is
ever changed, so a kill can cost only the one that is being written. A finished chain is its own
checkpoint, under a second name, because Snakemake deletes a job's output before it runs it again.
"""

import glob
import hashlib
import json
import math
import time
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from comove.base.arrays import Array
from comove.base.environment import code_hash, platform_name
from comove.base.errors import ComoveError
from comove.base.files import link
from comove.base.progress import logger, progress
from comove.models.mcmc.store import (
    DrawsFile,
    NewFile,
    batch_size,
    create_draws,
    open_draws,
    rounded,
)
from comove.models.structure import Draws, Structure
from comove.settings.sampler import ChainSettings

WARMUP_STEP = 1000  # sweeps between chances to log progress and to save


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
        self, sampler: Chain, output: NewFile, wanted: range, saved: Path, seconds: float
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
        """`done` is at the end of a batch. The file starts with the batch that is not yet safe."""
        if time.monotonic() - self.written < self.seconds or done == len(self.wanted):
            return
        first = self.done - self.done % batch_size(self.output.model)
        name = f"{self.saved.stem}-{self.sampler.sweeps:012}-{self.identity[:8]}.nc"
        notes: dict[str, Any] = {
            "identity": self.identity,
            "held": as_json(self.wanted[first:done]),
        }
        path, size = self.saved.with_name(name), len(self.sampler.memory)
        with create_draws(path, self.output.model, [0], done - first, notes, size) as file:
            for unknown in file.draws:  # none in the warm-up
                file.copy(self.output, unknown, range(first, done), 0, first)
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


def sample(
    sampler: Chain,
    settings: ChainSettings,
    number: int,
    origin: str,
    path: Path,
    seconds: float = math.inf,
    folder: Path | None = None,
) -> None:
    """Write chain `number` to `path`, going on from any state that was saved in `folder`.

    It saves its state every so many seconds. `origin` stands for whatever else decides its start.
    """
    model, saved = sampler.model, (folder or path.parent / ".saved") / path.name
    identity = _identity(model, settings, number, origin)
    warm, thin = sampler.sweeps + settings.warmup, settings.thin
    wanted = range(warm + thin, warm + thin * settings.kept + 1, thin)
    notes = {"identity": identity, "sampler": settings.model_dump(), "held": as_json(wanted)}

    def swept() -> tuple[int, int]:
        return sampler.sweeps, wanted[-1]

    def draw(count: int, sweeps_each: int) -> Draws:
        return rounded(model, sampler.draw(count, sweeps_each))

    with create_draws(path, model, [number], settings.kept, notes, len(sampler.memory)) as output:
        checkpoints = Checkpoints(sampler, output, wanted, saved, seconds)
        done = checkpoints.resume()
        steps = range(warm - sampler.sweeps, 0, -WARMUP_STEP)
        for left in progress(steps, len(steps), "warm-up", swept):
            sampler.advance(min(left, WARMUP_STEP))
            checkpoints.save_if_due(0)
        if done < len(wanted) and (gap := wanted[done] - sampler.sweeps) < thin:
            output.write(0, done, draw(1, gap))  # the saved chain ended between two draws
            done += 1
        rest = output.batches(done)
        for batch in progress(rest, len(rest), "sampling", swept):
            output.write(0, batch.start, draw(batch.stop - batch.start, thin))
            checkpoints.save_if_due(batch.stop)
        checkpoints.write_state(output)
        output.notes["acceptance"] = sampler.acceptance()
    logger.info("kept %d draws from %d sweeps", settings.kept, sampler.sweeps)
    keep_finished(path, saved)


def _identity(model: Structure, settings: ChainSettings, number: int, origin: str) -> str:
    """A hash of all that decides a chain's draws, other than which of them are kept."""
    parts = [model.described(), model.panel.to_csv(), settings.seed, settings.start, number, origin]
    return hashlib.sha256(json.dumps([*parts, code_hash("models")]).encode()).hexdigest()
