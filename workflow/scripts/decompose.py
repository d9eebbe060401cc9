from comove.analyses.subject import tabulate
from comove.base.sums import read_parts
from comove.base.tables import write_table
from comove.run.job import job
from comove.run.reporting import subject_of, tables_of

# A run that is refused makes no tables, and does not fail here: its study can still report on it.
with job(globals()) as rule, rule.making() as folder:
    if not rule.refused:
        sums = read_parts(rule.input.parts) if rule.input.parts else None
        with subject_of(rule) as subject:
            tables = tabulate(subject, tables_of(rule), sums)
        for name, table in tables.items():
            write_table(table, folder / "tables" / f"{name}.csv")
