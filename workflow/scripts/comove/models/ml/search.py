"""A batch of starts."""

from pathlib import Path

from comove.base.progress import progress
from comove.models.interface import Problem
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.starts import run_start
from comove.models.ml.store import write_starts


def search_task(
    problem: Problem, path: Path, seed: int, numbers: list[int], iterations: int
) -> None:
    model = LikelihoodModel(problem.panel, problem.settings, problem.groups)
    tracked = progress(numbers, len(numbers), "starts")
    write_starts([run_start(model, seed, number, iterations) for number in tracked], path)
