from pathlib import Path

from comove.base.files import write_text
from comove.present.report import render_index
from comove.run.job import job, logger

with job(globals()) as rule:
    write_text(render_index(Path(rule.output.page).parent), rule.output.page)
    logger.info("open %s", rule.output.page)
