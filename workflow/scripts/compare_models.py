from pathlib import Path

from comove.analyses.specification import comparison_table
from comove.base.tables import read_table, write_table
from comove.run.job import job, logger

with job(globals()) as rule:
    scores = {Path(name).stem: read_table(name) for name in rule.input}
    write_table(table := comparison_table(scores), rule.output)
    for row in table.itertuples():
        logger.info(
            "%s %s: %.1f (%.1f)", row.question, row.answer, row.difference, row.standard_error
        )
