"""One chain, from its start or its saved state to its file."""

import hashlib
import json
import math
from pathlib import Path

from comove.base.fingerprint import code_hash
from comove.base.progress import logger, progress
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import STARTS, dispersed_start
from comove.models.mcmc.checkpoint import Checkpoints, keep_finished
from comove.models.mcmc.store import batches, create_draws, describe
from comove.models.regression.model import Regression
from comove.models.regression.sampler import RegressionSampler
from comove.models.streams import Stream, generator
from comove.settings.sampler import ChainSettings

WARMUP_STEP = 1000  # sweeps between chances to log progress and to save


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
    seconds: float = math.inf,
) -> None:
    """Write chain `number` to `path`, with a checkpoint beside `saved` every so many seconds."""
    identity = _identity(model, settings, number, scout_sweeps)
    sampler = start_chain(model, settings, number, scout_sweeps)
    warm = sampler.sweeps + settings.warmup
    notes = {"identity": identity, "sampler": settings.model_dump()}
    with create_draws(path, model, [number], settings.kept, notes, len(sampler.memory)) as output:
        checkpoints = Checkpoints(sampler, output, saved, seconds)
        rest = batches(checkpoints.resume(), settings.kept)
        steps = range(warm - sampler.sweeps, 0, -WARMUP_STEP)
        for left in progress(steps, len(steps), "warm-up"):
            sampler.advance(min(left, WARMUP_STEP))
            checkpoints.save_if_due(0)
        for batch in progress(rest, len(rest), "sampling"):
            output.write(0, batch.start, sampler.draw(batch.stop - batch.start, settings.thin))
            checkpoints.save_if_due(batch.stop)
        checkpoints.write_state(output)
        output.notes["acceptance"] = sampler.acceptance()
    logger.info("kept %d draws from %d sweeps", settings.kept, sampler.sweeps)
    keep_finished(path, saved)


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
