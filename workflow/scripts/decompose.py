from pathlib import Path

from comove.analyses.subject import Subject, tabulate
from comove.base.tables import write_table
from comove.models.interface import kind_of
from comove.run.job import job
from comove.run.reporting import analyses_of

# A run that is refused makes no tables, and does not fail here: its study can still report on it.
with job(globals()) as rule, rule.making() as folder:
    if not rule.refused:
        study, problem = rule.study, rule.problem
        problem = problem._replace(groups=study.groups or problem.groups)
        wanted = {k: v for own in analyses_of(rule).values() for k, v in own.tables.items()}
        with kind_of(study.model).open(problem, list(map(Path, rule.input.fit))) as fit:
            tables = tabulate(Subject(fit, study, rule.finder), wanted)
        for name, table in tables.items():
            write_table(table, folder / "tables" / f"{name}.csv")
