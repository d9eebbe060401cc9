"""What the kinds that are sampled have in common."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from comove.models.interface import Kind, Problem
from comove.models.mcmc.chain import Chain
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.models.structure import Structure
from comove.settings.model import ModelSettings
from comove.settings.sampler import ChainSettings


class Sampled(Kind):
    verdict_file = "convergence.json"
    verdict_tables = ("diagnostics", "trace")
    fit_type = Posterior

    @abstractmethod
    def start_chain(
        self, problem: Problem, settings: ChainSettings, number: int, scout_sweeps: int
    ) -> tuple[Chain, str]:
        """A chain at its start, and a text for what decides that start besides the settings."""

    @abstractmethod
    def merge(
        self, chains: list[Path], target: Path, rescale_factors: bool, signs: dict[str, str]
    ) -> None: ...

    @abstractmethod
    def restore(
        self, panel: pd.DataFrame, settings: ModelSettings, described: dict[str, Any]
    ) -> Structure:
        """The model of a file of draws."""

    @contextmanager
    def open(self, problem: Problem, files: list[Path]) -> Iterator[Posterior]:
        with open_draws(files[0]) as file:
            yield self.fit_type(file)
