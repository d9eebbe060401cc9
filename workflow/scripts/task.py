from importlib import import_module

from comove.run.inputs import problem_of, with_other_data
from comove.run.job import job

with job(globals()) as rule:
    problem, (module, function) = with_other_data(rule, problem_of(rule)), rule.given["work"]
    getattr(import_module(module), function)(problem, rule.output, **rule.given["settings"])
