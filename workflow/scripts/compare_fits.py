from pathlib import Path

from comove.base.files import read_json
from comove.base.tables import write_table
from comove.derive.comparisons import fit_table
from comove.run.job import job

with job(globals()) as rule:
    fits = {Path(path).parent.name: read_json(path) for path in rule.input.fits}
    write_table(fit_table(fits), rule.output.table)
