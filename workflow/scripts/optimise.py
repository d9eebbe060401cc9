from comove.base.progress import progress
from comove.models.ml.model import LikelihoodModel
from comove.models.ml.starts import run_start, write_starts
from comove.run.job import job

with job(globals()) as rule:
    problem, settings, numbers = rule.problem, rule.params.optimizer, rule.params.numbers
    model = LikelihoodModel(problem.panel, problem.settings, problem.groups)
    starts = [
        run_start(model, settings["seed"], number, settings["iterations"])
        for number in progress(numbers, len(numbers), "starts")
    ]
    write_starts(starts, rule.output)
