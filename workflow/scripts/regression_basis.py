from typing import cast

from comove.base.files import write_json
from comove.data.transform.clean import load_panel
from comove.models.regression.model import FORMAT_VERSION, make_basis
from comove.run.job import job

with job(globals()) as rule:
    problem, settings = rule.problem, rule.study.regression
    finer = load_panel(settings.quarterly, rule.finder).panel if settings.quarterly else None
    basis = make_basis(problem.panel, cast(int, problem.settings.factors), settings, finer)
    write_json({"format_version": FORMAT_VERSION} | basis.as_lists(), rule.output)
