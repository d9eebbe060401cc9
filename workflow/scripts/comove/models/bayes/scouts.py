"""Short chains from dispersed starts, which look for modes that the main chains would miss."""

from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any

from comove.base.files import PathLike
from comove.base.progress import progress
from comove.models.bayes.chain import start_scout
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.interface import Problem
from comove.models.mcmc.store import DrawsFile, create_draws
from comove.settings.sampler import ScoutSettings

KEPT = 50


def run_scouts(
    model: Model, settings: ScoutSettings, seed: int, path: PathLike, threads: int = 1
) -> None:
    """Write the second half of each scout as a chain of one file, with its signs as drawn."""
    numbers, thin = list(range(1, settings.count + 1)), settings.sweeps // (2 * KEPT)
    notes = {"scouts": settings.model_dump(), "seed": seed}

    def settled(sampler: Sampler) -> Sampler:
        sampler.advance(settings.sweeps - KEPT * thin)
        return sampler

    def run(output: DrawsFile, pool: ThreadPoolExecutor, indices: range) -> None:
        """A few at a time, which bounds the memory. They start here, so only one compiles."""
        samplers = list(pool.map(settled, [start_scout(model, seed, i + 1) for i in indices]))
        for batch in output.batches():
            counts = repeat(batch.stop - batch.start)
            drawn = pool.map(Sampler.draw, samplers, counts, repeat(thin))
            for index, draws in zip(indices, drawn, strict=True):
                output.write(index, batch.start, draws)

    with (
        create_draws(path, model, numbers, KEPT, notes) as output,
        ThreadPoolExecutor(threads) as pool,
    ):
        for index in progress(range(len(numbers)), len(numbers), "scouting"):
            if not index % threads:
                run(output, pool, range(index, min(index + threads, len(numbers))))


def scout_task(problem: Problem, path: Path, scouts: dict[str, Any], seed: int) -> None:
    run_scouts(Model.of(problem), ScoutSettings(**scouts), seed, path, problem.threads)
