"""A drifting regression's chains, in rounds."""

from pathlib import Path
from typing import Any

from comove.models.interface import Problem
from comove.models.mcmc.merge import merge_chains
from comove.models.mcmc.rounds import Step
from comove.models.mcmc.steering import Steering
from comove.models.regression.chain import chain_task
from comove.settings.sampler import ChainSettings


class RegressionSteering(Steering):
    def run_chain(self, settings: ChainSettings, step: Step, path: Path) -> None:
        chain_task(self.problem, path, settings.model_dump(), step["chain"])

    def merge(self, paths: list[Path], target: Path) -> None:
        merge_chains(paths, target, **self.options)


def rounds_task(
    problem: Problem,
    path: Path,
    step: Step | None = None,
    steps: list[Step] | None = None,
    **settings: Any,
) -> None:
    RegressionSteering(problem, **settings).work(path, step, steps)
