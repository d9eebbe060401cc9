from comove.derive.tables import factor_table, loading_table, variance_table
from comove.estimate.store import open_draws
from comove.files import write_table
from job import job

with job(globals()) as rule, open_draws(rule.input.posterior) as posterior:
    write_table(variance_table(posterior), rule.output.variance)
    write_table(factor_table(posterior), rule.output.factors)
    write_table(loading_table(posterior), rule.output.loadings)
