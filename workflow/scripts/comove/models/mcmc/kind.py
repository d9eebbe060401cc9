"""What the kinds that are sampled have in common."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pandas as pd

from comove.base.files import read_json
from comove.models.interface import Kind, Problem, Task, Verdict
from comove.models.mcmc.convergence import check_convergence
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

    def on_request(self, study: Study) -> list[Task]:
        if not (rounds := self.rounds(study)):
            return []
        after = ("rounds.json", "posterior.nc")
        return [
            Task(f"chains/{number}.nc", rounds.work, rounds.settings, after)
            for number in range(1, study.sampler.chains + 1)
        ]

    def fit_files(self, study: Study) -> list[str]:
        return ["posterior.nc", "rounds.json"] if self.rounds(study) else ["posterior.nc"]

    @contextmanager
    def open(self, problem: Problem, files: list[str]) -> Iterator[Posterior]:
        with open_draws(problem.folder / "posterior.nc") as file:
            fit = self.fit_type(file)
            if "rounds.json" in files:
                fit.rounds = read_json(problem.folder / "rounds.json")
            yield fit

    def judge(self, fit: Posterior, problem: Problem) -> Verdict:
        if not fit.rounds:
            return check_convergence(fit.file, problem.threads)
        folder = problem.folder / "rounds" / fit.rounds["described"]
        verdict = None
        with suppress(FileNotFoundError):  # the last round has checked these very draws
            kept = read_json(folder / "verdict.json")
            if kept["checksum"] == fit.file.notes["checksum"]:
                files = [(folder / f"{name}.csv").resolve(True) for name in self.verdict_tables]
                verdict = Verdict(kept["record"], {}, written=tuple(files))
        return _with_rounds(verdict or check_convergence(fit.file, problem.threads), fit)


def _with_rounds(verdict: Verdict, fit: Posterior) -> Verdict:
    record, rounds, sampler = verdict.record, fit.rounds["rounds"], fit.file.notes["sampler"]
    lines = record["message"].splitlines()
    chains = [step["chain"] for step in fit.rounds["samples"][fit.rounds["described"]]["steps"]]
    last = max(number for number, own in enumerate(rounds, start=1) if own["chains"] == chains)
    count = "one round" if last == 1 else f"{last} rounds"  # any later ones were another mode's
    size = f"Each chain has {sampler['warmup'] + sampler['draws']:,} sweeps, after {count}."
    if record["passed"]:
        lines.append(size)
    elif fit.rounds["next"]:  # the last line advises on a length that is not the user's to set
        lines[-1] = f"{size} That spends sampler.budget. The report names the likeliest cause."
    details = {"message": "\n".join(lines), "sampler": sampler, "rounds": rounds}
    return verdict._replace(record=record | details)


def round_task(
    study: Study, work: Callable[..., None], after: tuple[str, ...], **options: Any
) -> Task | None:
    if not study.sampler.in_rounds:
        return None
    return Task("rounds.json", work, round_settings(study) | options, after)


def round_settings(study: Study) -> dict[str, Any]:
    sampler = study.sampler
    settings = {"first": sampler.first.model_dump(), "chains": sampler.chains}
    return settings | {"auto": sampler.draws == "auto"}


def settle_task(study: Study, rounds: Task) -> Task:
    after, archived = ("rounds.json",), ("posterior.nc", "rounds.json")
    settings = rounds.settings | {"lean": study.sampler.chain_files == "lean"}
    return Task("posterior.nc", rounds.work, settings, after, archived=archived)


def chain_tasks(
    study: Study, work: Callable[..., None], after: tuple[str, ...] = (), **settings: Any
) -> list[Task]:
    """A chain does not depend on how many there are."""
    sampler = study.sampler
    settings["sampler"] = sampler.first.model_dump()
    sweeps = sampler.warmup + sampler.first.draws
    return [
        Task(f"chains/{number}.nc", work, settings | {"number": number}, after, sweeps)
        for number in range(1, sampler.chains + 1)
    ]


def merge_task(
    study: Study, chains: list[Task], work: Callable[..., None], **settings: Any
) -> Task:
    """A bundle leaves the chains out, as posterior.nc has all their draws."""
    files = tuple(chain.file for chain in chains)
    settings |= {"chains": files, "lean": study.sampler.chain_files == "lean"}
    return Task("posterior.nc", work, settings, files, archived=("posterior.nc",))
