from comove.base.files import write_text
from comove.report.pages import render_index
from comove.run.job import job, logger

with job(globals()) as rule:
    write_text(render_index(rule.output.parent), rule.output)
    logger.info("open %s", rule.output)
