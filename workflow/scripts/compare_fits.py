from pathlib import Path

from comove.derive.comparisons import fit_table
from comove.files import read_json, write_table
from comove.jobs.job import job

with job(globals()) as rule:
    fits = {Path(path).parent.name: read_json(path) for path in rule.input.fits}
    write_table(fit_table(fits), rule.output.table)
