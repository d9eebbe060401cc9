from importlib import import_module

from comove.run.inputs import finder_of, problem_of
from comove.run.job import job

with job(globals()) as rule:
    problem, (module, function) = problem_of(rule), rule.given["work"]
    if "other" in rule.given:
        from comove.data.transform.clean import load_panel
        from comove.settings.data import DataSettings

        other = load_panel(DataSettings(**rule.given["other"]), finder_of(rule))
        problem = problem._replace(other_panel=other.panel)
    getattr(import_module(module), function)(problem, rule.output, **rule.given["settings"])
