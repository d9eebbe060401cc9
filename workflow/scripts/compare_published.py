from comove.base.files import read_json, write_text
from comove.base.tables import read_table, write_table
from comove.derive.comparisons import beside_published
from comove.present.layouts import published
from comove.report.grid import as_latex, labelled
from comove.run.job import job

with job(globals()) as rule:
    table = beside_published(read_table(rule.input.ours), read_table(rule.input.paper))
    write_table(table, rule.output.table)
    failed = not read_json(rule.input.verdict)["passed"]
    grid = published(labelled(table, rule.params.labels))
    write_text(as_latex(grid, f"Beside {rule.params.title}", failed), rule.output.latex)
