from comove.base.files import link, write_json
from comove.base.tables import write_table
from comove.models.interface import kind_of
from comove.run.inputs import problem_of
from comove.run.job import job

with job(globals()) as rule:
    problem = problem_of(rule)
    kind = kind_of(problem.settings)
    with kind.open(problem, rule.given["fit"]) as fit:
        verdict = kind.judge(fit, problem)
    for name, table in verdict.tables.items():
        write_table(table, rule.folder / "tables" / f"{name}.csv")
    for path in verdict.written:
        link(path, rule.folder / "tables" / path.name)
    write_json(verdict.record, rule.output)
