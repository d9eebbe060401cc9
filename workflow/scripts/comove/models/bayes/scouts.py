"""Short chains from dispersed starts, which look for modes that the main chains would miss."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from comove.base.files import PathLike
from comove.base.progress import progress
from comove.models.bayes.chain import start_scout
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.interface import Problem
from comove.models.mcmc.store import create_draws
from comove.models.structure import Draws
from comove.settings.sampler import ScoutSettings

KEPT = 50


def run_scouts(
    model: Model, settings: ScoutSettings, seed: int, path: PathLike, threads: int = 1
) -> None:
    """Write the second half of each scout as a chain of one file, with its signs as drawn."""
    numbers, thin = list(range(1, settings.count + 1)), settings.sweeps // (2 * KEPT)
    notes = {"scouts": settings.model_dump(), "seed": seed}

    def run(sampler: Sampler) -> Draws:
        sampler.advance(settings.sweeps - KEPT * thin)
        return sampler.draw(KEPT, thin)

    def results(pool: ThreadPoolExecutor) -> Iterator[Draws]:
        """A few at a time, which bounds the memory. They start here, so only one compiles."""
        for first in range(0, len(numbers), threads):
            batch = [start_scout(model, seed, own) for own in numbers[first : first + threads]]
            yield from pool.map(run, batch)

    with (
        create_draws(path, model, numbers, KEPT, notes) as output,
        ThreadPoolExecutor(threads) as pool,
    ):
        for index, draws in enumerate(progress(results(pool), len(numbers), "scouting")):
            output.write(index, 0, draws)


def scout_task(problem: Problem, path: Path, scouts: dict[str, Any], seed: int) -> None:
    run_scouts(Model.of(problem), ScoutSettings(**scouts), seed, path, problem.threads)
