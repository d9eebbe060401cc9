"""What the kinds that are sampled have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from comove.models.interface import Kind, Problem, Task, Verdict
from comove.models.mcmc.posterior import Posterior
from comove.models.mcmc.store import open_draws
from comove.models.structure import Structure
from comove.settings.model import ModelSettings
from comove.settings.study import Study


class Sampled(Kind):
    verdict_file = "convergence.json"
    verdict_tables = ("diagnostics", "trace")
    fit_type = Posterior

    @abstractmethod
    def restore(
        self, panel: pd.DataFrame, settings: ModelSettings, described: dict[str, Any]
    ) -> Structure:
        """The model of a file of draws."""

    def fit_files(self, study: Study) -> list[str]:
        return ["posterior.nc"]

    @contextmanager
    def open(self, problem: Problem, files: list[str]) -> Iterator[Posterior]:
        with open_draws(problem.folder / files[0]) as file:
            yield self.fit_type(file)

    def judge(self, fit: Posterior, threads: int = 1) -> Verdict:
        from comove.models.mcmc.convergence import check_convergence  # numba is slow to import

        return check_convergence(fit.file, threads)


def chain_tasks(
    study: Study, work: Callable[..., None], after: tuple[str, ...] = (), **settings: Any
) -> list[Task]:
    """A chain does not depend on how many there are."""
    sampler = study.sampler
    settings["sampler"] = sampler.model_dump(exclude={"chains"})
    sweeps = sampler.warmup + sampler.draws
    return [
        Task(f"chains/{number}.nc", work, settings | {"number": number}, after, sweeps)
        for number in range(1, sampler.chains + 1)
    ]


def merge_task(chains: list[Task], work: Callable[..., None], **settings: Any) -> Task:
    """A bundle leaves the chains out, as posterior.nc has all their draws."""
    files = tuple(chain.file for chain in chains)
    return Task(
        "posterior.nc", work, settings | {"chains": files}, files, archived=("posterior.nc",)
    )
