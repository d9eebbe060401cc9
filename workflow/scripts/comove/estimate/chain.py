"""One chain, from its start or its saved state to its file."""

import hashlib
import json
import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from comove.errors import ComoveError
from comove.estimate.model import Model
from comove.estimate.regression.model import Regression
from comove.estimate.regression.sampler import RegressionSampler
from comove.estimate.sampler import Sampler
from comove.estimate.start import STARTS, dispersed_start
from comove.estimate.store import DrawsFile, batches, create_draws, describe, open_draws
from comove.estimate.streams import Stream, generator
from comove.files import replacing
from comove.fingerprint import code_hash
from comove.progress import logger, progress
from comove.settings.sampler import ChainSettings

WARMUP_STEP = 1000  # sweeps between chances to log progress


def start_scout(model: Model, seed: int, number: int) -> Sampler:
    rng = generator(seed, Stream.SCOUT, number)
    return Sampler(model, dispersed_start(model, rng), rng)


def start_chain(
    model: Model | Regression, settings: ChainSettings, number: int, scout_sweeps: int
) -> Sampler | RegressionSampler:
    rng = generator(settings.seed, Stream.CHAIN, number)
    if isinstance(model, Regression):
        return RegressionSampler(model, rng)
    if settings.scout is None:
        return Sampler(model, STARTS[settings.start](model, rng), rng)
    sampler = start_scout(model, settings.seed, settings.scout)
    sampler.advance(scout_sweeps)
    sampler.rng = rng
    return sampler


def run_chain(
    model: Model | Regression,
    settings: ChainSettings,
    number: int,
    scout_sweeps: int,
    path: Path,
    saved: Path,
) -> None:
    """Write chain `number` to `path`, going on from `saved` if that is the same chain, shorter.

    `saved` then becomes a second name for the new file. It is there because Snakemake deletes a
    job's output before it runs the job again.
    """
    identity = _identity(model, settings, number, scout_sweeps)
    sampler = start_chain(model, settings, number, scout_sweeps)
    notes = {"identity": identity, "sampler": settings.model_dump()}
    with create_draws(path, model, [number], settings.kept, notes, len(sampler.memory)) as output:
        done = _resume(sampler, saved, output)
        if not done:
            steps = range(settings.warmup, 0, -WARMUP_STEP)
            for left in progress(steps, len(steps), "warm-up"):
                sampler.advance(min(left, WARMUP_STEP))
        rest = batches(done, settings.kept)
        for batch in progress(rest, len(rest), "sampling"):
            output.write(0, batch.start, sampler.draw(batch.stop - batch.start, settings.thin))
        output.state[:] = sampler.memory
        rng = json.dumps(sampler.rng.bit_generator.state, default=np.ndarray.tolist)
        output.notes.update(sweeps=sampler.sweeps, rng=rng, acceptance=sampler.acceptance())
    logger.info("kept %d draws from %d sweeps", settings.kept, sampler.sweeps)
    with replacing(saved) as temporary:
        try:
            os.link(path, temporary)
        except OSError:  # not every file system has hard links
            shutil.copyfile(path, temporary)


def _identity(
    model: Model | Regression, settings: ChainSettings, number: int, scout_sweeps: int
) -> str:
    """A hash of all that decides a chain's draws, other than how many there are."""
    parts = [
        describe(model),
        model.panel.to_csv(),
        settings.model_dump(exclude={"draws", "chains"}),
    ]
    parts += [str(number), str(scout_sweeps), code_hash(Path(__file__))]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _resume(sampler: Sampler | RegressionSampler, saved: Path, output: DrawsFile) -> int:
    """Take over the draws and the state of the saved chain if it fits. Returns how many draws."""
    with ExitStack() as stack:
        try:
            earlier = stack.enter_context(open_draws(saved))
        except ComoveError:
            if saved.exists():
                logger.info("%s cannot be read, so the chain starts again", saved)
            return 0
        if earlier.notes.get("identity") != output.notes["identity"] or earlier.kept > output.kept:
            return 0
        for batch in batches(0, earlier.kept):
            output.write(0, batch.start, earlier.read(0, batch))
        sampler.memory[:] = earlier.state
        sampler.rng.bit_generator.state = json.loads(earlier.notes["rng"])
        sampler.sweeps = earlier.notes["sweeps"]
        logger.info("going on from the saved state, after %d sweeps", sampler.sweeps)
        return earlier.kept
