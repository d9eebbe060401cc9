"""Starting and running one chain."""

import math
from pathlib import Path
from typing import Any

from comove.base.fingerprint import code_hash
from comove.models.bayes.model import Model
from comove.models.bayes.sampler import Sampler
from comove.models.bayes.start import STARTS, dispersed_start
from comove.models.interface import Problem
from comove.models.mcmc.chain import sample
from comove.models.streams import Stream, generator
from comove.settings.sampler import ChainSettings


def start_scout(model: Model, seed: int, number: int) -> Sampler:
    rng = generator(seed, Stream.SCOUT, number)
    return Sampler(model, dispersed_start(model, rng), rng)


def start_chain(model: Model, settings: ChainSettings, number: int, scout_sweeps: int) -> Sampler:
    rng = generator(settings.seed, Stream.CHAIN, number)
    if settings.scout is None:
        return Sampler(model, STARTS[settings.start](model, rng), rng)
    sampler = start_scout(model, settings.seed, settings.scout)
    sampler.advance(scout_sweeps)
    sampler.rng = rng
    return sampler


def run_chain(
    model: Model,
    settings: ChainSettings,
    number: int,
    scout_sweeps: int,
    path: Path,
    seconds: float = math.inf,
    threads: int = 1,
) -> None:
    sampler = start_chain(model, settings, number, scout_sweeps)
    sampler.threads = threads
    sample(sampler, settings, number, f"{scout_sweeps} {code_hash(Path(__file__))}", path, seconds)


def chain_task(
    problem: Problem, path: Path, sampler: dict[str, Any], number: int, scout_sweeps: int
) -> None:
    model, settings = Model.of(problem), ChainSettings(**sampler)
    run_chain(
        model, settings, number, scout_sweeps, path, problem.checkpoint_seconds, problem.threads
    )
