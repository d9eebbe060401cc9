from comove.base.files import read_json
from comove.base.tables import read_table, write_table
from comove.derive.revisions import revision_table
from comove.run.job import job

with job(globals()) as rule:
    variances = dict(zip(rule.params.names, map(read_table, rule.input.tables), strict=True))
    verdicts = zip(rule.params.names, map(read_json, rule.input.verdicts), strict=True)
    passed = {name: verdict["passed"] for name, verdict in verdicts}
    table = revision_table(variances, rule.params.pairs, rule.params.span, passed)
    write_table(table, rule.output.table)
