"""Maximum likelihood, as the rest of comove sees it."""

from contextlib import AbstractContextManager, nullcontext

import pandas as pd

from comove.models.interface import Kind, Offer, Problem, Task, Verdict, in_batches
from comove.models.ml.estimates import Estimates
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.optima import judge_fit
from comove.models.ml.search import search_task
from comove.models.ml.store import read_starts
from comove.settings.study import Study

STARTS_PER_TASK = 20
SWEEPS_PER_ITERATION = 10  # that take as long, at the most


class MaximumLikelihood(Kind):
    verdict_file = "fit.json"
    verdict_tables = ("starts",)

    def offers(self, study: Study) -> set[Offer]:
        return {Offer.POINT_ESTIMATE}

    def tasks(self, study: Study) -> list[Task]:
        own, tasks = study.optimizer, []
        for batch, numbers in enumerate(in_batches(own.starts, STARTS_PER_TASK)):
            file = f"starts/{batch}.json"
            settings = {"seed": own.seed, "numbers": numbers, "iterations": own.iterations}
            sweeps = SWEEPS_PER_ITERATION * len(numbers) * own.iterations
            tasks.append(Task(file, search_task, settings, sweeps=sweeps, archived=(file,)))
        return tasks

    def fit_files(self, study: Study) -> list[str]:
        return [task.file for task in self.tasks(study)]

    def open(self, problem: Problem, files: list[str]) -> AbstractContextManager[Estimates]:
        model = LikelihoodModel(problem.panel, problem.settings, problem.groups)
        starts = read_starts([problem.folder / file for file in files])
        return nullcontext(Estimates(model, starts, problem.groups))

    def judge(self, fit: Estimates, problem: Problem) -> Verdict:
        record = judge_fit(fit.model, fit.starts)
        return Verdict(record, {"starts": pd.DataFrame(record["starts"])})


KIND = MaximumLikelihood()
