"""One chain, from its start or its saved state to its file."""

import hashlib
import json
import math
from pathlib import Path

from comove.base.fingerprint import code_hash
from comove.base.progress import logger, progress
from comove.models.mcmc.checkpoint import Chain, Checkpoints, as_json, keep_finished
from comove.models.mcmc.store import create_draws
from comove.models.structure import Structure
from comove.settings.sampler import ChainSettings

WARMUP_STEP = 1000  # sweeps between chances to log progress and to save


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

    with create_draws(path, model, [number], settings.kept, notes, len(sampler.memory)) as output:
        checkpoints = Checkpoints(sampler, output, wanted, saved, seconds)
        done = checkpoints.resume()
        steps = range(warm - sampler.sweeps, 0, -WARMUP_STEP)
        for left in progress(steps, len(steps), "warm-up", swept):
            sampler.advance(min(left, WARMUP_STEP))
            checkpoints.save_if_due(0)
        if done < len(wanted) and (gap := wanted[done] - sampler.sweeps) < thin:
            output.write(0, done, sampler.draw(1, gap))  # the saved chain ended between two draws
            done += 1
        rest = output.batches(done)
        for batch in progress(rest, len(rest), "sampling", swept):
            output.write(0, batch.start, sampler.draw(batch.stop - batch.start, thin))
            checkpoints.save_if_due(batch.stop)
        checkpoints.write_state(output)
        output.notes["acceptance"] = sampler.acceptance()
    logger.info("kept %d draws from %d sweeps", settings.kept, sampler.sweeps)
    keep_finished(path, saved)


def _identity(model: Structure, settings: ChainSettings, number: int, origin: str) -> str:
    """A hash of all that decides a chain's draws, other than which of them are kept."""
    parts = [model.described(), model.panel.to_csv(), settings.seed, settings.start, number, origin]
    return hashlib.sha256(json.dumps([*parts, code_hash("models")]).encode()).hexdigest()
