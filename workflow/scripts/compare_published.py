from comove.derive.comparisons import beside_published
from comove.files import read_table, write_table
from job import job

with job(globals()) as rule:
    table = beside_published(read_table(rule.input.ours), read_table(rule.input.paper))
    write_table(table, rule.output.table)
