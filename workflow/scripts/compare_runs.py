from comove.base.tables import write_table
from comove.run.job import job
from comove.run.reporting import analyses_of, family_of

with job(globals()) as rule, rule.making() as folder:
    family = family_of(rule)
    for analysis in analyses_of(rule).values():
        for name, function in analysis.tables.items():
            family.own.tables[name] = function(family)  # a later table may be made from it
            write_table(family.own.tables[name], folder / f"tables/{name}.csv", analysis.digits)
