"""Short chains from dispersed starts, which look for modes that the main chains would miss."""

from pathlib import Path
from typing import Any

from comove.base.files import PathLike
from comove.base.progress import progress
from comove.models.bayes.chain import start_scout
from comove.models.bayes.model import Model
from comove.models.interface import Problem
from comove.models.mcmc.store import create_draws
from comove.settings.sampler import ScoutSettings

KEPT = 50


def run_scouts(model: Model, settings: ScoutSettings, seed: int, path: PathLike) -> None:
    """Write the second half of each scout as a chain of one file, with its signs as drawn."""
    numbers, thin = list(range(1, settings.count + 1)), settings.sweeps // (2 * KEPT)
    notes = {"scouts": settings.model_dump(), "seed": seed}
    with create_draws(path, model, numbers, KEPT, notes) as output:
        for number in progress(numbers, len(numbers), "scouting"):
            sampler = start_scout(model, seed, number)
            sampler.advance(settings.sweeps - KEPT * thin)
            output.write(number - 1, 0, sampler.draw(KEPT, thin))


def scout_task(problem: Problem, path: Path, scouts: dict[str, Any], seed: int) -> None:
    run_scouts(Model.of(problem), ScoutSettings(**scouts), seed, path)
