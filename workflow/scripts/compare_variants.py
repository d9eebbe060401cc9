from pathlib import Path

from comove.base.files import read_json
from comove.base.tables import read_table, write_table
from comove.derive.comparisons import side_by_side
from comove.run.job import job

with job(globals()) as rule:
    names = ["baseline", *(Path(path).parent.name for path in rule.input.verdicts[1:])]
    tables = dict(zip(names, map(read_table, rule.input.tables), strict=True))
    passed = [read_json(path)["passed"] for path in rule.input.verdicts]
    write_table(side_by_side(tables, dict(zip(names, passed, strict=True))), rule.output.table)
