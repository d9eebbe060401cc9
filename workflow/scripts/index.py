from pathlib import Path

from comove.files import write_text
from comove.jobs.job import job, logger
from comove.present.report import render_index

with job(globals()) as rule:
    write_text(render_index(Path(rule.output.page).parent), rule.output.page)
    logger.info("open %s", rule.output.page)
