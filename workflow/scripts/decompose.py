from comove.analyses.subject import Subject, tabulate
from comove.base.tables import write_table
from comove.models.interface import kind_of
from comove.run.inputs import finder_of, problem_of
from comove.run.job import job
from comove.run.reporting import analyses_of
from comove.settings.study import Study

# A run that is refused makes no tables, and does not fail here: its study can still report on it.
with job(globals()) as rule, rule.making() as folder:
    if not rule.refused:
        study, problem = Study.model_validate(rule.given["study"]), problem_of(rule)
        problem = problem._replace(groups=study.groups or problem.groups)
        wanted = {k: v for own in analyses_of(rule, study).values() for k, v in own.tables.items()}
        with kind_of(study.model).open(problem, rule.given["fit"]) as fit:
            tables = tabulate(Subject(fit, study, finder_of(rule)), wanted)
        for name, table in tables.items():
            write_table(table, folder / "tables" / f"{name}.csv")
