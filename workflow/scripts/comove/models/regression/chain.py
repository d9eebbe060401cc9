"""Running the chains of a drifting regression, and joining them."""

from pathlib import Path
from typing import Any

from comove.base.files import read_json
from comove.base.fingerprint import code_hash
from comove.models.interface import Problem
from comove.models.mcmc.chain import sample
from comove.models.mcmc.lean import drop_unused_lenders, store_chains
from comove.models.mcmc.merge import merge_chains
from comove.models.regression.model import Regression
from comove.models.regression.sampler import RegressionSampler
from comove.models.streams import Stream, generator
from comove.settings.sampler import ChainSettings


def chain_task(problem: Problem, path: Path, sampler: dict[str, Any], number: int) -> None:
    basis, settings = read_json(problem.folder / "basis.json"), ChainSettings(**sampler)
    model = Regression.build(problem.panel, problem.settings, basis)
    chain = RegressionSampler(model, generator(settings.seed, Stream.CHAIN, number))
    sample(chain, settings, number, code_hash(Path(__file__)), path, problem.checkpoint_seconds)


def merge_task(
    problem: Problem, path: Path, chains: list[str], rescale_factors: bool, lean: bool = False
) -> None:
    paths = [problem.folder / chain for chain in chains]
    merge_chains(paths, path, rescale_factors)
    store_chains(problem.folder, paths, path, lean)
    drop_unused_lenders(problem.folder)
