"""One chain, from its start or its saved state to its file."""

import hashlib
import json
from pathlib import Path

from comove.base.progress import logger, progress
from comove.models.mcmc.checkpoint import Chain, Checkpoints, keep_finished
from comove.models.mcmc.store import batches, create_draws
from comove.models.structure import Structure
from comove.settings.sampler import ChainSettings

WARMUP_STEP = 1000  # sweeps between chances to log progress and to save


def sample(
    sampler: Chain, settings: ChainSettings, number: int, origin: str, path: Path, seconds: float
) -> None:
    """Write chain `number` to `path`, with a checkpoint every so many seconds.

    `origin` stands for whatever else decides the draws: the sampler's code, and how it started.
    """
    model, saved = sampler.model, path.parent / ".saved" / path.name
    identity = _identity(model, settings, number, origin)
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


def _identity(model: Structure, settings: ChainSettings, number: int, origin: str) -> str:
    """A hash of all that decides a chain's draws, other than how many there are."""
    lengths = settings.model_dump(exclude={"draws", "chains"})
    parts = [model.described(), model.panel.to_csv(), lengths, number, origin]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
